"""Every other way in which a file can state its colour space, put as a profile or as PNG's chunks.

Each function leaves its finding in the image's `info`, under "icc_profile" or "png_colour".
"""

import re
import struct
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
from PIL import ExifTags, Image

from . import colour

_WHITE_POINT, _PRIMARIES, _TRANSFER_FUNCTION = 318, 319, 301
_D65 = (0.3127, 0.3290)
_JP2_SPACES = {12: None, 16: None, 17: None, 18: None, 14: "Lab", 20: "e-sRGB", 21: "ROMM RGB"}


def from_file(image: Image.Image, file: BinaryIO, warnings: list[str]) -> None:
    read = {
        "AVIF": _avif,
        "BMP": _bmp,
        "GIF": _gif,
        "JPEG2000": _jpeg_2000,
        "PSD": _psd,
        "QOI": _qoi,
    }
    if image.format in read and not image.info.get("icc_profile"):
        file.seek(0)
        if lost := read[image.format](file, image.info):
            warnings.append(f"its colour space ({lost}) is not carried, so colours may be off")


def from_tags(image: Image.Image, tags: Image.Exif | None, grey: bool) -> None:
    """What Pillow has read already: a HEIC's codes, and EXIF's or TIFF's tags."""
    info = image.info
    if info.get("icc_profile") or info.get("png_colour") or image.mode in ("CMYK", "LAB"):
        return
    if codes := info.get("nclx_profile"):
        _coded(codes["color_primaries"], codes["transfer_characteristics"], info)
    if not tags or info.get("png_colour") or image.format not in (None, "JPEG", "MPO", "TIFF"):
        return
    with suppress(TypeError, ValueError, LookupError, ZeroDivisionError, OverflowError):
        details = tags.get_ifd(ExifTags.IFD.Exif) if ExifTags.IFD.Exif in tags else {}
        space = details.get(ExifTags.Base.ColorSpace)
        index = (
            tags.get_ifd(ExifTags.IFD.Interop).get(1) if ExifTags.IFD.Interop in details else None
        )
        if space == 2 or (space != 1 and index == "R03"):
            info["icc_profile"] = colour.adobe_rgb(grey)
        elif space != 1:
            gamma = details.get(ExifTags.Base.Gamma)
            if curve := tags.get(_TRANSFER_FUNCTION):
                length = len(curve) // 3 if len(curve) % 3 == 0 else len(curve)
                gamma = np.log(max(curve[length // 2], 1) / 65535) / np.log(
                    length // 2 / (length - 1)
                )
            points = (
                (*tags.get(_WHITE_POINT, _D65), *tags[_PRIMARIES]) if _PRIMARIES in tags else None
            )
            _described(points, gamma, info)


def _described(points: Any, gamma: Any, info: dict[Any, Any]) -> None:
    """`points` is x and y of white, red, green and blue. Either may be None."""
    chunks = info["png_colour"] = {}
    if points and len(points) == 8 and all(0 <= value <= 1 for value in points):
        chunks[b"cHRM"] = struct.pack(">8I", *(round(float(value) * 1e5) for value in points))
    if gamma and 0.1 < gamma < 10:
        chunks[b"gAMA"] = struct.pack(">I", round(1e5 / float(gamma)))


def _coded(primaries: int, transfer: int, info: dict[Any, Any]) -> None:
    """The codes of ITU-T H.273, unless they just mean sRGB."""
    if primaries not in (1, colour.UNSTATED) or transfer not in colour.SRGB_LIKE:
        primaries = 1 if primaries == colour.UNSTATED else primaries
        transfer = colour.SRGB_TRANSFER if transfer == colour.UNSTATED else transfer
        info["png_colour"] = {b"cICP": bytes([primaries, transfer, 0, 1])}


def _avif(file: BinaryIO, info: dict[Any, Any]) -> None:
    if found := re.search(rb"colrnclx\0(.)\0(.)", file.read(1 << 16), re.S):
        _coded(found[1][0], found[2][0], info)


def _bmp(file: BinaryIO, info: dict[Any, Any]) -> str | None:
    head = file.read(14 + 124).ljust(14 + 124, b"\0")
    size, kind = struct.unpack_from("<I52x4s", head, 14)
    if size >= 124 and kind == b"DEBM":
        start, length = struct.unpack_from("<II", head, 14 + 112)
        file.seek(14 + start)
        info["icc_profile"] = file.read(min(length, 1 << 24)) or None
    elif size >= 124 and kind == b"KNIL":
        return "a profile in another file"
    elif size >= 108 and kind == bytes(4):  # calibrated, which most writers leave all zero
        *ends, _, gamma, _ = struct.unpack_from("<9i3I", head, 14 + 60)
        xyz, points = np.reshape(ends, (3, 3)) / 2**30, None
        if (xyz.sum(axis=1) > 0).all():
            # Writers give either each primary's XYZ, or its x, y and z with no white.
            white = (
                _D65
                if np.allclose(xyz.sum(axis=1), 1, atol=0.01)
                else xyz.sum(axis=0)[:2] / xyz.sum()
            )
            points = (*white, *(xyz[:, :2] / xyz.sum(axis=1, keepdims=True)).ravel())
        _described(points, gamma / 65536, info)
    return None


def _gif(file: BinaryIO, info: dict[Any, Any]) -> None:
    data = file.read()
    position = data.find(b"\x21\xff\x0bICCRGBG1012") + 14
    if position >= 14:
        pieces = []
        while position < len(data) and data[position]:
            pieces.append(data[position + 1 : position + 1 + data[position]])
            position += 1 + data[position]
        info["icc_profile"] = b"".join(pieces) or None


def _jpeg_2000(file: BinaryIO, info: dict[Any, Any]) -> str | None:
    head = file.read(1 << 16)
    found = re.search(rb"(....)colr([\1-\3])..(....)", head, re.S) if b"jp2h" in head else None
    if found and found[2] != b"\1":
        file.seek(found.start(3))
        info["icc_profile"] = file.read(min(max(int.from_bytes(found[1]) - 11, 0), 1 << 24)) or None
    elif found:
        number = int.from_bytes(found[3])
        return _JP2_SPACES.get(number, f"number {number}")
    return None


def _psd(file: BinaryIO, info: dict[Any, Any]) -> str | None:
    return {b"\0\7": "multichannel", b"\0\x08": "duotone"}.get(file.read(26)[24:])


def _qoi(file: BinaryIO, info: dict[Any, Any]) -> str | None:
    """Pillow sets the flag for linear light unless told not to, so it cannot be believed."""
    return "flagged as linear, but taken as sRGB" if file.read(14)[13] == 1 else None
