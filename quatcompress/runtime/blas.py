"""Holding BLAS to one thread.

Small products run several times slower on a thread pool, and a sum split among threads rounds
differently. On one thread a result is the same alone, in a batch of any width, and on a cluster.
Apple's Accelerate, which NumPy uses on recent macOS, cannot be limited once it has loaded.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_VARIABLES = [f"{name}_NUM_THREADS" for name in ("OPENBLAS", "MKL", "BLIS", "OMP")]
_lock = threading.Lock()
_newcomers = threading.RLock()
_limits = ExitStack()
_holders = 0
_for_good = False


def limit_for_good() -> None:
    """For a process of our own, before NumPy loads: no BLAS starts a pool, or needs finding."""
    global _for_good
    if "numpy" not in sys.modules:
        os.environ.update(dict.fromkeys([*_VARIABLES, "VECLIB_MAXIMUM_THREADS"], "1"))
        _for_good = True


def _loaded() -> list[Any]:
    if _for_good:
        return []
    import numpy  # noqa: F401  (its BLAS must be loaded before it can be found)
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@cache
def _pools() -> tuple[list[Any], list[Any]]:
    """Those that keep a limit for each thread, and those that keep one for the whole process."""
    pools = _loaded()
    own = [
        p for p in pools if p.internal_api == "mkl" or getattr(p, "threading_layer", "") == "openmp"
    ]
    return own, [pool for pool in pools if pool not in own]


@contextmanager
def single_threaded() -> Iterator[None]:
    """A process-wide limit is lifted only when the last Python thread has left."""
    global _holders
    with _lock:
        own, shared = _pools()
        if not _holders:
            _limits.enter_context(_limited(shared))
        _holders += 1
    try:
        with _limited(own):
            yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limits.close()


@contextmanager
def newly_loaded_limited() -> Iterator[None]:
    """For a BLAS that came after NumPy's, as SciPy's does. One thread at a time may hold this."""
    known = {pool.filepath for pools in _pools() for pool in pools}
    with _newcomers, _limited([pool for pool in _loaded() if pool.filepath not in known]):
        yield


def limit_this_thread() -> None:
    """For a thread of our own, started while the limit is held."""
    for pool in _pools()[0]:
        _set(pool, 1)


@contextmanager
def _limited(pools: list[Any]) -> Iterator[None]:
    before = [pool.get_num_threads() for pool in pools]
    for pool in pools:
        _set(pool, 1)
    try:
        yield
    finally:
        for pool, count in zip(pools, before, strict=True):
            _set(pool, count)


def _set(pool: Any, count: int) -> None:
    # threadpoolctl 3.8 obeys only the thread that first set OpenBLAS's limit, but the last thread
    # to leave need not be the first that came.
    getattr(pool, "_real_set_num_threads", pool.set_num_threads)(count)
