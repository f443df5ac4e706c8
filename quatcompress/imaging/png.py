"""What Pillow leaves out of a PNG: checksums on the pixel data, colour chunks, and exact keys."""

import struct
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from ..errors import QuatcompressError
from .picture import Pixels

COLOUR_CHUNKS = {b"gAMA": 4, b"cHRM": 32, b"sRGB": 1, b"cICP": 4}  # with their lengths
_GREY_TYPES, _KEYED_TYPES = (0, 4), {0: 1, 2: 3}


@dataclass(frozen=True)
class PngFacts:
    depth: int
    grey: bool
    key: tuple[int, ...] | None  # the one transparent colour, at the file's own depth
    colour: dict[bytes, bytes]


def inspect(file: BinaryIO) -> PngFacts:
    """Walk every chunk, checking that the file is whole."""
    file.seek(8)
    small: dict[bytes, bytes] = {}
    while b"IEND" not in small:
        length, name = struct.unpack(">I4s", _read(file, 8))
        checksum, data = zlib.crc32(name), b""
        for start in range(0, length, 1 << 20):
            data = _read(file, min(length - start, 1 << 20))
            checksum = zlib.crc32(data, checksum)
        if _read(file, 4) != struct.pack(">I", checksum):
            raise QuatcompressError(
                f"the PNG is corrupt (wrong checksum in its {name.decode('ascii', 'replace')} "
                "chunk); copy or export it again"
            )
        small.setdefault(name, data[:64])
    depth, kind = small[b"IHDR"][8:10]
    key = None
    if len(small.get(b"tRNS", b"")) == 2 * _KEYED_TYPES.get(kind, -1):
        key = struct.unpack(f">{_KEYED_TYPES[kind]}H", small[b"tRNS"])
    return PngFacts(depth, kind in _GREY_TYPES, key, _well_formed(small))


def _well_formed(chunks: Mapping[bytes, bytes]) -> dict[bytes, bytes]:
    return {name: data for name, data in chunks.items() if len(data) == COLOUR_CHUNKS.get(name)}


def colour_chunks(info: Mapping[Any, Any]) -> dict[bytes, bytes]:
    """The colour chunks of an image that Pillow has already opened, from its `info`."""
    chunks = _well_formed(info.get("png_colour", {}))
    for name, key in (b"gAMA", "gamma"), (b"cHRM", "chromaticity"):
        values = np.rint(np.atleast_1d(info.get(key, ())) * 1e5).astype(">u4").tobytes()
        if len(values) == COLOUR_CHUNKS[name]:
            chunks[name] = values
    if "srgb" in info:
        chunks[b"sRGB"] = bytes([info["srgb"]])
    return chunks


def _read(file: BinaryIO, count: int) -> bytes:
    data = file.read(count)
    if len(data) < count:
        raise QuatcompressError("the PNG is truncated; copy or download it again")
    return data


def keyed_alpha(image: Image.Image, file: BinaryIO, key: tuple[int, ...], depth: int) -> Pixels:
    """Alpha from a tRNS key, compared at the file's depth rather than at the depth Pillow gives."""
    samples = np.asarray(image.convert("L") if image.mode == "1" else image)
    if depth < 8:
        samples = samples // (255 // (2**depth - 1))
    elif depth == 16 and image.mode == "RGB":
        # Pillow keeps each sample's high byte. Told that they are little-endian, it keeps the low.
        with Image.open(file, formats=["PNG"]) as again:
            again.tile = [tile._replace(args="RGB;16L") for tile in again.tile]
            samples = samples.astype(np.uint16) << 8 | np.asarray(again)
    opaque = (np.atleast_3d(samples) != np.array(key) % 2**depth).any(axis=2)
    return np.where(opaque, np.uint8(255), np.uint8(0))
