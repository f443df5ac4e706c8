"""Pictures to .qcz bytes."""

import os
import warnings
from dataclasses import dataclass
from typing import NamedTuple

from numpy.typing import ArrayLike

from ..errors import QuatcompressError
from ..imaging.matrices import scale_warnings
from ..imaging.picture import Picture, Pixels, as_stored
from ..linalg.frames import Framed
from ..runtime.blas import single_threaded
from ..runtime.checks import number, whole_number
from ..runtime.limits import DEFAULT_EFFORT, DEFAULT_QUALITY, MOST_EFFORT
from .container import envelope, extras, patch_layout, whole_layout
from .container.envelope import PATCHES, WHOLE, Container
from .encoder import rate, whole
from .encoder.quantiser import EFFORTS, Encoder
from .reading import read_path


@dataclass(frozen=True)
class Target:
    """What an encode aims at: `psnr` or `size` if one is set, and otherwise `quality`."""

    quality: float
    psnr: float | None = None
    size: int | None = None


class Encoded(NamedTuple):
    data: bytes
    rank: int
    pixels: Pixels  # the colour that a decoder gives, height × width × 3


def encode(
    pixels: ArrayLike | str | os.PathLike[str],
    quality: float = DEFAULT_QUALITY,
    psnr: float | None = None,
    size: int | None = None,
    *,
    effort: int = DEFAULT_EFFORT,
) -> bytes:
    """Compress an image to the bytes of a .qcz file.

    `pixels` is a uint8 array of shape (h, w), (h, w, 2), (h, w, 3) or (h, w, 4), or the path of an
    image, whose colour profile and EXIF are then carried too. `quality` (0 to 100) gives about the
    PSNR of JPEG at the same number. Instead, `psnr` is a floor in dB, or `size` a cap in bytes.
    `effort` (1 to 5) trades time for size.

    Raises QuatcompressError for a bad argument, or a target that cannot be met.
    """
    notes: list[str] = []
    if isinstance(pixels, str | os.PathLike):
        picture = read_path(pixels, notes)
        notes += scale_warnings(picture)
    else:
        picture = Picture.from_array(pixels)
    return encode_picture(picture, notes, quality, psnr, size, effort)


def encode_picture(
    picture: Picture,
    notes: list[str],
    quality: float,
    psnr: float | None,
    size: int | None,
    effort: int,
) -> bytes:
    """`encode`, for a picture that was read with the warnings in `notes`."""
    if psnr is not None and size is not None:
        raise QuatcompressError("psnr and size are both set; give one of them")
    target = Target(
        number("quality", quality, 0, 100),
        None if psnr is None else number("psnr", psnr, 0),
        None if size is None else whole_number("size", size, 0),
    )
    effort = whole_number("effort", effort, 1, MOST_EFFORT)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return encode_patches(picture, target, effort).data


def encode_patches(picture: Picture, target: Target, effort: int) -> Encoded:

    beside = extras.extra_sections(picture)
    with single_threaded():
        encoder = Encoder(picture.colour, EFFORTS[effort])
        if target.psnr is not None:
            image, pixels = rate.at_psnr(encoder, target.psnr)
        elif target.size is not None:
            overhead = len(_pack(picture, {PATCHES: b"", **beside}))
            image, pixels = rate.at_size(encoder, target.size, overhead)
        else:
            image, pixels = rate.at_quality(encoder, target.quality)
        del encoder
        data = _pack(picture, {PATCHES: patch_layout.write(image), **beside})
    return Encoded(data, image.rank, as_stored(pixels, picture.grey))


def encode_whole(
    picture: Picture, result: Framed, rank: int, pixels: Pixels, warnings: list[str]
) -> bytes:
    """Store a solver's `result` for `picture`; `pixels` is that result, rounded."""
    with single_threaded():
        section = whole_layout.write(whole.quantise(result, rank, picture, pixels, warnings))
    return _pack(picture, {WHOLE: section, **extras.extra_sections(picture)})


def _pack(picture: Picture, sections: dict[bytes, bytes]) -> bytes:
    return envelope.pack(Container(picture.width, picture.height, picture.grey, sections))
