"""What Pillow gets wrong in JPEG 2000: missing tiles, a missing end marker, and deep white."""

import struct

import numpy as np
from PIL import Image

from ..errors import QuatcompressError

_START, _TILE, _END = b"\xff\x4f\xff\x51", b"\xff\x90", b"\xff\xd9"


def checked(data: bytes) -> bytes:
    """Refuse a file that lacks a tile. Give one that lacks only its end marker that."""
    start = data.find(_START)
    if start < 0 or len(data) < start + 40:
        return data
    width, height, _, _, across, down, left, top = struct.unpack_from(">8I", data, start + 8)
    position, found = start + 2, set()
    while position + 12 <= len(data) and not data.startswith(_END, position):
        length, tile, size = struct.unpack_from(">HHI", data, position + 2)
        if data.startswith(_TILE, position):
            found.add(tile)
            position = position + size if size else len(data) + 1
        else:
            position += 2 + length
    if across and down and len(found) < -((left - width) // across) * -((top - height) // down):
        raise QuatcompressError(
            "the JPEG 2000 is truncated: some of its tiles are missing; copy it again"
        )
    return data + _END if position == len(data) else data


def may_have_wrapped(image: Image.Image, bits: int) -> bool:
    """Pillow rounds deep colour to 8 bits without clipping, so the brightest comes out as 0."""
    return bits > 8 and len(image.getbands()) > 1 and not np.asarray(image).all()
