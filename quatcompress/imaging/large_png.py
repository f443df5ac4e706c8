"""Writing a large PNG's pixels on several threads, which Pillow cannot do."""

import struct
import zlib

import numpy as np

from ..runtime.threads import Crew
from .picture import Picture

FROM_PIXELS = 1_000_000
_STRIP_BYTES = 1_500_000
_UP = 2  # the filter that takes each byte from the one above


def with_pixels(shell: bytes, picture: Picture, crew: Crew) -> bytes:
    """`shell` is a PNG of one pixel, with the picture's mode and metadata."""
    planes = [picture.colour[..., :1] if picture.grey else picture.colour]
    planes += [] if picture.alpha is None else [picture.alpha[..., None]]
    rows = max(_STRIP_BYTES // (3 * picture.width), 1)

    def pack(first: int) -> tuple[bytes, int, int]:
        top, last = max(first - 1, 0), first + rows >= picture.height
        lines = np.concatenate([plane[top : first + rows] for plane in planes], axis=2)
        lines = lines.reshape(len(lines), -1)
        filtered = np.full((len(lines), 1 + lines.shape[1]), _UP, np.uint8)
        filtered[0, 1:] = lines[0]
        np.subtract(lines[1:], lines[:-1], out=filtered[1:, 1:])
        data = filtered[first - top :].data
        # A photograph has runs but no repeats, and finding only runs is several times quicker.
        drawn = np.count_nonzero(filtered[::8]) < filtered[::8].size / 4
        packer = zlib.compressobj(3, wbits=-15, strategy=0 if drawn else zlib.Z_RLE)
        packed = packer.compress(data) + packer.flush(zlib.Z_FINISH if last else zlib.Z_SYNC_FLUSH)
        return _chunk(b"IDAT", packed), zlib.adler32(data), data.nbytes

    strips = crew.map("writing", pack, range(0, picture.height, rows))
    low, high = 1, 0
    for _, checksum, length in strips:  # Adler-32 of the whole, from that of each strip
        low, high = (
            (low + (checksum & 65535) - 1) % 65521,
            (high + (checksum >> 16) + length * (low - 1)) % 65521,
        )
    position = 33
    while shell[position + 4 : position + 8] != b"IDAT":
        position += 12 + int.from_bytes(shell[position : position + 4])
    head = _chunk(b"IHDR", struct.pack(">II", picture.width, picture.height) + shell[24:29])
    start, end = _chunk(b"IDAT", b"\x78\x01"), _chunk(b"IDAT", struct.pack(">HH", high, low))
    return b"".join(
        [shell[:8], head, shell[33:position], start, *(s[0] for s in strips), end, shell[-12:]]
    )


def _chunk(name: bytes, data: bytes) -> bytes:
    return b"".join(
        [len(data).to_bytes(4), name, data, zlib.crc32(data, zlib.crc32(name)).to_bytes(4)]
    )
