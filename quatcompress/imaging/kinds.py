"""Naming sound files of kinds that cannot be read, so that they are not called corrupt."""

import re
import struct
from contextlib import suppress
from typing import BinaryIO

from ..errors import QuatcompressError
from . import jpeg, tiff

_PSD_MODES = {
    0: "bitmap",
    1: "grey",
    2: "indexed",
    3: "RGB",
    4: "CMYK",
    7: "multichannel",
    9: "Lab",
}
_BMP_STREAMS = {4: "JPEG", 5: "PNG", 6: "alpha bit fields", 11: "CMYK", 12: "CMYK", 13: "CMYK"}
_JPEG_PROCESSES = {
    **dict.fromkeys((0xC3, 0xCB), "lossless JPEG"),
    **dict.fromkeys((0xC5, 0xC6, 0xC7, 0xCD, 0xCE, 0xCF, 0xDE), "hierarchical JPEG"),
    0xF7: "JPEG-LS",
}


def refusal(kind: str) -> QuatcompressError:
    return QuatcompressError(f"{kind} is not supported; save it as PNG or .npy")


def unsupported(file: BinaryIO, kind: str, error: Exception) -> QuatcompressError | None:
    """For a file that Pillow failed on, the error that names its kind, if that is the reason."""
    name = None
    with suppress(Exception):  # a header too broken to name is corrupt after all
        file.seek(0)
        if kind == "TIFF" and file.read(4) == b"MM\0+":
            name = "big-endian BigTIFF"
        elif kind == "TIFF":
            name = tiff.unsupported_kind(tiff.directories(file)[0], error)
        elif kind == "JPEG":
            name = _jpeg(file.read())
        elif kind in ("PSD", "BMP", "JPEG2000", "HEIF"):
            name = {"PSD": _psd, "BMP": _bmp, "JPEG2000": _jpeg_2000, "HEIF": _heif}[kind](
                file.read(1 << 16)
            )
    return refusal(name) if name else None


def _psd(head: bytes) -> str | None:
    version, channels, depth, mode = struct.unpack_from(">H6xH8xHH", head, 4)
    if version == 2:
        return "Photoshop's large format, PSB,"
    if depth in (16, 32) or (mode == 2 and channels > 1):
        return f"{depth}-bit {_PSD_MODES[mode]} PSD"
    return None


def _bmp(head: bytes) -> str | None:
    size, bits, compression = struct.unpack_from("<I10xHI", head, 14)
    if size == 64 and compression in (3, 4):
        return "OS/2 BMP with Huffman or 24-bit run-length coding"
    if size >= 40 and compression in _BMP_STREAMS:
        return f"BMP with {_BMP_STREAMS[compression]} inside"
    if size >= 40 and compression == 3:
        masks = struct.unpack_from("<3I", head, 54)
        widths = [mask.bit_count() for mask in masks]
        usual = masks[1] in (0x3E0, 0x7E0, 0xFF00, 0xFF0000) and masks[0] != 0x1F
        return None if usual else f"{bits}-bit BMP with {'-'.join(map(str, widths))} bit fields"
    return f"{bits}-bit BMP" if size >= 40 and bits in (2, 48, 64) else None


def _jpeg(data: bytes) -> str | None:
    for marker, body, _ in jpeg.segments(data):
        if marker in _JPEG_PROCESSES:
            return _JPEG_PROCESSES[marker]
        if marker in jpeg.FRAMES:
            if body[0] in (12, 16):
                return f"{body[0]}-bit JPEG"
            if body[5] == 2:
                return "two-channel JPEG"
            return "JPEG that gives its height last" if body[1:3] == b"\0\0" else None
    return None


def _jpeg_2000(head: bytes) -> str | None:
    found = re.search(rb"\xff\x4f\xff\x51.{36}(..)", head, re.S)
    count = int.from_bytes(found[1], "big") if found else 0
    return f"JPEG 2000 with {count} channels" if 4 < count <= 16384 else None


def _heif(head: bytes) -> str | None:
    codecs = {
        b"vvc1": "VVC",
        b"avc1": "H.264",
        b"j2k1": "JPEG 2000",
        b"jpeg": "JPEG",
        b"unci": "raw",
    }
    items = set(re.findall(rb"infe[\x02\x03].{7}(....)", head, re.S))
    names = [name for code, name in codecs.items() if code in items]
    return f"HEIF with {names[0]} pictures" if names and b"hvc1" not in items else None
