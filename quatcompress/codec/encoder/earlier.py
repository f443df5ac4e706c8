"""Telling a picture that this codec has coded before, from its pixels alone.

Coding left most of its small coefficients near zero, but only in our own transform: not half a
patch to one side, where a camera's picture is the same, nor in JPEG's, which has no lapping.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Pixels
from ..kernels.table import kernels
from ..models.constants import SIDE
from ..transform.planes import COSINES
from .source import Source, analyse

_WINDOWS, _WINDOW = 16, 10  # how many are read, and the patches along a side of each
_SIZES = 2.0 ** np.arange(-1, 8)  # of coefficients, below which they count as small
_PEAKS = 5  # the sign is strongest at one of the first sizes. At larger ones, few edges decide it
_LEAST_SIGN, _CHANCE = 0.035, 0.8  # the second is what chance adds with one busy patch
_REACH = 3.0  # the size at which the sign has half faded is from 0.4 to 1.4 of the step
_DRAWN = -0.05  # a little under 0, since each save makes a drawing suit our transform better


class Earlier(NamedTuple):
    reach: float = 0  # a step above the one that it was coded at, or 0 if there is no sign of one
    drawn: bool = False  # its edges are so hard that lapping makes it hardly any sparser


def earlier_coding(source: Source) -> Earlier:
    side = min(_WINDOW, *(length // SIDE for length in source.pixels.shape[:2]))
    if side < 4:
        return Earlier()
    windows = _busy_windows(source, side)
    planes, rows = kernels().to_planes(windows), range(len(windows) // SIDE)

    def inner_luma(coefficients: Floats) -> Floats:
        return np.abs(coefficients[0, 1:].reshape(63, -1, side, side)[..., 1:-1, 1:-1])

    aside = inner_luma(analyse(np.roll(planes, SIDE // 2, (1, 2)), rows))
    own = inner_luma(analyse(planes.copy(), rows))
    costs = _costs(own)
    sign = np.log(_costs(aside) / costs)
    peak = int(sign[:_PEAKS].argmax())
    busy = np.count_nonzero(own.max(axis=0) > _SIZES[peak])
    by_chance = max(sign[-1], 0) / 2  # where the strongest edges happen to suit the grid
    if sign[peak] - by_chance < _LEAST_SIGN + _CHANCE / np.sqrt(busy + 1):
        return Earlier()
    unlapped = np.log(costs / _costs(inner_luma(kernels().cosines(planes, COSINES, 0, len(rows)))))
    if unlapped[peak] > sign[peak]:
        return Earlier()
    # Coefficients well above the step were kept, so the sign fades there.
    fading = np.minimum.accumulate(sign[peak:])
    half_faded = 2 ** np.interp(-fading[0] / 2, -fading, np.log2(_SIZES[peak:]))
    return Earlier(_REACH * float(half_faded), bool(unlapped[peak] > _DRAWN))


def _busy_windows(source: Source, side: int) -> Pixels:
    """Squares of `side` patches, one below another, spread over the picture as its detail is."""
    rows, columns = (length // SIDE // side for length in source.pixels.shape[:2])
    means = source.means[0, : rows * side, : columns * side]
    detail = np.log1p(np.square(np.gradient(means / 16)).sum(axis=0))
    running = np.cumsum(detail.reshape(rows, side, columns, side).mean(axis=(1, 3)) + 1e-3)
    chosen = np.unique(running.searchsorted((np.arange(_WINDOWS) + 0.5) / _WINDOWS * running[-1]))
    size = SIDE * side
    corners = size * np.transpose(np.divmod(chosen, columns))
    return np.concatenate([source.pixels[y : y + size, x : x + size] for y, x in corners])


def _costs(sizes: Floats) -> Floats:
    """About the bits that coefficients of these sizes would take, at each of _SIZES as the step."""
    counts = np.bincount(np.minimum(8 * sizes, 4095).astype(np.intp).ravel())
    middles = (np.arange(len(counts)) + 0.5) / 8
    costs: Floats = np.log1p(np.square(middles / _SIZES[:, None])) @ counts
    return costs
