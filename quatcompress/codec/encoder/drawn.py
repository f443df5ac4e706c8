"""Telling, cheaply, whether a picture might be smaller stored exactly."""

import numpy as np

from ...runtime.threads import ALONE
from ..arrays import Pixels
from ..container import webp

_RUN, _SAMPLE = 16, 40_000  # rows taken together, and about how many pixels in all
_PALETTE = 256
_OVERSTATED = 12  # a sample cannot show the repeats, such as letters, that the whole picture has


def might_fit(pixels: Pixels, size: int) -> bool:
    """Whether `pixels` are drawn, and lossless WebP could plausibly hold them in `size` bytes."""
    height, width, _ = pixels.shape
    runs = max(_SAMPLE // (_RUN * width), 6)
    starts = np.linspace(0, height, 2 * runs + 1).astype(int)[1::2]
    whole = _RUN * runs >= height
    sample = pixels if whole else np.vstack([pixels[start : start + _RUN] for start in starts])
    if not webp.supported() or not _is_drawn(sample):
        return False
    if whole:
        return True
    estimate = len(webp.write(sample, webp.PICTURE_SIDE, ALONE, method=1)) * height / len(sample)
    return bool(estimate < _OVERSTATED * size)


def _is_drawn(sample: Pixels) -> bool:
    """It has few colours, or a third of its pixels follow exactly from their neighbours."""
    packed = (
        sample[..., 0]
        | sample[..., 1].astype(np.int32) << 8
        | sample[..., 2].astype(np.int32) << 16
    )
    colours = np.unique(packed.ravel()[:: packed.size // 8000 | 1])
    grey = (colours == (colours & 255) * 0x10101).all()
    if len(colours) <= (_PALETTE // 4 if grey else _PALETTE):
        return True
    across = np.diff(packed, axis=1)
    return min(packed.shape) > 1 and bool((across[1:] == across[:-1]).mean() > 1 / 3)
