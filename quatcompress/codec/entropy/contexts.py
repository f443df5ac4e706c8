"""Choosing each symbol's context: a small integer network over the 3×3 cells around it.

The network is specified in integers. It runs in float32 only to reach BLAS: every product and sum
is an integer below 2^24 times a power of two, which float32 holds exactly in any order of adding.
"""

from functools import cache, cached_property

import numpy as np

from ..arrays import Floats, Integers
from ..models.constants import constants
from .tables import ALPHABET

CONTEXTS = 64
CELL = 4  # three features from what came before, then the magnitude in the map being coded
KNOWN, RETIRED = 16, -32  # added to a coded magnitude; in place of one for a finished patch
_CHUNK = 832  # keeps the layers in cache, and on BLAS's quicker path for small products
_HIDDEN_RANGE = np.float32(0), np.float32(2047)

_LEVELS = np.arange(2 * ALPHABET)
MAGNITUDE = (256 * _LEVELS // (_LEVELS + 12)).astype(np.float32)
"""The feature for a level: about linear for small ones, and saturating below 256."""


class Grid:
    """Rows × columns of cells inside a border of empty ones, addressed by flat index."""

    def __init__(self, rows: int, columns: int) -> None:
        self.rows, self.columns = rows, columns
        self.size = (rows + 2) * (columns + 2)
        y, x = np.indices((rows, columns)).reshape(2, -1)
        self.inside = (y + 1) * (columns + 2) + x + 1
        self.halves = [self.inside[(y + x) % 2 == half] for half in (0, 1)]
        self.neighbours = (np.array([[-1], [0], [1]]) * (columns + 2) + [-1, 0, 1]).ravel()

    @cached_property
    def around(self) -> Integers:
        """For each cell, the indices of the 3×3 cells around it."""
        around: Integers = np.arange(self.size)[:, None] + self.neighbours
        return around

    def pad(self, maps: Integers) -> Integers:
        """(k, rows × columns) to (k, size)."""
        shaped = maps.reshape(len(maps), self.rows, self.columns)
        return np.pad(shaped, ((0, 0), (1, 1), (1, 1))).reshape(len(maps), self.size)

    def crop(self, maps: Integers) -> Integers:
        """(k, size) to (k, rows × columns)."""
        shaped = maps.reshape(len(maps), self.rows + 2, self.columns + 2)
        return shaped[:, 1:-1, 1:-1].reshape(len(maps), self.rows * self.columns)


class Network:
    def __init__(self, name: str) -> None:
        def load(part: str, divisor: int) -> Floats:
            return (constants()[f"{name}_{part}"] / divisor).astype(np.float32)

        self._first, self._first_bias = load("w1", 64).T.copy(), load("b1", 64)
        self._second = load("w2", 64).T.copy()
        self._second_bias = np.tile(load("b2", 64), (_CHUNK, 1))
        self._last, self._last_bias = load("w3", 512), load("b3", 512)

    def __call__(self, cells: Floats, grid: Grid, where: Integers, row: int, half: int) -> Integers:
        """Contexts, not yet clipped, for the cells at `where`. `row` and `half` pick the biases."""
        whole_cells = cells.view(np.complex128).ravel()  # 16 bytes at a time gathers fastest
        outputs = np.empty(len(where), np.float32)
        for first in range(0, len(where), _CHUNK):
            around = grid.around.take(where[first : first + _CHUNK], axis=0)
            inputs = whole_cells.take(around).view(np.float32)
            hidden = _activate(inputs @ self._first, self._first_bias[row, half])
            hidden = _activate(hidden @ self._second, self._second_bias[: len(hidden)])
            np.matmul(hidden, self._last, out=outputs[first : first + _CHUNK])
        outputs += self._last_bias[row, half]
        return np.floor(outputs).astype(np.int64)


def _activate(sums: Floats, bias: Floats) -> Floats:
    sums += bias
    np.floor(sums, out=sums)
    return sums.clip(*_HIDDEN_RANGE, out=sums)


def clipped(contexts: Integers) -> Integers:
    return np.minimum(np.maximum(contexts, 0), CONTEXTS - 1)


@cache
def network(name: str) -> Network:
    return Network(name)
