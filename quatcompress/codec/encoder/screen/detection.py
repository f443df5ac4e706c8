"""Detecting screen content from a sample of its rows, so that a photograph pays for no trial."""

import numpy as np

from ....imaging.picture import Picture
from ....runtime.threads import SERIAL
from ...arrays import Integers, Pixels
from ...container import webp
from .neighbourhoods import packed

_RUN, _SAMPLE = 16, 40_000  # rows taken together, and about how many pixels in all
_PALETTE = 256
_SMALL_PALETTE = 64  # fewer than a photograph has, even one in shades of grey or of sepia
_OVERSTATED = 6  # a sample cannot show the repeats, such as letters, that the whole picture has
_EDGE_SAMPLE = 1_000_000  # pixels, in single rows, since text may be in only a few places
_CRISP_STEP = 20  # levels
_BLOCK_GRID = 4  # the blocks of JPEG, WebP and AVIF all begin at multiples of this
_OFF_GRID = 0.3  # WebP's prediction leaves about so many steps inside blocks for each between them
# Crisp edges for each change of colour. On the training pictures, nearly all recompressed
# photographs have under 0.00025, and the screenshots that take another layout have over 0.00055.
_FEWEST_CRISP_EDGES = 0.0004
# For each pixel of the training photographs that does not follow from its neighbours, lossless WebP
# takes more bytes than this. The block layout takes under 0.4 at quality 95.
_LEAST_EXACT_BYTES = 0.5


def shown(picture: Picture, rows: Integers | slice = slice(None)) -> Pixels:
    """The colour, with black where it is not visible."""
    colour = picture.colour[rows]
    return colour if picture.visible is None else colour * picture.visible[rows, :, None]


def has_flat_colours(picture: Picture) -> bool:
    """It has few colours, or a third of its pixels follow exactly from their neighbours.

    That is so of screen content, but also of many photographs that a lossy codec has smoothed.
    """
    if not webp.supported():
        return False
    sample = packed(_sample(picture))
    colours = _colours(sample)
    grey = (colours == (colours & 255) * 0x10101).all()
    few = len(colours) <= (_SMALL_PALETTE if grey else _PALETTE)
    return few or _predictable_share(sample) > 1 / 3


def is_smooth_photograph(picture: Picture, size: int) -> bool:
    """Its flat colours are not drawn ones, and `size` bytes are too few to hold it exactly."""
    sample = packed(_sample(picture))
    unpredictable = (1 - _predictable_share(sample)) * picture.width * picture.height
    if len(_colours(sample)) <= _SMALL_PALETTE or size > _LEAST_EXACT_BYTES * unpredictable:
        return False
    stride = picture.width * picture.height // _EDGE_SAMPLE
    return _crisp_share(shown(picture, np.s_[:: max(stride | 1, 3)])) < _FEWEST_CRISP_EDGES


def might_fit(picture: Picture, size: int) -> bool:
    """Whether lossless WebP could plausibly hold it in `size` bytes.

    It could not for a photograph on a plain background, which this spares the full trial.
    """
    sample = _sample(picture)
    if len(sample) == picture.height:
        return True
    estimate = len(webp.write(sample, webp.PICTURE_SIDE, SERIAL, method=3))
    return bool(estimate * picture.height / len(sample) < _OVERSTATED * size)


def _sample(picture: Picture) -> Pixels:
    runs = max(_SAMPLE // (_RUN * picture.width), 6)
    if _RUN * runs >= picture.height:
        return shown(picture)
    starts = np.linspace(0, picture.height - _RUN, 2 * runs + 1).astype(int)[1::2]
    return shown(picture, (starts[:, None] + np.arange(_RUN)).ravel())


def _colours(sample: Integers) -> Integers:
    return np.unique(sample.ravel()[:: sample.size // 8000 | 1])


def _predictable_share(sample: Integers) -> float:
    """Of the pixels, those that the gradient predictor, left + above − above left, gets exactly."""
    if min(sample.shape) == 1:
        return 0
    across = np.diff(sample, axis=1)
    return float((across[1:] == across[:-1]).mean())


def _crisp_share(rows: Pixels) -> float:
    """Of the changes of colour along the rows, those that are a large step after four equal pixels.

    Text and lines begin so. A lossy codec blurs or rings beside such a step, unless it lies between
    two of its blocks. So the steps at the commonest place in the block grid are not counted.
    """
    same = np.diff(packed(rows), axis=1) == 0
    down, across = np.nonzero(same[:, :-3] & same[:, 1:-2] & same[:, 2:-1] & ~same[:, 3:])
    steps = np.abs(rows[down, across + 4].astype(np.int16) - rows[down, across]).max(axis=1)
    counts = np.bincount(across[steps >= _CRISP_STEP] % _BLOCK_GRID, minlength=_BLOCK_GRID)
    drawn = counts.sum() - (1 + _OFF_GRID) * counts.max()
    return float(drawn / max(np.count_nonzero(~same), 1))
