"""A Dask client whose calls cannot hang the run.

Dask's own calls wait for ever on a process that is frozen. So each is made on a daemon thread,
which is abandoned if it takes too long.
"""

import inspect
import logging
import pkgutil
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from importlib.metadata import version
from typing import Any, TypeVar

from ...errors import QuatcompressError

CONNECT_SECONDS = 3
ANSWER_SECONDS = 30
_CLOSE_SECONDS = 1

Result = TypeVar("Result")


class Connection:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
            from distributed.versions import VersionMismatchWarning
        except ImportError:
            raise QuatcompressError(
                '--scheduler needs the cluster extra; run: pip install "dask[distributed]"'
            ) from None
        # Dask logs a traceback for each lost connection, and prints a table for a mismatch of
        # versions. We report each in a line instead.
        logging.disable(logging.CRITICAL)
        warnings.filterwarnings("ignore", category=VersionMismatchWarning)
        warnings.filterwarnings("ignore", "Sending large graph")
        self.address = address
        opening: Future[Any] = _in_background(
            lambda: Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
        )
        try:
            self._client = opening.result(3 * CONNECT_SECONDS)  # it takes several calls
        except TypeError as error:  # the scheduler's, on an argument that it does not know
            raise QuatcompressError(
                f"the scheduler at {address} has another version of distributed than this "
                f"machine's {version('distributed')}; install the same version on all"
            ) from error
        except Exception as error:  # a bad address, a refusal and a timeout each have their type
            raise QuatcompressError(
                f"cannot reach a Dask scheduler at {address}; check the address "
                "(tcp://HOST:8786), and that it is running"
            ) from error

    def workers(self) -> dict[str, dict[str, Any]]:
        """What the scheduler knows of each worker, by address. No worker is asked.

        `Client.scheduler_info` would not do. It answers from a cache if the scheduler is lost, and
        in some releases a timer can replace its answer with one that lists five workers or none.
        """
        from distributed import Scheduler

        limits = inspect.signature(Scheduler.identity).parameters.keys() & {"n_workers"}
        no_limit = dict.fromkeys(limits, -1)
        identity = self._from_scheduler(
            lambda: self._client.sync(self._client.scheduler.identity, **no_limit)
        )
        return dict(identity["workers"])

    def scheduler_version(self) -> str:
        """Of its `distributed`."""
        question = pkgutil.resolve_name, "distributed:__version__"
        return str(self._from_scheduler(lambda: self._client.run_on_scheduler(*question)))

    def ask_versions(self, worker: str) -> Future[dict[str, str | None]]:
        """A worker's `quatcompress` and `distributed`, with None for one that it lacks.

        A worker that cannot unpickle a task shuts down, so this asks with none of our code.
        """

        def version(package: str) -> str | None:
            question = pkgutil.resolve_name, f"{package}:__version__"
            answer = self._client.run(*question, workers=[worker], on_error="return")[worker]
            if isinstance(answer, ImportError):
                return None
            if isinstance(answer, Exception):
                raise answer
            return str(answer)

        return _in_background(lambda: {p: version(p) for p in ("quatcompress", "distributed")})

    def submit(
        self, work: Callable[..., Result], arguments: tuple[object, ...], only: list[str] | None
    ) -> Future[Result]:
        """Run the work on any worker, or on one of `only`, and fetch its result."""
        return _in_background(
            lambda: self._client.submit(work, *arguments, pure=False, workers=only).result()
        )

    def close(self) -> None:
        """The scheduler then forgets our jobs."""
        wait([_in_background(lambda: self._client.close(timeout=_CLOSE_SECONDS))], _CLOSE_SECONDS)

    def _from_scheduler(self, call: Callable[[], Result]) -> Result:
        answer = _in_background(call)
        remedy = "start it again, and resume with --skip-existing"
        if not wait([answer], ANSWER_SECONDS).done:
            raise QuatcompressError(
                f"the scheduler at {self.address} has not answered for {ANSWER_SECONDS} s; {remedy}"
            )
        if answer.exception() or self._client.status != "running":
            raise QuatcompressError(f"lost the scheduler at {self.address}; {remedy}")
        return answer.result()


def _in_background(call: Callable[[], Result]) -> Future[Result]:
    """Unlike an executor's, this thread does not hold up the exit of the process."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:  # asyncio's CancelledError is no Exception
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
