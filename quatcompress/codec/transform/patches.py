"""Lapped samples to weights, and levels back to lapped samples.

Coefficients are laid out as (channel, 8 × vertical + horizontal frequency, patch), so that each
step is one operation over all patches.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..models.constants import MAPS, SIDE
from ..models.trained import Model
from .basis import Basis
from .planes import UNDO_COSINES

_AROUND = [(y, x) for y in range(5) for x in range(5) if 0 < abs(y - 2) + abs(x - 2) <= 2]


class Frame(NamedTuple):
    """All that gives meaning to the weights of rows × columns patches."""

    model: Model
    basis: Basis
    means: Floats  # (3, rows + 4, columns + 4): with the two patches around them
    steps: Floats  # (rows, columns)
    scales: Floats  # (3, 63): each coefficient's step, over its patch's


def cosines(planes: Floats, matrix: Floats, first: int, last: int) -> Floats:
    """The coefficients (3, 64, patches) of those rows of patches."""
    blocks = planes[:, SIDE * first : SIDE * last].reshape(3, last - first, SIDE, -1, SIDE)
    samples = blocks.transpose(0, 2, 4, 1, 3).reshape(3, SIDE * SIDE, -1)
    return np.kron(matrix, matrix) @ samples


def project(frame: Frame, coefficients: Floats) -> Floats:
    """Weights (MAPS, patches), in steps."""
    detail = coefficients[:, 1:] - frame.model.slopes @ slope_features(frame.means, frame.steps)
    detail /= frame.scales[:, :, None] * frame.steps.ravel()
    return frame.basis.weights(detail, frame.model.order)


def expand(
    frame: Frame,
    levels: Integers,
    top: int,
    left: int,
    shifts: Integers,
    planes: Floats,
    busy: Floats,
    first: int,
) -> None:
    """Multiply out the frame's window of `levels` (MAPS, rows, columns), whose corner is given.

    From their row of patches `first` on, `planes` get the lapped samples, and `busy` each patch's
    count of nonzero levels in each kind of map.
    """
    rows, columns = frame.steps.shape
    levels = levels[:, top : top + rows, left : left + columns].reshape(MAPS, -1)
    signed_shifts = (np.concatenate([-shifts[::-1], [0], shifts]) / 128).astype(np.float32)
    coefficients = np.empty((3, 64, rows * columns), np.float32)
    weights = levels + signed_shifts.take(levels.clip(-3, 3) + 3)
    detail = frame.basis.detail(weights, frame.model.order)
    detail *= frame.scales[:, :, None] * frame.steps.ravel()
    coefficients[:, 1:] = detail + frame.model.slopes @ slope_features(frame.means, frame.steps)
    coefficients[:, 0] = frame.means[:, 2:-2, 2:-2].reshape(3, -1)
    samples = (np.kron(UNDO_COSINES, UNDO_COSINES) @ coefficients).reshape(3, SIDE, SIDE, rows, -1)
    samples = samples.transpose(0, 3, 1, 4, 2).reshape(3, SIDE * rows, -1)
    planes[:, SIDE * first : SIDE * (first + rows)] = samples
    for kind, counts in enumerate(busy[:, first : first + rows]):
        counts[:] = (levels[frame.model.kinds == kind] != 0).sum(axis=0).reshape(rows, columns)


def slope_features(means: Floats, steps: Floats) -> Floats:
    """Each mean's differences from its neighbours, as they are and limited: (3, 24, patches).

    They predict a patch's low frequencies. Without that, a sky whose weights are all zero would be
    a staircase of flat patches.
    """
    rows, columns = steps.shape
    around = np.stack([means[:, y : y + rows, x : x + columns] for y, x in _AROUND], axis=1)
    rises = around - means[:, None, 2:-2, 2:-2]
    return np.hstack([rises, rises.clip(-4 * steps, 4 * steps)]).reshape(3, 2 * len(_AROUND), -1)
