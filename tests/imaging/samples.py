"""Files that Pillow cannot write, and a way to read them."""

import io
import struct
import zlib

import numpy as np
import tifffile

from quatcompress.imaging.read import read_picture
from quatcompress.imaging.read_options import ReadOptions


def chunk(name, data):
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


def png(samples, depth, colour_type, *chunks, size=None):
    samples = np.atleast_3d(samples)
    height, width = size or samples.shape[:2]
    bits = (samples.reshape(len(samples), -1, 1) >> np.arange(depth)[::-1]) & 1
    rows = np.packbits(bits.reshape(len(samples), -1).astype(np.uint8), axis=1)
    return b"".join(
        [
            b"\x89PNG\r\n\x1a\n",
            chunk(b"IHDR", struct.pack(">IIBBxxx", width, height, depth, colour_type)),
            *chunks,
            chunk(b"IDAT", zlib.compress(np.pad(rows, ((0, 0), (1, 0))).tobytes())),
            chunk(b"IEND", b""),
        ]
    )


def tiff(samples, photometric, extra=()):
    samples = np.atleast_3d(samples)
    height, width, channels = samples.shape
    tags = {256: width, 257: height, 258: 8 * samples.itemsize, 259: 1, 262: photometric, 273: 8}
    tags |= {277: channels, 278: height, 279: samples.nbytes, **dict(extra)}
    tags[339] = {"u": 1, "i": 2, "f": 3}[samples.dtype.kind]
    entries = b"".join(
        struct.pack("<HHII", tag, 4, 1, value) for tag, value in sorted(tags.items())
    )
    head = b"II*\0" + struct.pack("<I", 8 + samples.nbytes)
    return head + samples.tobytes() + struct.pack("<H", len(tags)) + entries + bytes(4)


def written(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, **options)
    return file.getvalue()


def bands(samples, **options):
    return written(samples, photometric="minisblack", planarconfig="contig", **options)


def no_data(text):
    return {"extratags": [(42113, "s", 0, text, True)]}


def cmyk_profile(lightness=(255, 0)):
    """A printer whose only working ink is black, which takes L* between the two values."""
    ramp = bytes(range(256))
    table = b"".join(bytes([lightness[corner & 1], 128, 128]) for corner in range(16))
    matrix = (np.eye(3) * 65536).astype(">i4").tobytes()
    lut = b"mft1" + bytes(4) + bytes([4, 3, 2, 0]) + matrix + 4 * ramp + table + 3 * ramp
    header = struct.pack(
        ">I4xI4s4s4s12x4s", 144 + len(lut), 0x02100000, b"prtr", b"CMYK", b"Lab ", b"acsp"
    )
    return header.ljust(128, b"\0") + struct.pack(">I4sII", 1, b"A2B0", 144, len(lut)) + lut


def segment(marker, body):
    return struct.pack(">BBH", 0xFF, marker, 2 + len(body)) + body


def bmp(pixel, bits=24, compression=0, masks=(0, 0, 0), space=b"BGRs", ends=(0,) * 12, profile=b""):
    """One pixel, with the longest header."""
    head = struct.pack("<IiiHHI20x3I4x4s", 124, 1, 1, 1, bits, compression, *masks, space)
    head += struct.pack("<12I4xII4x", *ends, 128, len(profile))
    return (
        b"BM"
        + struct.pack("<I4xI", 142 + len(profile), 138)
        + head
        + pixel.ljust(4, b"\0")
        + profile
    )


def read(data, **options):
    """The picture, and its warnings as one string."""
    warnings = []
    return read_picture(io.BytesIO(data), warnings, ReadOptions(**options)), " ".join(warnings)
