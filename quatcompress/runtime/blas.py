"""Holding BLAS to one thread.

Small products run several times slower on a thread pool, and a sum split among threads rounds
differently. On one thread a result is the same alone, in a batch of any width, and on a cluster.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy  # noqa: F401  (its BLAS must be loaded before it can be found)
from threadpoolctl import ThreadpoolController

_pools = ThreadpoolController()
_lock = threading.Lock()
_limits = ExitStack()
_holders = 0


@contextmanager
def single_threaded() -> Iterator[None]:
    """The limit is process-wide, so it is lifted only when the last Python thread has left."""
    global _holders
    with _lock:
        if not _holders:
            _limits.enter_context(_pools.limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limits.close()
