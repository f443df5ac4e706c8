"""Making up in luma for the light that chroma's errors add or take away.

Luma is R + G + B, but the eye's sense of brightness is mostly green's, and in a red or a blue area
mostly that colour's. So an error in chroma is one in brightness too, which is seen far more
sharply than colour. Aiming luma off by as much leaves an error of colour alone.
"""

import numpy as np

from ..arrays import Floats, Integers
from ..entropy.search import Wanted
from ..transform.basis import colour_rotation
from ..transform.patches import Frame
from ..transform.planes import MEAN_GAIN, OPPONENT
from .source import GROUP_OF, GROUPS

_LIGHT = np.array([0.265, 0.657, 0.078], np.float32)  # that the long and middle cones take in
_DROPPED_BELOW = 1.4  # steps
_UNSETTLED = 0.5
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


def dropped_share(sizes: Floats) -> Floats:
    """About how much of a weight the quantiser leaves out, from its square in steps."""
    share: Floats = 1 / (1 + np.square(sizes * np.float32(_DROPPED_BELOW**-2)))
    return share


class Compensation:
    """For one strip's weights, whose first colour axis it moves in place."""

    def __init__(self, wanted: Wanted, frame: Frame, slopes: Floats) -> None:
        self._wanted, maps = wanted, np.argsort(frame.model.order).reshape(3, -1)
        turned = colour_rotation(frame.basis.colours).transpose(1, 2, 0)[..., frame.basis.classes]
        turned *= slopes.reshape(3, -1)
        bands = [np.flatnonzero(band == GROUP_OF) for band in range(_BANDS)]
        self._maps = [maps[:, band] for band in bands]
        self._leaks = [leaks(frame.scales[:, band].mean(axis=1) @ turned) for band in bands]
        self._luma = [wanted.weights[own[0]] for own in self._maps]

    def aim(self, levels: Integers | None) -> None:
        """For the errors of an earlier search's `levels`, or else for what is likely dropped."""
        weights, importance, groups = self._wanted
        for maps, shares, luma in zip(self._maps, self._leaks, self._luma, strict=True):
            for own, share in zip(maps[1:], shares, strict=True):
                errors = weights[own]
                if levels is None:
                    errors *= dropped_share(errors * errors * importance[groups[own[0]]])
                else:
                    coded = levels[own]
                    errors -= coded
                    # The next search will drop the same weights, but may round others differently.
                    errors *= 1 - np.float32(_UNSETTLED) * (coded != 0)
                luma = luma + share * errors
            weights[maps[0]] = luma


def turned_importance(importance: Floats, frame: Frame) -> Floats:
    """The opponent channels' (GROUPS, patches), as that of each patch's own colour axes."""
    if not frame.basis.colours.any():
        return np.ascontiguousarray(importance)
    squares = np.square(colour_rotation(frame.basis.colours)).transpose(1, 2, 0)
    mixed = np.einsum(
        "icn,cbn->ibn", squares[..., frame.basis.classes], importance.reshape(3, _BANDS, -1)
    )
    return np.ascontiguousarray(mixed).reshape(GROUPS, -1)
