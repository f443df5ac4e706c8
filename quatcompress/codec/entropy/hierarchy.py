"""Visiting a grid from coarse to fine, so that each cell has four earlier ones around it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Integers, Mask

BORDER = 8
_DIAGONAL = np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]])
_AXIAL = np.array([[-1, 1, 0, 0], [0, 0, -1, 1]])


class Stage(NamedTuple):
    """One pass. Its indices are flat, in the grid with a border of BORDER all round."""

    distance: int
    where: Integers
    around: Integers  # (4, len(where))


def stages(active: Mask) -> Iterator[Stage]:
    """Seven passes that take each active cell once, each in raster order."""
    pitch = active.shape[1] + 2 * BORDER
    waiting = active.copy()
    for distance, way in [(BORDER, _AXIAL)] + [
        (d, w) for d in (4, 2, 1) for w in (_DIAGONAL, _AXIAL)
    ]:
        lattice = waiting[::distance, ::distance]
        now = lattice.copy()
        if way is _DIAGONAL:
            now[::2, 1::2] = now[1::2, ::2] = False
        lattice &= ~now
        y, x = np.nonzero(now)
        where = (y * distance + BORDER) * pitch + x * distance + BORDER
        yield Stage(distance, where, where + distance * (way[0] * pitch + way[1])[:, None])


def bordered(values: NDArray[Any]) -> NDArray[Any]:
    return np.pad(values, BORDER).ravel()


def without_border(flat: Integers, shape: tuple[int, ...]) -> Integers:
    return flat.reshape(shape[0] + 2 * BORDER, -1)[BORDER:-BORDER, BORDER:-BORDER]
