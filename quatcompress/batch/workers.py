"""Worker processes on this machine.

Each has its own pipe and one job at a time. So when one dies, its job is known and fails alone,
which a shared pool such as ProcessPoolExecutor cannot offer.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait

from ..errors import QuatcompressError
from ..reports.outcome import Failed, Outcome
from ..runtime.blas import single_threaded
from ..runtime.input_files import open_source
from ..runtime.resources import available_memory, keep_freed_memory
from ..runtime.threads import ThreadPool
from .tasks.base import Work, attempt

_BYTES_PER_WORKER = 100_000_000
_MOST_ON_WINDOWS = 61  # before Python 3.13, it cannot wait on more pipes than about this


def run_locally(
    jobs: Sequence[Work], count: int, threads: int, max_pixels: int, variable: str | None = None
) -> Generator[tuple[Work, list[Outcome]], None, None]:
    """Yields outcomes as they come, from at most `count` jobs at a time, which share out `threads`.

    A job waits while those under way could exhaust memory with it, and a worker is started only
    for a job that need not wait.
    """
    count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
    budget = 0.8 * available_memory()
    waiting = deque(jobs)
    workers: list[_Worker] = []
    busy: dict[_Worker, tuple[Work, float]] = {}
    finished: list[tuple[Work, list[Outcome]]] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                need = waiting[0].task.memory_for(*_size_of(waiting[0], max_pixels, variable))
                processes = _BYTES_PER_WORKER * max(len(workers), len(busy) + 1)
                if busy and processes + need + sum(held for _, held in busy.values()) > budget:
                    break
                worker = next((each for each in workers if each not in busy), None)
                if worker is None or not worker.process.is_alive():
                    workers[:] = [*(each for each in workers if each is not worker), _Worker()]
                    worker = workers[-1]
                busy[worker] = waiting.popleft(), need
                room_for = max(int(budget // (_BYTES_PER_WORKER + need)), len(busy))
                concurrent = min(count, len(busy) + len(waiting), room_for)
                worker.send(busy[worker][0], max(threads // concurrent, 1))
            yield from finished  # only now, so that no worker idles while files are written
            ready = wait([worker.pipe for worker in busy])
            finished = [(busy.pop(w)[0], w.receive()) for w in list(busy) if w.pipe in ready]
        yield from finished
    finally:
        for worker in workers:
            worker.process.kill()
        for worker in workers:
            worker.process.join()


def _size_of(job: Work, max_pixels: int, variable: str | None) -> tuple[int, int]:
    """The input's width and height, or zeros if they cannot be told beforehand."""
    from ..imaging.read import read_size

    if os.path.isfile(job.name):  # a pipe can be read only once
        with suppress(QuatcompressError, MemoryError), open_source(job.name) as file:
            return read_size(file, max_pixels, variable)
    return 0, 0


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with _interrupts_held():
            self.process.start()
        theirs.close()

    def send(self, job: Work, threads: int) -> None:
        with suppress(OSError):  # if it has just died, `receive` will say so
            self.pipe.send((job, threads))

    def receive(self) -> list[Outcome]:
        try:
            outcomes: list[Outcome] = self.pipe.recv()
        except (EOFError, OSError):
            self.process.kill()
            self.process.join()
            cause = (
                f"its worker died (exit code {self.process.exitcode}), perhaps out of memory; "
                "try this file alone, or fewer --jobs"
            )
            return [Failed(cause)]
        return outcomes


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A child inherits the mask, and so prints no traceback on a Ctrl-C while it starts."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it would lift the mask
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _serve(pipe: "Connection") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_follow_parent, daemon=True).start()
    keep_freed_memory()
    with single_threaded(), suppress(EOFError, OSError):
        while True:
            job, threads = pipe.recv()
            pipe.send(attempt(job.task, job.name, ThreadPool(threads)))


def _follow_parent() -> None:
    """Leave no worker behind, even if the parent is killed outright."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
