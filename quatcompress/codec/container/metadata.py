"""The sections that hold metadata."""

import struct
import zlib

from ...errors import QuatcompressError, damaged
from ...imaging.picture import Metadata
from ...imaging.png import COLOUR_CHUNKS
from .envelope import DPI, EXIF, ICC, PNG_COLOUR, Container

METADATA_CAP = 16 << 20  # for the profile, and again for EXIF, once expanded
_DPI = struct.Struct("<2f")


def metadata_sections(metadata: Metadata) -> dict[bytes, bytes]:
    sections = {}
    for tag, name, data in (
        (ICC, "colour profile", metadata.icc),
        (EXIF, "EXIF block", metadata.exif),
    ):
        if data and len(data) > METADATA_CAP:
            raise QuatcompressError(f"the {name} is over the format's 16 MiB; remove it first")
        if data:
            sections[tag] = deflate(data)
    if metadata.dpi:
        sections[DPI] = _DPI.pack(*metadata.dpi)
    if metadata.png_colour:
        sections[PNG_COLOUR] = b"".join(name + data for name, data in metadata.png_colour.items())
    return sections


def read_metadata(container: Container) -> Metadata:
    sections = container.sections
    icc, exif = (inflate(sections[t], METADATA_CAP) if t in sections else None for t in (ICC, EXIF))
    dpi = None
    if DPI in sections:
        if len(sections[DPI]) != _DPI.size:
            raise damaged("its resolution has the wrong length")
        dpi = _DPI.unpack(sections[DPI])
        if not all(0 < value <= 65535 for value in dpi):
            raise damaged("its resolution is out of range")
    chunks, rest = {}, sections.get(PNG_COLOUR, b"")
    while rest:
        name, end = rest[:4], 4 + COLOUR_CHUNKS.get(rest[:4], len(rest))
        if end > len(rest) or name in chunks:
            raise damaged("its PNG colour chunks are malformed")
        chunks[name], rest = rest[4:end], rest[end:]
    return Metadata(icc, exif, dpi, chunks)


def deflate(data: bytes) -> bytes:
    return zlib.compress(data, 7, wbits=-15)


def inflate(data: bytes, cap: int) -> bytes:
    inflater = zlib.decompressobj(wbits=-15)
    try:
        expanded = inflater.decompress(data, cap + 1)
    except zlib.error:
        raise damaged("a compressed section does not expand") from None
    if len(expanded) > cap:
        raise damaged(f"a section expands past its cap of {cap} bytes")
    if not inflater.eof or inflater.unused_data:
        raise damaged("a compressed section ends in the wrong place")
    return expanded
