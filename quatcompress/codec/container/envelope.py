"""The envelope of a .qcz file: header, length-prefixed sections, checksum."""

import struct
import zlib
from typing import NamedTuple

from ...errors import FormatError, damaged
from ...runtime.limits import check_pixel_count

MAGIC = b"\x89QCZ"
VERSION = 1
HEADER = struct.Struct("<4sBIIIB")  # magic, version, file length, width, height, flags
SECTION = struct.Struct("<cI")
CHECKSUM = struct.Struct("<I")
GREY = 1

PATCHES, WHOLE, ALPHA = b"P", b"W", b"A"
ICC, EXIF, DPI, PNG_COLOUR = b"i", b"e", b"d", b"c"
SECTION_NAMES = {ALPHA: "alpha", ICC: "icc", EXIF: "exif", DPI: "dpi", PNG_COLOUR: "png_colour"}


class Container(NamedTuple):
    width: int
    height: int
    grey: bool
    sections: dict[bytes, bytes]


def pack(container: Container) -> bytes:
    width, height, grey, sections = container
    body = b"".join(SECTION.pack(tag, len(data)) + data for tag, data in sections.items())
    length = HEADER.size + len(body) + CHECKSUM.size
    front = HEADER.pack(MAGIC, VERSION, length, width, height, GREY * grey) + body
    return front + CHECKSUM.pack(zlib.crc32(front))


def unpack(data: bytes, max_pixels: int) -> Container:
    """Check the envelope and split it. Nothing that depends on the dimensions is allocated."""
    _check_envelope(data)
    _, _, _, width, height, flags = HEADER.unpack_from(data)
    if not width or not height:
        raise damaged("it has no pixels")
    if flags & ~GREY:
        raise _newer("sets a flag that this release does not know")
    try:
        check_pixel_count(width, height, max_pixels)
    except ValueError as error:
        raise FormatError(str(error)) from None

    sections: dict[bytes, bytes] = {}
    position, end = HEADER.size, len(data) - CHECKSUM.size
    while position < end:
        if position + SECTION.size > end:
            raise damaged("a section header is cut short")
        tag, length = SECTION.unpack_from(data, position)
        position += SECTION.size + length
        if position > end or tag in sections or not tag.isalpha():
            raise damaged("a section is too long, repeated or misnamed")
        if tag.isupper() and tag not in (PATCHES, WHOLE, ALPHA):
            raise _newer(f"needs a section ({tag.decode()}) that this release does not know")
        sections[tag] = data[position - length : position]
    if (PATCHES in sections) == (WHOLE in sections):
        raise damaged("it must hold exactly one image")
    return Container(width, height, bool(flags), sections)


def _check_envelope(data: bytes) -> None:
    if not data:
        raise FormatError("the file is empty, not a .qcz file; copy it again")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise FormatError("not a .qcz file; make one with quatcompress encode")
    if len(data) > len(MAGIC) and data[len(MAGIC)] > VERSION:
        raise _newer(f"has format version {data[len(MAGIC)]}, and this release reads {VERSION}")
    if len(data) < HEADER.size + CHECKSUM.size:
        raise FormatError(f"the .qcz file is truncated, at {len(data)} bytes; copy it again")
    _, version, length, *_ = HEADER.unpack_from(data)
    if len(data) < length:
        raise FormatError(
            f"the .qcz file is truncated, at {len(data)} of {length} bytes; copy it again"
        )
    if len(data) > length or CHECKSUM.pack(zlib.crc32(data[:-4])) != data[-4:]:
        raise FormatError("the .qcz file is altered or corrupt (its checksum fails); copy it again")
    if version != VERSION:
        raise damaged(f"there is no format version {version}")


def _newer(cause: str) -> FormatError:
    return FormatError(f"the .qcz file is from a newer release: it {cause}; upgrade quatcompress")
