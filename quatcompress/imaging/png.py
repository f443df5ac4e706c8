"""What Pillow gets wrong in a PNG: checksums, missing rows, large text, colour chunks and keys."""

import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..errors import QuatcompressError
from ..runtime.limits import METADATA_CAP, MOST_ENTRIES
from .annotations import over_cap
from .picture import Pixels, Text

COLOUR_CHUNKS = {b"gAMA": 4, b"cHRM": 32, b"sRGB": 1, b"cICP": 4}  # with their lengths
_GREY_TYPES, _KEYED_TYPES = (0, 4), {0: 1, 2: 3}
_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}
_TEXT = (b"tEXt", b"zTXt", b"iTXt")
_FOR_PILLOW = (b"tRNS", b"acTL", b"fcTL", b"fdAT", b"eXIf", b"pHYs")  # besides the critical chunks
_ADAM7 = (
    (0, 0, 8, 8),
    (4, 0, 8, 8),
    (0, 4, 4, 8),
    (2, 0, 4, 4),
    (0, 2, 2, 4),
    (1, 0, 2, 2),
    (0, 1, 1, 2),
)


@dataclass
class Png:
    """A file taken apart. `plain` is the same picture, with only the chunks that Pillow needs."""

    plain: bytes = b""
    small: dict[bytes, bytes] = field(default_factory=dict)  # the start of each kind of chunk
    info: dict[str, Any] = field(default_factory=dict)

    @property
    def depth(self) -> int:
        return self.small[b"IHDR"][8]

    @property
    def grey(self) -> bool:
        return self.small[b"IHDR"][9] in _GREY_TYPES

    @property
    def key(self) -> tuple[int, ...] | None:
        """The one transparent colour, at the file's own depth."""
        count, stored = _KEYED_TYPES.get(self.small[b"IHDR"][9], -1), self.small.get(b"tRNS", b"")
        return struct.unpack(f">{count}H", stored) if len(stored) == 2 * count else None


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Each whole chunk's name, and all of it from its length to its checksum."""
    position, view = 8, memoryview(data)
    while position + 12 <= len(data):
        length, name = struct.unpack_from(">I4s", data, position)
        if position + length + 12 > len(data) or name == b"IEND" or not name.isalpha():
            return
        yield name, view[position : position + length + 12]
        position += length + 12


def parse(data: bytes, warnings: list[str]) -> Png:
    png, kept, texts = Png(), [memoryview(data)[:8]], list[Text]()
    room = 3 * METADATA_CAP  # text holds XMP and IPTC too, each of which has its own cap
    for name, chunk in _chunks(data):
        body, needed = chunk[8:-4], name[:1].isupper() or name in _FOR_PILLOW[:4]
        if chunk[-4:] != struct.pack(">I", zlib.crc32(chunk[4:-4])):
            if needed:
                raise QuatcompressError(
                    f"the PNG is corrupt (wrong checksum in its {name.decode()} chunk); "
                    "copy or export it again"
                )
            warnings.append(f"the PNG's {name.decode()} chunk is damaged, and was left out")
            continue
        png.small.setdefault(name, bytes(body[:64]))
        if needed or name in _FOR_PILLOW[4:5] or (name == b"pHYs" and len(body) == 9):
            kept.append(chunk)
        elif name == b"iCCP":
            png.info["icc_profile"] = None  # which is how Pillow says that it is broken
            with suppress(zlib.error, ValueError):
                png.info["icc_profile"] = _expanded(
                    bytes(body).partition(b"\0")[2][1:], METADATA_CAP
                )
        elif name in _TEXT and room > 0:
            try:
                texts.append(_text(name, bytes(body), room))
                room -= len(texts[-1].text) if len(texts) <= MOST_ENTRIES + 8 else room
            except OverflowError:
                room = 0
                warnings.append(over_cap("PNG text"))
            except (zlib.error, ValueError, IndexError):
                warnings.append(f"the PNG's {name.decode()} chunk is damaged, and was left out")
    if b"CgBI" in png.small:
        raise QuatcompressError(
            "Apple's CgBI variant of PNG is not supported; save it as plain PNG"
        )
    if len(png.small.get(b"IHDR", b"")) < 13 or b"IDAT" not in png.small:
        raise QuatcompressError("the PNG is truncated or corrupt; copy or download it again")
    png.plain = b"".join([*kept, b"\0\0\0\0IEND\xaeB`\x82"])
    png.info |= {"texts": tuple(texts), "png_colour": _well_formed(png.small)}
    return png


class _TooLarge(OverflowError, ValueError):
    """A chunk that expands past its cap."""


def _expanded(data: bytes, cap: int) -> bytes:
    inflater = zlib.decompressobj()
    expanded = inflater.decompress(data, cap + 1)
    if len(expanded) > cap:
        raise _TooLarge
    if not inflater.eof:
        raise ValueError("cut short")
    return expanded


def _text(name: bytes, body: bytes, cap: int) -> Text:
    keyword, rest = body.split(b"\0", 1)
    if not 0 < len(keyword) < 80:
        raise ValueError("no keyword")
    if name != b"iTXt":
        text = _expanded(rest[1:], cap) if name == b"zTXt" else rest
        return Text(keyword.decode("latin-1"), text.decode("latin-1"))
    language, translated, text = rest[2:].split(b"\0", 2)
    parts = _expanded(text, cap) if rest[0] else text, language, translated
    return Text(keyword.decode("latin-1"), *(part.decode(errors="replace") for part in parts))


def check_whole(png: Png, image: Image.Image) -> None:
    """Pillow leaves the rows black where a frame's data ends early."""
    width, height, depth, kind, interlaced = struct.unpack(">IIBB2xB", png.small[b"IHDR"][:13])
    if not interlaced and b"acTL" not in png.small:
        last_row = image.crop((0, height - 1, width, height))
        if np.asarray(last_row).any():
            return
    frames: list[tuple[int, int, list[memoryview]]] = [(width, height, [])]
    for name, chunk in _chunks(png.plain):
        if name == b"fcTL" and frames[0][2]:
            frames.append((int.from_bytes(chunk[12:16]), int.from_bytes(chunk[16:20]), []))
        elif name in (b"IDAT", b"fdAT"):
            frames[-1][2].append(chunk[8 + 4 * (name == b"fdAT") : -4])
    for width, height, pieces in frames[: image.tell() + 1]:
        passes = _ADAM7 if interlaced else ((0, 0, 1, 1),)
        sizes = [(len(range(x, width, dx)), len(range(y, height, dy))) for x, y, dx, dy in passes]
        needed = sum(
            rows * (1 - (-across * depth * _CHANNELS[kind] // 8))
            for across, rows in sizes
            if across
        )
        inflater = zlib.decompressobj()
        for piece in pieces:
            for start in range(0, len(piece), 1 << 14):
                needed -= (
                    len(inflater.decompress(piece[start : start + (1 << 14)], needed))
                    if needed
                    else 0
                )
        if needed:
            raise QuatcompressError(
                "the PNG is truncated: some of its rows are missing; export it again"
            )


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


def low_bytes(file: BinaryIO) -> NDArray[np.uint8]:
    """Of 16-bit colour, Pillow keeps each high byte. Told that it is little-endian, the low."""
    with Image.open(file, formats=["PNG"]) as again:
        grey_and_alpha = again.tile[0].args == "LA;16B"
        mode = "RGBA" if grey_and_alpha else f"{again.mode};16L"
        again.tile = [tile._replace(args=mode) for tile in again.tile]
        return np.asarray(again)[..., [1, 1, 1, 3] if grey_and_alpha else slice(None)]


def keyed_alpha(image: Image.Image, file: BinaryIO, key: tuple[int, ...], depth: int) -> Pixels:
    """Alpha from a tRNS key, compared at the file's depth rather than at the depth Pillow gives."""
    samples = np.asarray(image.convert("L") if image.mode == "1" else image)
    if depth < 8:
        samples = samples // (255 // (2**depth - 1))
    elif depth == 16 and image.mode == "RGB":
        samples = samples.astype(np.uint16) << 8 | low_bytes(file)
    opaque = (np.atleast_3d(samples) != np.array(key) % 2**depth).any(axis=2)
    return np.where(opaque, np.uint8(255), np.uint8(0))
