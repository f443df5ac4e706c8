"""Pictures to .qcz bytes."""

import os
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from ..imaging.colour.depth import at_wanted_depth
from ..imaging.from_pillow import read_path_or_image
from ..imaging.picture import Picture, is_uint16, scale_warnings
from ..imaging.transparency import without_invisible
from ..runtime.limits import DEFAULT_EFFORT, DEFAULT_QUALITY
from ..runtime.threads import ThreadPool
from .encoder.layouts import Encoded, encode_lossless, encode_lossy
from .encoder.screen.detection import is_screen_content
from .options import Options


def encode(
    pixels: ArrayLike | Image.Image | str | os.PathLike[str],
    quality: float = DEFAULT_QUALITY,
    psnr: float | None = None,
    size: int | None = None,
    *,
    effort: int = DEFAULT_EFFORT,
    tune: str | None = None,
    lossless: bool = False,
    exact: bool = False,
    threads: int | None = None,
    depth: int | None = None,
    alpha_quality: float | None = None,
) -> bytes:
    """Compress an image to the bytes of a .qcz file.

    `pixels` is a uint8 array of shape (h, w), (h, w, 2), (h, w, 3) or (h, w, 4), or a Pillow image
    or a path, whose metadata is then carried too. `quality` (0 to 100) looks as good as JPEG at the
    same number. Instead, `psnr` is a floor in dB, `size` a cap in bytes, or `lossless` keeps every
    pixel. `tune` is "visual", or "psnr", which is the default with `psnr`. `effort` (1 to 5) trades
    time for size. `exact` keeps the colour under alpha 0. The bytes do not depend on `threads`.

    Alpha is exact, unless `alpha_quality` (0 to 100) is below 100. Even then, pixels that are
    wholly clear or opaque stay so.

    With `depth=16` the file has 16 bits a sample, and takes a uint16 array in full. Without it,
    a deep picture stays deep only if it is `lossless` or HDR.

    Raises QuatcompressError for a bad argument, or a target that cannot be met.
    """
    options = Options(quality, psnr, size, effort, tune, lossless, exact, depth, alpha_quality)
    pool = ThreadPool.of(threads)
    notes: list[str] = []
    if isinstance(pixels, Image.Image | str | os.PathLike):
        picture = read_path_or_image(pixels, notes, options.wanted_depth, pool)
        notes += scale_warnings(picture)
    else:
        picture = _from_array(np.asarray(pixels), options, notes)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return encode_picture(prepared(picture, options), options, pool).data


def _from_array(array: NDArray[Any], options: Options, notes: list[str]) -> Picture:
    """A uint16 array of small values has always been taken as 8-bit, unless `depth` is given."""
    if not is_uint16(array):
        return Picture.from_array(array)
    if options.depth is None and array.max(initial=0) <= 255:
        notes.append("the uint16 values are all below 256, so they are taken as 8-bit; see depth=")
        return Picture.from_array(array)
    return at_wanted_depth(Picture.from_array(array, 16), options.wanted_depth, notes)


def prepared(picture: Picture, options: Options) -> Picture:
    """What is to be coded, and what the result is measured against."""
    picture = picture.at_depth(options.depth or picture.depth)
    return picture if options.exact else without_invisible(picture)


def encode_picture(picture: Picture, options: Options, pool: ThreadPool) -> Encoded:
    """For a picture that has been `prepared`."""
    if options.lossless:
        return encode_lossless(picture, options, pool)
    if picture.depth > 8 or not is_screen_content(picture):
        return encode_lossy(picture, options, pool)
    from .encoder.screen.trials import encode_screen_content  # SciPy's parts are slow to import

    return encode_screen_content(picture, options, pool)
