"""Pictures to .qcz bytes."""

import math
import os
import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from ..errors import QuatcompressError
from ..imaging.data_range import is_uint16
from ..imaging.decoded import Decoded
from ..imaging.from_pillow import read_argument
from ..imaging.metrics import picture_psnr
from ..imaging.picture import Picture
from ..imaging.read import from_decoded
from ..imaging.read_options import BandsLike, RangeLike
from ..imaging.transparency import without_invisible
from ..runtime.keywords import build
from ..runtime.limits import DEFAULT_EFFORT, DEFAULT_QUALITY
from ..runtime.threads import ThreadPool
from .encoder.layouts import Encoded, encode_lossless, encode_lossy
from .encoder.screen.detection import has_flat_colours
from .encoder.screen.trials import encode_screen_content
from .floor import at_least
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
    data_range: RangeLike | None = None,
    bands: BandsLike | None = None,
    frame: int | None = None,
    variable: str | None = None,
    channel_axis: int | None = None,
    psnr_floor: float | None = None,
) -> bytes:
    """Compress an image to the bytes of a .qcz file.

    Parameters
    ----------
    pixels : array_like, PIL.Image.Image or path
        uint8 or uint16, of shape (h, w), or (h, w, 2 to 4) with any alpha last. The metadata of a
        Pillow image or a file is carried too.
    quality : float
        0 to 100. It looks as good as JPEG at the same number.
    psnr : float, optional
        In place of `quality`: the PSNR to reach, in dB.
    size : int, optional
        In place of `quality`: a cap, in bytes.
    effort : int
        1 to 5. Higher is slower, and smaller.
    tune : {"visual", "psnr"}, optional
        The default is "visual", or "psnr" if `psnr` is given.
    lossless : bool
        In place of `quality`: keep every sample.
    exact : bool
        Keep the colour under alpha 0.
    threads : int, optional
        The default is the available cores. The bytes do not depend on it.
    depth : {8, 16}, optional
        The file's bits a sample. Without it, a deep picture stays deep only if it is `lossless`
        or HDR.
    alpha_quality : float, optional
        0 to 100. Below 100, soft alpha loses detail too. Clear and opaque pixels stay so.
    data_range, bands, frame, variable, channel_axis : optional
        As in `approximate`. With any of them, an array is read as it is there: it may have any real
        values, and none of its bands is alpha.
    psnr_floor : float, optional
        With `quality`: raise that where needed to reach so many dB, and at most 1 dB more.

    Returns
    -------
    bytes

    Raises
    ------
    QuatcompressError
        For a bad argument or file, or a target that cannot be met.

    Examples
    --------
    >>> import numpy as np, quatcompress
    >>> pixels = np.random.default_rng(0).integers(0, 256, (32, 48, 3), np.uint8)
    >>> len(quatcompress.encode(pixels, size=1000)) <= 1000
    True
    """
    options = build(Options, locals())
    pool = ThreadPool.of(threads)
    notes: list[str] = []
    scientific = any(each is not None for each in (data_range, bands, frame, channel_axis))
    if scientific or np.ma.is_masked(pixels) or isinstance(pixels, Image.Image | str | os.PathLike):
        picture = read_argument(pixels, notes, options.reading, pool)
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
    return from_decoded(Decoded.from_picture(Picture.from_array(array, 16)), notes, options.reading)


def prepared(picture: Picture, options: Options) -> Picture:
    """What is to be coded, and what the result is measured against."""
    picture = picture.at_depth(options.depth or picture.depth)
    return picture if options.lossless else without_invisible(picture, options.exact)


def encode_picture(picture: Picture, options: Options, pool: ThreadPool) -> Encoded:
    """For a picture that has been `prepared`."""
    if options.psnr_floor is not None:
        encoded_with = partial(encode_picture, picture, pool=pool)
        return at_least(options.psnr_floor, picture, options, encoded_with, pool)
    if options.lossless:
        return encode_lossless(picture, options, pool)
    if options.psnr is not None and options.psnr > (most := picture_psnr(picture, picture.colour)):
        remedy = ", or add `depth=16`" if picture.depth == 8 and not picture.changed else ""
        raise QuatcompressError(
            f"{options.psnr:g} dB cannot be reached, since reading it at {picture.depth} bits "
            f"leaves {math.floor(most * 100) / 100:.2f} dB; lower `psnr`{remedy}"
        )
    if picture.depth > 8 or not has_flat_colours(picture):
        return encode_lossy(picture, options, pool)
    return encode_screen_content(picture, options, pool)
