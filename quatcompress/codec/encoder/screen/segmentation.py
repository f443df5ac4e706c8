"""Finding a screenshot's continuous-tone parts, which are its photographs and gradients.

Those go to the block layout, and the text and flat colours lie over them, as in the mixed raster
content of ITU-T T.44.
"""

import numpy as np

from ....imaging.transparency import extended
from ...arrays import Integers, Mask, Pixels
from .neighbourhoods import background_colours, contrast, dilated, eroded, in_runs, opened, packed

_TILE = 16
# A photographic tile has more colours than this, and none of them on so many of its pixels.
_MOST_COLOURS, _BACKGROUND = 48, 40
_SMOOTH = 6  # the greatest contrast in a gradient, which may be dithered
_NEAR_GRADIENT = 3  # levels: a pixel between letters that is this near is part of it
_LEAST_GRADIENT = 8000  # pixels. Fewer cost less to keep exact
_LEAST_DRAWN = 0.02  # edge pixels outside the continuous tone, for each pixel in it


def continuous_tone(pixels: Pixels) -> Mask | None:
    """None if next to nothing is drawn beside it, as in a photograph on a plain background."""
    colours, local = packed(pixels), contrast(pixels)
    runs = in_runs(colours)
    background = np.isin(colours, background_colours(colours, runs))
    plain = runs | background  # also between letters, where the runs are short
    found = _photographs(colours, plain) & ~(runs & background)
    drawn = (local > _SMOOTH) & ~dilated(found, _TILE + 1)
    if np.count_nonzero(drawn) < _LEAST_DRAWN * np.count_nonzero(found):
        return None
    gradients = _gradients(pixels, local, plain) & ~background
    if np.count_nonzero(gradients) >= _LEAST_GRADIENT:
        found |= gradients
    return None if found.all() else found


def is_mostly_gradient(pixels: Pixels, tone: Mask) -> bool:
    return bool(np.mean(contrast(pixels)[tone] <= _SMOOTH) > 0.75)


def _photographs(colours: Integers, plain: Mask) -> Mask:
    """Groups of photographic tiles, out to where a flat colour begins."""
    from scipy import ndimage  # slow to import

    height, width = colours.shape
    padded = np.pad(colours, ((0, -height % _TILE), (0, -width % _TILE)), "edge")
    tiles = padded.reshape(len(padded) // _TILE, _TILE, -1, _TILE).swapaxes(1, 2)
    tiles = np.sort(tiles.reshape(*tiles.shape[:2], -1))
    has_background = (tiles[..., _BACKGROUND:] == tiles[..., :-_BACKGROUND]).any(axis=2)
    rich = (np.count_nonzero(np.diff(tiles), axis=2) >= _MOST_COLOURS) & ~has_background
    groups = ndimage.binary_propagation(opened(rich, 3), mask=eroded(dilated(rich, 3), 3))
    groups = ndimage.binary_fill_holes(groups)
    inside, near = (
        each.repeat(_TILE, axis=0).repeat(_TILE, axis=1)[:height, :width]
        for each in (eroded(groups, 3), dilated(groups, 3))
    )
    return np.asarray(inside | (near & opened(~plain, 7)))


def _gradients(pixels: Pixels, local: Pixels, plain: Mask) -> Mask:
    """Wide, smooth areas that are not `plain`. Those that are cost little to keep exact."""
    from scipy import ndimage

    smooth, flat = local <= _SMOOTH, dilated(eroded(local == 0, 13), 15)
    share = ndimage.uniform_filter((smooth & ~plain) * np.uint8(100), 9)
    found = opened(smooth & ~flat & eroded(dilated(share > 30, 9), 9), 5)
    found = ndimage.binary_propagation(eroded(found, 9, 25) | eroded(found, 25, 9), mask=found)
    if not found.any():
        return np.zeros_like(plain)
    behind = extended(pixels, found)
    alike = (np.maximum(behind, pixels) - np.minimum(behind, pixels) <= _NEAR_GRADIENT).all(axis=2)
    return np.asarray(found | (dilated(found, 17) & alike & ~flat & (~plain | dilated(found, 3))))
