"""Ctrl-C and SIGTERM."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn


class Terminated(BaseException):
    """SIGTERM, raised like Ctrl-C so that workers and temporary files are cleared up."""


@contextmanager
def terminable() -> Iterator[None]:
    def terminate(*_: object) -> NoReturn:
        raise Terminated

    with _handled(signal.SIGTERM, terminate):
        yield


@contextmanager
def deferred() -> Iterator[None]:
    """A signal takes effect when the block ends. A second one takes effect at once."""
    received: list[int] = []

    def defer(number: int, frame: object) -> None:
        received.append(number)
        if len(received) > 1:
            raise KeyboardInterrupt if number == signal.SIGINT else Terminated

    with _handled(signal.SIGINT, defer), _handled(signal.SIGTERM, defer):
        yield
    if received:
        signal.raise_signal(received[0])


@contextmanager
def _handled(number: int, handler: Callable[[int, Any], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, previous)
