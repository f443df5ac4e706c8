"""Making up in luma for the light that chroma's errors add or take away.

Luma is R + G + B, but the eye's sense of brightness is mostly green's, and in a red or a blue area
mostly that colour's. So an error in chroma is one in brightness too, which is seen far more
sharply than colour. Aiming luma off by as much leaves an error of colour alone.
"""

import numpy as np

from ..arrays import Floats, Integers
from ..entropy.search import Wanted
from ..kernels.table import kernels
from ..transform.basis import colour_rotation
from ..transform.patches import Frame
from ..transform.planes import MEAN_GAIN, OPPONENT
from .source import GROUP_OF, GROUPS

_LIGHT = np.array([0.265, 0.657, 0.078], np.float32)  # that the long and middle cones take in
_BANDS = GROUPS // 3


def brightening(means: Floats) -> Floats:
    """(3, rows, columns): how much each opponent channel adds to each patch's brightness."""
    colours = (np.tensordot(OPPONENT.T, means / np.float32(MEAN_GAIN), 1) + 128).clip(0, 255)
    steepness = np.exp(np.float32(1.4) * np.log(colours + 34))  # of sRGB's curve, with some flare
    slopes = _LIGHT[:, None, None] * steepness
    return np.tensordot(OPPONENT, slopes / slopes.sum(axis=0), 1)


def leaks(slopes: Floats) -> Floats:
    """From three axes' brightening, the luma that is as bright as a unit of each of the others."""
    squares = slopes * slopes
    found: Floats = slopes[1:] * (slopes[0] / (squares[0] + (squares[1] + squares[2]) / 100))
    return found


class Compensation:
    """For one strip's weights, whose first colour axis it moves in place."""

    def __init__(self, wanted: Wanted, frame: Frame, slopes: Floats) -> None:
        self._wanted, self._maps = wanted, np.argsort(frame.model.order).reshape(3, -1)
        self._luma = wanted.weights[self._maps[0]]
        turned = _rotations(frame) * slopes.reshape(3, -1)
        shares = np.zeros((3, _BANDS, frame.steps.size), np.float32)
        for band in range(_BANDS):
            scales = frame.scales[:, np.flatnonzero(band == GROUP_OF)]
            shares[1:, band] = leaks(scales.mean(axis=1) @ turned)
        self._leaks = shares.reshape(GROUPS, -1)

    def aim(self, levels: Integers | None) -> None:
        """For the errors of an earlier search's `levels`, or else for what is likely dropped."""
        kernels().compensate(self._wanted, self._maps, self._luma, self._leaks, levels)


def turned_importance(importance: Floats, frame: Frame) -> Floats:
    """The opponent channels' (GROUPS, patches), as that of each patch's own colour axes."""
    if not frame.basis.colours.any():
        return np.ascontiguousarray(importance)
    squares = np.square(_rotations(frame))
    mixed = np.einsum("icn,cbn->ibn", squares, importance.reshape(3, _BANDS, -1))
    return np.ascontiguousarray(mixed).reshape(GROUPS, -1)


def _rotations(frame: Frame) -> Floats:
    """(3, 3, patches): each one's colour axes."""
    by_class = colour_rotation(frame.basis.colours).transpose(1, 2, 0)
    return by_class.take(frame.basis.classes, axis=2)
