"""The quantiser's step, as it varies by place, frequency and channel."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from .wavelet import LEVEL_KINDS, SUBBANDS

STEP_UNIT = 4096
STEP_LEVELS, MIDDLE, LEVELS_AN_OCTAVE = 32, 16, 3
KNOTS = (1, 2, 3.5, 5.5, 8.5)  # frequencies, as √(u² + v²)
FREQUENCIES = np.hypot(*np.divmod(np.arange(1, 64), 8))
OCTAVE, FOLLOWING = 16, 64  # the units of the tables, and of `following`


def block_counts(rows: int, columns: int) -> tuple[int, int]:
    """A block is 2×2 patches."""
    return -(-rows // 2), -(-columns // 2)


def of_blocks(values: NDArray[Any], rows: int, columns: int) -> NDArray[Any]:
    """Each block's value, at each of its patches."""
    return values.repeat(2, axis=0).repeat(2, axis=1)[:rows, :columns]


def halved(values: Floats) -> Floats:
    """Means of 2×2 along the last two axes. An odd last row or column counts twice."""
    for _ in range(2):
        first, second = values[..., ::2, :].copy(), values[..., 1::2, :]
        paired = first[..., : second.shape[-2], :]
        paired += second
        paired *= 0.5
        values = first.swapaxes(-1, -2)
    return values


@dataclass(frozen=True)
class Steps:
    """Format 1 has the first two alone, which are multiples of 1 / STEP_UNIT."""

    step: float
    mean_step: float
    by_frequency: Integers = field(default_factory=lambda: np.zeros((3, len(KNOTS)), np.int8))
    by_level: Integers = field(default_factory=lambda: np.zeros((3, LEVEL_KINDS), np.int8))
    following: Integers = field(default_factory=lambda: np.zeros(LEVEL_KINDS - 1, np.int8))
    """For the means' finest levels, the power of the map's multiple that their step takes."""
    map: Integers | None = None  # a level for each block

    def of_patches(self, rows: int, columns: int) -> Floats:
        if self.map is None:
            return np.full((rows, columns), self.step, np.float32)
        steps = self.step * np.exp2((np.arange(STEP_LEVELS) - MIDDLE) / LEVELS_AN_OCTAVE)
        return steps.astype(np.float32).take(of_blocks(self.map, rows, columns))

    def scales(self) -> Floats:
        """(3, 63): each coefficient's step, over its patch's."""
        logs = [np.interp(FREQUENCIES, KNOTS, row / OCTAVE) for row in self.by_frequency]
        return np.exp2(logs).astype(np.float32)

    def of_means(self, rows: int, columns: int) -> Floats:
        """The step of each of the means' wavelet coefficients."""
        by_level = (self.mean_step * np.exp2(self.by_level / OCTAVE)).astype(np.float32)
        steps = np.empty((3, rows, columns), np.float32)
        steps[:] = by_level[:, -1, None, None]
        octaves = np.zeros(block_counts(rows, columns), np.float32)
        if self.map is not None:
            octaves += (self.map - np.float32(MIDDLE)) / LEVELS_AN_OCTAVE
        for level, power in enumerate(self.following.tolist()):
            local = by_level[:, level, None, None] * np.exp2(octaves * (power / FOLLOWING))
            set_level(steps, level, local)
            octaves = halved(octaves)
        return steps


def set_level(wavelet: Floats, level: int, values: Floats) -> None:
    """Give a level's three subbands `values`, which has one entry for each 2^(level+1) patches."""
    for y, x in SUBBANDS:
        subband = wavelet[:, y << level :: 2 << level, x << level :: 2 << level]
        subband[:] = values[:, : subband.shape[1], : subband.shape[2]]
