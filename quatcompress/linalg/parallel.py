"""Sharing large products among threads.

BLAS's own threads would split a sum differently for each count of them, and so round differently.
Here BLAS stays on one thread, and a product is cut into pieces by its size alone.
Time without: +11% (rank 100).
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..runtime.blas import single_threaded
from ..runtime.threads import executor_of

Item = TypeVar("Item")
Result = TypeVar("Result")
WORTH_SHARING = 4_000_000  # multiplications: below this, waking a thread costs more than it saves
_pool: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)


@contextmanager
def using_threads(threads: int) -> Iterator[None]:
    """In this block, and on this thread, products use that many threads."""
    with single_threaded(), executor_of(max(threads - 1, 1)) as pool:
        token = _pool.set((pool, threads - 1))
        try:
            yield
        finally:
            _pool.reset(token)


def in_pieces(work: Callable[[slice], object], length: int, count: int) -> None:
    """`work` on each of `count` even slices of range(length)."""
    count = max(min(count, length), 1)
    pieces = [slice(a, b) for a, b in pairwise(length * n // count for n in range(count + 1))]

    def take_turns() -> None:
        while True:
            try:
                piece = pieces.pop()
            except IndexError:
                return
            work(piece)

    pool = _pool.get()
    helpers = [pool[0].submit(take_turns) for _ in range(min(pool[1], count - 1))] if pool else []
    try:
        take_turns()
    finally:
        pieces.clear()
    for helper in helpers:
        if not helper.cancel():
            helper.result()


def product(left: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    """left @ right, for two matrices or two stacks of them."""
    size = left.size * right.shape[-1]
    if size < WORTH_SHARING:
        small: NDArray[Any] = left @ right
        return small
    result = np.empty((*left.shape[:-1], right.shape[-1]), np.result_type(left, right))
    stacked = left.ndim == 3

    def multiply(piece: slice) -> None:
        np.matmul(left[piece], right[piece] if stacked else right, out=result[piece])

    in_pieces(multiply, len(left), 8 if stacked else 2 if size < 100 * WORTH_SHARING else 4)
    return result


def each(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on each item, at once if there are threads for that. Time without: +16% (rank 400)."""
    results: dict[int, Result] = {}
    in_pieces(
        lambda one: results.update({one.start: work(items[one.start])}), len(items), len(items)
    )
    return [results[index] for index in range(len(items))]
