"""The library's `encode` and `decode`."""

import os
import warnings

from numpy.typing import ArrayLike

from .codec.files import Target, decode_picture, encode_patches
from .errors import QuatcompressError
from .imaging.matrices import scale_warnings
from .imaging.picture import Picture, Pixels
from .imaging.reader import read_path
from .imaging.sources import naming, read_source
from .runtime.checks import number, whole_number
from .runtime.limits import DEFAULT_EFFORT, DEFAULT_QUALITY, MAX_PIXELS, MOST_EFFORT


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


def decode(
    data: bytes | bytearray | memoryview | str | os.PathLike[str], *, max_pixels: int = MAX_PIXELS
) -> Pixels:
    """The pixels of a .qcz file, given as bytes or by path: uint8, in the shape `encode` takes.

    Raises FormatError for data that is truncated, altered, foreign, newer than this release, or
    of more than `max_pixels` pixels.
    """
    max_pixels = whole_number("max_pixels", max_pixels, 1)
    if isinstance(data, str | os.PathLike):
        with naming(data):
            return decode_picture(read_source(data), max_pixels).to_array()
    return decode_picture(memoryview(data).tobytes(), max_pixels).to_array()
