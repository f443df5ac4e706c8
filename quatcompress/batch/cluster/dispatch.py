"""Keeping a cluster's workers busy, and running again what they lose."""

import asyncio
import concurrent.futures
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import NamedTuple

from ...errors import QuatcompressError
from ...reports.outcome import Failed, Outcome
from ...runtime.threads import ThreadPool
from ..messages import explain
from ..tasks.base import Task, Work, attempt
from .connection import Connection
from .roster import Roster

_POLL_SECONDS = 0.5
_JOBS_PER_THREAD = 2
_MOST_BYTES_IN_FLIGHT = 1 << 30
_MOST_INTERRUPTIONS = 5  # of one job
_KILLED = "its worker died each time, perhaps out of memory; raise the workers' --memory-limit"
_INTERRUPTED = (
    f"the cluster dropped it {_MOST_INTERRUPTIONS} times; see the scheduler's log, and resume "
    "with --skip-existing"
)

Ended = tuple[Work, list[Outcome]]


def run_on_cluster(
    jobs: Sequence[Work],
    address: str,
    most: int | None,
    threads: int,
    read: Callable[[Work], tuple[Task, bytes]],
    warn: Callable[[str], None],
) -> Generator[Ended, None, None]:
    """Yields outcomes as they come, from at most `most` jobs at a time. Each may use `threads`."""
    dispatcher = _Dispatcher(jobs, address, most, threads, read)
    try:
        yield from dispatcher.run(warn)
    finally:
        dispatcher.connection.close()


def _work(task: Task, data: bytes, threads: int) -> list[Outcome]:
    return attempt(task, data, ThreadPool(threads))


class _Sent(NamedTuple):
    job: Work
    size: int
    alone: bool  # whether no other job was sent beside it
    only: list[str] | None  # the workers that may run it, if not all


class _Dispatcher:
    """When a worker dies, Dask runs its jobs again on another.

    One that Dask gives up on may only have been queued beside the job that was to blame. So it is
    a suspect, and is tried once more at the end, alone.
    """

    def __init__(
        self,
        jobs: Sequence[Work],
        address: str,
        most: int | None,
        threads: int,
        read: Callable[[Work], tuple[Task, bytes]],
    ) -> None:
        self.connection = Connection(address)
        self._most, self._threads, self._read = most, threads, read
        self._waiting, self._suspects = deque(jobs), deque[Work]()
        self._sent: dict[Future[list[Outcome]], _Sent] = {}
        self._interruptions: Counter[str] = Counter()
        self._has_results = False

    def run(self, warn: Callable[[str], None]) -> Iterator[Ended]:
        roster = Roster(self.connection, warn)
        while self._waiting or self._suspects or self._sent:
            before = roster.usable
            roster.update(self.connection)
            if roster.mismatch and before - roster.everyone and not self._has_results:
                raise QuatcompressError(roster.mismatch)  # our first job has ended a worker
            if self._is_stuck(roster, before):
                yield from self._start_afresh()
            yield from self._send(roster)
            if self._sent:
                for future in wait(self._sent, _POLL_SECONDS, FIRST_COMPLETED).done:
                    yield from self._receive(future, roster)
            elif not roster.threads:
                time.sleep(_POLL_SECONDS)

    def _is_stuck(self, roster: Roster, usable_before: set[str]) -> bool:
        """Whether a job may be on a frozen worker, or bound to workers that have all gone.

        Dask would wait five minutes for the first, and for ever for the second.
        """
        fell_silent = usable_before & (roster.everyone - roster.usable)
        stranded = any(s.only and roster.usable.isdisjoint(s.only) for s in self._sent.values())
        return bool(self._sent and (fell_silent or stranded))

    def _start_afresh(self) -> Iterator[Ended]:
        """On a new connection, as a client that is fetching from a frozen worker stays blocked."""
        self.connection.close()
        self.connection = Connection(self.connection.address)
        while self._sent:
            yield from self._send_again(self._sent.popitem()[1])

    def _send(self, roster: Roster) -> Iterator[Ended]:
        """Fill the workers' queues. Yields the jobs whose inputs cannot be read."""
        queue = self._waiting or self._suspects
        alone = queue is self._suspects
        room = 1 if alone else self._most or _JOBS_PER_THREAD * roster.threads
        only = None if roster.usable == roster.everyone else sorted(roster.usable)
        while (
            queue
            and roster.threads
            and len(self._sent) < room
            and sum(sent.size for sent in self._sent.values()) < _MOST_BYTES_IN_FLIGHT
        ):
            job = queue.popleft()
            try:
                task, data = self._read(job)
            except QuatcompressError as error:
                yield job, [Failed(explain(error))]
                continue
            future = self.connection.submit(_work, (task, data, self._threads), only)
            self._sent[future] = _Sent(job, len(data), alone, only)

    def _receive(self, future: Future[list[Outcome]], roster: Roster) -> Iterator[Ended]:
        from distributed import KilledWorker

        sent, error = self._sent.pop(future), future.exception()
        if error is None:
            self._has_results = True
            yield sent.job, future.result()
        elif isinstance(error, concurrent.futures.CancelledError | asyncio.CancelledError):
            yield from self._send_again(sent)  # as when another client restarts the cluster
        elif roster.mismatch and not self._has_results:
            raise QuatcompressError(roster.mismatch)
        elif not isinstance(error, KilledWorker):
            roster.update(self.connection)  # if the scheduler is lost, that is the cause to give
            cause = f"the cluster could not run it ({type(error).__name__})"
            yield sent.job, [Failed(f"{cause}; see the workers' logs")]
        elif sent.alone:
            yield sent.job, [Failed(_KILLED)]
        else:
            self._suspects.append(sent.job)

    def _send_again(self, sent: _Sent) -> Iterator[Ended]:
        self._interruptions[sent.job.name] += 1
        if self._interruptions[sent.job.name] >= _MOST_INTERRUPTIONS:
            yield sent.job, [Failed(_INTERRUPTED)]
        else:
            (self._suspects if sent.alone else self._waiting).appendleft(sent.job)
