"""Windows and OS/2 bitmaps. Pillow passes over the colour space in the longer headers."""

import struct

import numpy as np

from ...runtime.limits import METADATA_CAP
from ..colour import tags
from ..decoded import Decoded
from . import base

_START = 14  # of the bitmap header, after the file's
_V4, _V5 = 108, 124  # lengths of that header
_COMPRESSIONS = {4: "JPEG", 5: "PNG", 6: "alpha bit fields", 11: "CMYK", 12: "CMYK", 13: "CMYK"}


class Reader(base.Reader):
    def amend(self, decoded: Decoded) -> None:
        header = self.read(_V5, _START).ljust(_V5, b"\0")
        size, space = struct.unpack_from("<I52x4s", header)
        if size >= _V5 and space == b"DEBM":  # "MBED": an embedded profile
            offset, length = struct.unpack_from("<II", header, 112)
            decoded.metadata.icc = self.read(min(length, METADATA_CAP), _START + offset)
        elif size >= _V5 and space == b"KNIL":  # "LINK"
            self.warnings.append(tags.not_carried("a profile in another file"))
        elif size >= _V4 and space == bytes(4):  # calibrated, which most writers leave all zero
            *primaries, _, gamma, _ = struct.unpack_from("<9i3I", header, 60)
            points = _chromaticities(primaries)
            decoded.metadata.colour_tags = tags.from_chromaticities(
                points, _exponent(gamma / 65536)
            )

    def unsupported_variant(self, error: Exception) -> str | None:
        size, bits, compression = struct.unpack("<I10xHI", self.read(20, _START))
        if size == 64 and compression in (3, 4):
            return "OS/2 BMP with Huffman or 24-bit run-length coding"
        if size >= 40 and compression in _COMPRESSIONS:
            return f"BMP with {_COMPRESSIONS[compression]} inside"
        if size >= 40 and compression == 3:
            masks = struct.unpack("<3I", self.read(12, _START + 40))
            widths = "-".join(str(mask.bit_count()) for mask in masks)
            usual = masks[1] in (0x3E0, 0x7E0, 0xFF00, 0xFF0000) and masks[0] != 0x1F
            return None if usual else f"{bits}-bit BMP with {widths} bit fields"
        return f"{bits}-bit BMP" if size >= 40 and bits in (2, 48, 64) else None


def _exponent(stored: float) -> float:
    """Some writers store 1/2.2 for 2.2. No display has an exponent below 1."""
    return 1 / stored if 0 < stored < 1 else stored


def _chromaticities(primaries: list[int]) -> tuple[float, ...] | None:
    """Writers give either each primary's XYZ, or its x, y and z with no white point."""
    xyz = np.reshape(primaries, (3, 3)) / 2**30
    sums = xyz.sum(axis=1, keepdims=True)
    if (sums <= 0).any():
        return None
    white = tags.D65 if np.allclose(sums, 1, atol=0.01) else xyz.sum(axis=0)[:2] / xyz.sum()
    return (*white, *(xyz[:, :2] / sums).ravel())


class Writer(base.Writer):
    holds = ("dpi",)
