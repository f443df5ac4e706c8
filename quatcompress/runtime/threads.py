"""Sharing work among threads.

Work is always cut up in the same way, and its pieces are put together in order, so a result does
not depend on how many threads there are.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from .blas import limit_this_thread
from .checks import whole_number
from .progress import Phase, Progress, unwatched
from .resources import available_cores

THREAD_NAME = "quatcompress-work"
Item = TypeVar("Item")
Result = TypeVar("Result")


@contextmanager
def executor_of(threads: int) -> Iterator[ThreadPoolExecutor]:
    """Its threads have ended when the block has, unless an error or Ctrl-C ends that."""
    executor = ThreadPoolExecutor(threads, THREAD_NAME, limit_this_thread)
    try:
        yield executor
        executor.shutdown()
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


class ThreadPool(NamedTuple):
    """The threads that one job may use, and where it reports. They start with each `map`."""

    threads: int = 1
    progress: Progress = unwatched

    @classmethod
    def of(cls, threads: int | None, progress: Progress = unwatched) -> "ThreadPool":
        """For a caller's `threads=`, where None means the available cores."""
        count = available_cores() if threads is None else whole_number("threads", threads, 1)
        return cls(count, progress)

    def at_most(self, threads: int) -> "ThreadPool":
        return self._replace(threads=max(min(self.threads, threads), 1))

    def map(
        self, phase: str | None, work: Callable[[Item], Result], items: Iterable[Item]
    ) -> list[Result]:
        """`work` on each item. The calling thread reports the progress of a `phase`."""
        items = list(items)
        if self.threads == 1 or len(items) < 2:
            return self._collect(phase, len(items), map(work, items))
        with executor_of(self.threads) as executor:
            return self._collect(phase, len(items), executor.map(work, items))

    def _collect(self, phase: str | None, total: int, results: Iterable[Result]) -> list[Result]:
        if phase is None:
            return list(results)
        done: list[Result] = []
        counted = Phase.of(phase, total)
        self.progress(counted, 0, None)
        for result in results:
            done.append(result)
            self.progress(counted, len(done), None)
        return done


SERIAL = ThreadPool()
