"""A plain .qcz decoder for undamaged files, written from docs/codec/format.md alone.

It shares no code with the package, so that it checks the specification. Keep it that way.
"""

import io
import struct
import zlib
from itertools import product

import numpy as np
from PIL import Image

from tests.codec.reference_blocks import Blocks, load_model, samples
from tests.codec.reference_symbols import Reader, Stream, Table


def decode_whole(reader, width, height, deep):
    _, p, q, step = reader.take("IIId")
    modes = reader.take(f"{2 * p + q}B")
    stream, table, rows = Stream(reader), Table(load_model(1)["means_prior"]), []
    for mode, length in zip(modes, [height] * p + [width] * q + [3 * q] * p, strict=True):
        rows.append(stream.symbols(table, [mode % 64] * length))
        table.adapt()
    stream.finish()
    rows = [stream.integers(row) for row in rows]
    rows = [row.cumsum() if mode >= 64 else row for row, mode in zip(rows, modes, strict=True)]
    units = [row / (np.linalg.norm(row) or 1) for row in rows[: p + q]]
    left, right = np.reshape(units[:p], (p, height)), np.reshape(units[p:], (q, width))
    core = np.reshape(rows[p + q :], (p, q, 3))
    image = np.dstack([step * left.T @ core[..., c] @ right for c in range(3)])
    return samples(image, deep)


def decode_tiles(reader, width, height, side):
    """Give the RGBA of WebP tiles."""
    pixels = np.zeros((height, width, 4), np.uint8)
    corners = list(product(range(0, height, side), range(0, width, side)))
    for y, x in corners:
        stream = (reader if (y, x) == corners[-1] else reader.part()).rest
        riff = b"WEBPVP8L" + struct.pack("<I", len(stream)) + stream + bytes(len(stream) % 2)
        with Image.open(io.BytesIO(b"RIFF" + struct.pack("<I", len(riff)) + riff)) as tile:
            pixels[y : y + side, x : x + side] = np.asarray(tile.convert("RGBA"))
    return pixels


def decode_deep(reader, width, height, channels):
    (form,) = reader.take("B")
    if form & 8:
        used = zlib.decompress(reader.part().rest, -15)
        levels = np.array([v for v in range(65536) if used[v // 8] >> v % 8 & 1])
    if form & 16:
        stack = decode_tiles(reader, width, channels * height, 2048).astype(int)
        values = np.dstack(np.split(256 * stack[..., 0] + stack[..., 1], channels))
    else:
        values = np.frombuffer(zlib.decompress(reader.rest, -15), ">u2").astype(int)
        values = values.reshape(height, width, channels)
    if form & 7:
        values = np.where(values % 2, -(values + 1) // 2, values // 2)
    for axis in range(2):
        if form >> axis & 1:
            values = values.cumsum(axis)
    if form & 4:
        values[..., [0, 2]] += values[..., [1]]
    values %= 65536
    return (levels[values] if form & 8 else values).astype(np.uint16)


def through_curve(values, knots, deep):
    i, r = np.divmod(values.astype(int) * (len(knots) - 1), 65535)
    knots = np.array([*knots, knots[-1]], int)
    values = (knots[i] * (65535 - r) + knots[i + 1] * r + 32767) // 65535
    return values.astype(np.uint16) if deep else ((values + 128) // 257).astype(np.uint8)


def decode_alpha(reader, width, height, deep):
    (method,) = reader.take("B")
    if method == 4:
        return decode_deep(reader, width, height, 1)[..., 0]
    if method == 3:
        return samples(decode_tiles(reader, width, height, 2048)[..., 0], deep)
    alpha = np.frombuffer(zlib.decompress(reader.rest, -15), np.uint8).reshape(height, width)
    for axis in range(method):
        alpha = alpha.cumsum(axis, dtype=np.uint8)
    return samples(alpha, deep)


class File:
    """An envelope, and the block layout inside it (or None)."""

    def __init__(self, data):
        reader, self.sections, self.blocks = Reader(data[:-4]), {}, None
        version, *self.size, self.flags = reader.take("4xB4xIIB")
        while reader.rest:
            (tag,) = reader.take("c")
            self.sections[tag.decode()] = reader.part().rest
        self.deep = bool(self.flags & 4)
        if "P" in self.sections:
            self.blocks = Blocks(Reader(self.sections["P"]), version, *self.size)

    def colour(self, rgb):
        return rgb[..., 0] if self.flags & 1 else rgb

    def toned(self, draw):
        if "T" not in self.sections:
            return draw(self.deep)
        return through_curve(draw(True), np.frombuffer(self.sections["T"], "<u2"), self.deep)

    def decode(self):
        readers = {tag: Reader(content) for tag, content in self.sections.items()}
        alpha = decode_alpha(readers["A"], *self.size, self.deep) if "A" in readers else None
        if "B" in readers:
            grey = Blocks(readers["B"], 2, *self.size).pixels(True)[..., 0]
            lossy = through_curve(grey, [0, 0, 32768, 65535, 65535], self.deep)
            alpha = np.where(alpha == samples(np.array(128), self.deep), lossy, alpha)
        if "D" in readers:
            rgb = decode_deep(readers["D"], *self.size, 1 if self.flags & 1 else 3)
        elif "W" in readers:
            rgb = decode_whole(readers["W"], *self.size, self.deep)
        elif "L" in readers:
            rgb, cover = np.dsplit(decode_tiles(readers["L"], *self.size, 16383), [3])
            if self.blocks:
                rgb = np.where(cover > 0, rgb, self.toned(self.blocks.pixels))
            elif self.flags & 2:
                alpha = cover[..., 0]
        else:
            rgb = self.toned(self.blocks.pixels)
        return self.colour(rgb), alpha

    def preview(self):
        """Give the colour at a pixel for each block. Only the block layout specifies one."""
        return self.colour(self.toned(self.blocks.preview))


def decode(data):
    """Give the colour (grey or RGB) and the alpha (or None) of a file's bytes."""
    return File(data).decode()
