"""The envelope of a .qcz file: header, length-prefixed sections, checksum."""

import struct
import zlib
from typing import NamedTuple

from ...errors import LFS_POINTER, ONLY_A_POINTER, FormatError, damaged
from ...runtime.limits import check_pixel_count

MAGIC = b"\x89QCZ"
VERSION = 3  # the newest. A file has the oldest version, from 2, that can hold it
HEADER = struct.Struct("<4sBIIIB")  # magic, version, file length, width, height, flags
SECTION = struct.Struct("<cI")
CHECKSUM = struct.Struct("<I")
GREY, INNER_ALPHA, DEEP = 1, 2, 4
_FLAGS = {1: GREY, 2: GREY | INNER_ALPHA, 3: GREY | INNER_ALPHA | DEEP}  # by version

BLOCKS, WHOLE, LOSSLESS, DEEP_SAMPLES = b"P", b"W", b"L", b"D"
ALPHA, LOSSY_ALPHA, TONE_CURVE = b"A", b"B", b"T"
_REQUIRED_TAGS = {1: b"PWA", 2: b"PWAL", 3: b"PWALDBT"}  # by version
_LAST_MODEL_OF_VERSION_2 = 4
# By the sections that hold the image. "patches" is the released name of the block layout.
LAYOUTS = {b"P": "patches", b"W": "whole", b"L": "lossless", b"D": "lossless", b"PL": "mixed"}
REDUCED = b"r"  # says that the lossless section's pixels were given fewer colours first
ICC, EXIF, DPI, PNG_COLOUR = b"i", b"e", b"d", b"c"
XMP, IPTC, TEXT, COMMENTS = b"x", b"p", b"t", b"m"
SECTION_NAMES = {
    XMP: "xmp",
    IPTC: "iptc",
    TEXT: "text",
    COMMENTS: "comments",
    LOSSLESS: "pixels",
    DEEP_SAMPLES: "pixels",
    REDUCED: "pixels",
    ALPHA: "alpha",
    LOSSY_ALPHA: "alpha",
    TONE_CURVE: "tone_curve",
    ICC: "icc",
    EXIF: "exif",
    DPI: "dpi",
    PNG_COLOUR: "png_colour",
}


class Container(NamedTuple):
    width: int
    height: int
    grey: bool
    sections: dict[bytes, bytes]
    version: int = 2
    inner_alpha: bool = False  # the lossless section holds the alpha too
    depth: int = 8

    @property
    def layout(self) -> str:
        tags = _image_tags(self.sections)
        return "palette" if tags == LOSSLESS and REDUCED in self.sections else LAYOUTS[tags]

    @property
    def has_transform(self) -> bool:
        """Whether it has quantised coefficients, and not only samples."""
        return BLOCKS in self.sections or WHOLE in self.sections

    @property
    def has_alpha(self) -> bool:
        return self.inner_alpha or ALPHA in self.sections


def _image_tags(sections: dict[bytes, bytes]) -> bytes:
    return b"".join(tag for tag in (BLOCKS, WHOLE, LOSSLESS, DEEP_SAMPLES) if tag in sections)


def oldest_version(sections: dict[bytes, bytes], depth: int) -> int:
    """That we write and that can hold these, so that as many releases as possible open the file."""
    new = any(tag.isupper() and tag not in _REQUIRED_TAGS[2] for tag in sections)
    return 3 if new or depth > 8 or _has_later_model(sections) else 2


def _has_later_model(sections: dict[bytes, bytes]) -> bool:
    return sections.get(BLOCKS, b"")[:1] > bytes([_LAST_MODEL_OF_VERSION_2])


def pack(container: Container) -> bytes:
    width, height, grey, sections, version, inner_alpha, depth = container
    body = b"".join(SECTION.pack(tag, len(data)) + data for tag, data in sections.items())
    length = HEADER.size + len(body) + CHECKSUM.size
    flags = GREY * grey | INNER_ALPHA * inner_alpha | DEEP * (depth > 8)
    front = HEADER.pack(MAGIC, version, length, width, height, flags) + body
    return front + CHECKSUM.pack(zlib.crc32(front))


def unpack(data: bytes, max_pixels: int) -> Container:
    """Check the envelope and split it. Nothing that depends on the dimensions is allocated."""
    _check_envelope(data)
    _, version, _, width, height, flags = HEADER.unpack_from(data)
    if not width or not height:
        raise damaged("it has no pixels")
    if flags & ~_FLAGS[version]:
        raise newer("sets a flag that this release does not know")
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
        if tag.isupper() and tag not in _REQUIRED_TAGS[version]:
            raise newer(f"needs a section ({tag.decode()}) that this release does not know")
        sections[tag] = data[position - length : position]
    if version == 2 and _has_later_model(sections):
        raise newer("needs a model that this release does not know")
    if _image_tags(sections) not in LAYOUTS:
        raise damaged("it must hold exactly one image")
    if flags & INNER_ALPHA and (ALPHA in sections or _image_tags(sections) != LOSSLESS):
        raise damaged("its alpha is in two places, or none")
    depth = 16 if flags & DEEP else 8
    if (LOSSLESS if flags & DEEP else DEEP_SAMPLES) in sections:
        raise damaged("its exact pixels are not of its depth")
    if TONE_CURVE in sections and BLOCKS not in sections:
        raise damaged("it has a tone curve but no block layout")
    if LOSSY_ALPHA in sections and ALPHA not in sections:
        raise damaged("its lossy alpha lacks the exact part")
    return Container(
        width, height, bool(flags & GREY), sections, version, bool(flags & INNER_ALPHA), depth
    )


def _check_envelope(data: bytes) -> None:
    if not data:
        raise FormatError("the file is empty, not a .qcz file; copy it again")
    if data[: len(LFS_POINTER)] == LFS_POINTER:
        raise FormatError(ONLY_A_POINTER)
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise FormatError("not a .qcz file; make one with quatcompress encode")
    if len(data) > len(MAGIC) and data[len(MAGIC)] > VERSION:
        raise newer(
            f"has format version {data[len(MAGIC)]}, and this release reads up to {VERSION}"
        )
    if len(data) < HEADER.size + CHECKSUM.size:
        raise FormatError(f"the .qcz file is truncated, at {len(data)} bytes; copy it again")
    _, version, length, *_ = HEADER.unpack_from(data)
    if len(data) < length:
        raise FormatError(
            f"the .qcz file is truncated, at {len(data)} of {length} bytes; copy it again"
        )
    if len(data) > length or CHECKSUM.pack(zlib.crc32(data[:-4])) != data[-4:]:
        raise FormatError("the .qcz file is altered or corrupt (its checksum fails); copy it again")
    if not version:
        raise damaged(f"there is no format version {version}")


def newer(cause: str) -> FormatError:
    return FormatError(f"the .qcz file is from a newer release: it {cause}; upgrade quatcompress")
