"""From .qcz bytes to pictures."""

import os

from ..imaging.picture import Picture, as_stored
from ..imaging.sources import naming, read_source
from ..runtime.blas import single_threaded
from ..runtime.checks import whole_number
from ..runtime.limits import MAX_PIXELS
from .arrays import Pixels
from .container import envelope, extras, patch_layout, whole_layout
from .container.envelope import PATCHES, WHOLE, Container


def read_factors(
    parts: Container, spent: dict[str, float]
) -> patch_layout.Quantised | whole_layout.Whole:
    with single_threaded():
        if WHOLE in parts.sections:
            return whole_layout.read(parts.sections[WHOLE], parts.height, parts.width, spent)
        return patch_layout.read(parts.sections[PATCHES], parts.height, parts.width, spent)


def decode_picture(data: bytes, max_pixels: int) -> Picture:
    parts = envelope.unpack(data, max_pixels)
    metadata = extras.read_metadata(parts)
    with single_threaded():
        factors = read_factors(parts, {})
        alpha = extras.read_alpha(parts)
        if isinstance(factors, whole_layout.Whole):
            pixels = whole_layout.reconstruct(factors)
        else:
            pixels = patch_layout.reconstruct(factors)
    return Picture(as_stored(pixels, parts.grey), parts.grey, alpha, metadata)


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
