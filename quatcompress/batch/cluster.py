"""The same jobs on a Dask cluster. Bytes go both ways, so no disk is shared."""

import logging
import time
import warnings
from asyncio import CancelledError
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from ..errors import QuatcompressError
from ..runtime.threads import Crew
from ..version import __version__
from .outcome import Outcome, failed
from .planning import Job
from .tasks import Task, attempt

CONNECT_SECONDS = 3
WORKER_WAIT_SECONDS = 30
_JOBS_PER_THREAD = 2
_MOST_BYTES_IN_FLIGHT = 1 << 30


def run_on_cluster(
    task: Task,
    jobs: Sequence[Job],
    address: str,
    most: int | None,
    each: int,
    read: Callable[[Job], bytes],
) -> Generator[tuple[Job, Outcome], None, None]:
    """Outcomes as they come. Each job may use `each` threads.

    When a worker is lost, Dask runs its jobs again on another.
    """
    client = _connect(address)
    waiting = deque(jobs)
    flying: dict[Any, tuple[Job, int]] = {}
    landed: SimpleQueue[Any] = SimpleQueue()
    try:
        staffed = time.monotonic()
        while waiting or flying:
            threads = _thread_count(client, address)
            if threads:
                staffed = time.monotonic()
            elif time.monotonic() - staffed > WORKER_WAIT_SECONDS:
                raise QuatcompressError(
                    f"the scheduler at {address} has had no workers for {WORKER_WAIT_SECONDS} s; "
                    "start one with: dask worker ADDRESS"
                )
            room = most or _JOBS_PER_THREAD * threads
            while (
                waiting
                and len(flying) < room
                and sum(n for _, n in flying.values()) < _MOST_BYTES_IN_FLIGHT
            ):
                job = waiting.popleft()
                try:
                    data = read(job)
                except QuatcompressError as error:
                    yield job, failed(str(error))
                    continue
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # Dask advises against sending large arguments
                    future = client.submit(_work, task, data, each, __version__, pure=False)
                flying[future] = job, len(data)
                future.add_done_callback(landed.put)
            with suppress(Empty):
                future = landed.get(timeout=0.5 if flying or waiting else 0)
                yield flying.pop(future)[0], _collect(future)
    finally:
        with suppress(Exception):
            client.close(timeout=1)


def _work(task: Task, data: bytes, threads: int, version: str) -> Outcome:
    if version != __version__:
        return failed(
            f"a worker has quatcompress {__version__}, not {version}; install the same on all"
        )
    return attempt(task, data, Crew(threads))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise QuatcompressError(
            '--scheduler needs the cluster extra; run: pip install "dask[distributed]"'
        ) from None
    # Dask logs a traceback for every lost connection; each is reported here in a line instead.
    logging.disable(logging.CRITICAL)
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except Exception as error:  # a bad address, a refusal and a timeout each have their own type
        raise QuatcompressError(
            f"cannot reach a Dask scheduler at {address}; check the address (tcp://HOST:8786), and "
            "that it is running"
        ) from error


def _thread_count(client: Any, address: str) -> int:
    with suppress(Exception):
        if client.status == "running":
            return sum(client.nthreads().values())
    raise QuatcompressError(
        f"lost the scheduler at {address}; start it again, and resume with --skip-existing"
    )


def _collect(future: Any) -> Outcome:
    try:
        outcome: Outcome = future.result(timeout=10 * WORKER_WAIT_SECONDS)
    except (Exception, CancelledError) as error:
        return failed(
            f"the cluster could not run it ({type(error).__name__}); check that the workers have "
            "quatcompress and enough memory"
        )
    finally:
        future.release()
    return outcome
