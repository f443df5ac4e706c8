"""Pictures to .qcz bytes."""

import os
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from ..errors import QuatcompressError
from ..imaging.invisible import without_invisible
from ..imaging.matrices import scale_warnings
from ..imaging.picture import Picture, Pixels
from ..linalg.frames import Framed
from ..runtime.blas import single_threaded
from ..runtime.limits import DEFAULT_EFFORT, DEFAULT_QUALITY
from ..runtime.threads import ALONE, Crew
from .container import alpha, envelope, webp, whole_layout
from .container.envelope import ALPHA, LOSSLESS, PATCHES, WHOLE, Container
from .container.metadata import metadata_sections
from .encoder import drawn, rate, whole
from .encoder.quantiser import EFFORTS, Encoder
from .options import Options
from .reading import read_given

_LOSSLESS_METHODS = {1: 1, 2: 4, 3: 4, 4: 4, 5: 5}  # libwebp's, by effort


class Encoded(NamedTuple):
    data: bytes
    layout: str
    rank: int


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
) -> bytes:
    """Compress an image to the bytes of a .qcz file.

    `pixels` is a uint8 array of shape (h, w), (h, w, 2), (h, w, 3) or (h, w, 4), or a Pillow image
    or a path, whose metadata is then carried too. `quality` (0 to 100) looks as good as JPEG at the
    same number. Instead, `psnr` is a floor in dB, `size` a cap in bytes, or `lossless` keeps every
    pixel. `tune` is "visual", or "psnr", which is the default with `psnr`. `effort` (1 to 5) trades
    time for size. `exact` keeps the colour under alpha 0. The bytes do not depend on `threads`.

    Raises QuatcompressError for a bad argument, or a target that cannot be met.
    """
    options, crew = Options(quality, psnr, size, effort, tune, lossless, exact), Crew.of(threads)
    notes: list[str] = []
    if isinstance(pixels, Image.Image | str | os.PathLike):
        picture = read_given(pixels, notes, crew)
        notes += scale_warnings(picture)
    else:
        picture = Picture.from_array(pixels)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return encode_picture(prepared(picture, options), options, crew).data


def prepared(picture: Picture, options: Options) -> Picture:
    """What is to be coded, and what the result is measured against."""
    return picture if options.exact else without_invisible(picture)


def encode_picture(picture: Picture, options: Options, crew: Crew) -> Encoded:
    """For a picture that has been `prepared`."""
    if options.lossless:
        return _lossless(picture, options, crew, _LOSSLESS_METHODS[options.effort])

    def exact_within(size: int) -> Encoded | None:
        shown = (
            picture.colour
            if picture.visible is None
            else picture.colour * picture.visible[..., None]
        )
        if not drawn.might_fit(shown, size):
            return None
        del shown
        exact = _lossless(picture, options, crew, _LOSSLESS_METHODS[max(options.effort, 2)])
        return exact if len(exact.data) <= size else None

    if options.size is not None:
        return exact_within(options.size) or _lossy(picture, options, crew)
    try:
        lossy = _lossy(picture, options, crew)
    except QuatcompressError:  # a PSNR out of reach
        if exact := exact_within(4 * picture.colour.size + (64 << 20)):
            return exact
        raise
    return exact_within(len(lossy.data)) or lossy


def _lossy(picture: Picture, options: Options, crew: Crew) -> Encoded:
    beside = _beside(picture, crew)
    with single_threaded():
        encoder = Encoder(picture.colour, options.tune == "visual", EFFORTS[options.effort], crew)
        if options.psnr is not None:
            coded = rate.at_psnr(encoder, options.psnr, picture.visible, picture.grey)
        elif options.size is not None:
            coded = rate.at_size(
                encoder, options.size, len(_pack(picture, {PATCHES: b"", **beside}))
            )
        else:
            coded = rate.at_quality(encoder, options.quality)
    return Encoded(_pack(picture, {PATCHES: coded.section, **beside}), "patches", coded.rank)


def _lossless(picture: Picture, options: Options, crew: Crew, method: int) -> Encoded:
    pixels = picture.colour if picture.alpha is None else np.dstack([picture.colour, picture.alpha])
    if picture.visible is not None:
        pixels *= picture.visible[..., None]
    section = webp.write(pixels, webp.PICTURE_SIDE, crew, exact=options.exact, method=method)
    sections = {LOSSLESS: section, **metadata_sections(picture.metadata)}
    return Encoded(_pack(picture, sections), "lossless", 0)


def encode_whole(
    picture: Picture, result: Framed, rank: int, pixels: Pixels, warnings: list[str]
) -> bytes:
    """Store a solver's `result` for `picture`; `pixels` is that result, rounded."""
    with single_threaded():
        section = whole_layout.write(whole.quantise(result, rank, picture, pixels, warnings))
    return _pack(picture, {WHOLE: section, **_beside(picture, ALONE)})


def _beside(picture: Picture, crew: Crew) -> dict[bytes, bytes]:
    sections = {} if picture.alpha is None else {ALPHA: alpha.write(picture.alpha, crew)}
    return sections | metadata_sections(picture.metadata)


def _pack(picture: Picture, sections: dict[bytes, bytes]) -> bytes:
    inner_alpha = picture.alpha is not None and LOSSLESS in sections
    size = picture.width, picture.height
    return envelope.pack(Container(*size, picture.grey, sections, inner_alpha=inner_alpha))
