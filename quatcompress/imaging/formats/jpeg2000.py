"""JPEG 2000. Pillow overlooks missing tiles and the colour box, and spoils deep white."""

import io
import re
import struct

import numpy as np
from PIL import Image

from ...errors import QuatcompressError
from ...runtime.limits import METADATA_CAP
from ..colour import tags
from ..colour.depth import stretched
from ..decoded import Decoded
from ..metadata import xmp
from ..picture import Picture, rescaled
from . import base

_START, _TILE, _END = b"\xff\x4f\xff\x51", b"\xff\x90", b"\xff\xd9"  # SOC and SIZ, SOT, EOC
# By their numbers in the colour box. Pillow handles those that are None.
_SPACES = {12: None, 16: None, 17: None, 18: None, 14: "Lab", 20: "e-sRGB", 21: "ROMM RGB"}


class Reader(base.Reader):
    components = 0

    def check(self) -> None:
        """Refuse a file that lacks a tile, and complete one that lacks only its end marker."""
        data = self.read()
        start = data.find(_START)
        if start < 0 or len(data) < start + 43:
            return
        width, height, _, _, across, down, left, top = struct.unpack_from(">8I", data, start + 8)
        self.components, precision = struct.unpack_from(">HB", data, start + 40)
        self.bits = (precision & 127) + 1
        position, tiles = start + 2, set()
        while position + 12 <= len(data) and not data.startswith(_END, position):
            length, tile, size = struct.unpack_from(">HHI", data, position + 2)
            if data.startswith(_TILE, position):
                tiles.add(tile)
                position = position + size if size else len(data) + 1
            else:
                position += 2 + length
        if across and down and len(tiles) < -((left - width) // across) * -((top - height) // down):
            raise QuatcompressError(
                "the JPEG 2000 is truncated: some of its tiles are missing; copy it again"
            )
        if position == len(data):
            self.file = io.BytesIO(data + _END)

    def amend(self, decoded: Decoded) -> None:
        image, metadata, head = decoded.image, decoded.metadata, self.read(1 << 16)
        if self.bits > 8 and len(image.getbands()) > 1:
            self._read_deep_colour(decoded)
        elif 8 < self.bits < 16:  # Pillow shifts grey up to 16 bits
            decoded.white = (2**self.bits - 1) << (16 - self.bits)
        metadata.xmp = metadata.xmp or xmp.find(self.read())
        box = re.search(rb"(....)colr([\1-\3])..(....)", head, re.S)
        if not box or b"jp2h" not in head or metadata.icc:
            return
        length, method, number = map(int.from_bytes, box.groups())
        if method != 1:  # a profile, and not a numbered colour space
            metadata.icc = self.read(min(max(length - 11, 0), METADATA_CAP), box.start(3))
        elif space := _SPACES.get(number, f"number {number}"):
            self.warnings.append(tags.not_carried(space))

    def _read_deep_colour(self, decoded: Decoded) -> None:
        """Pillow rounds it to 8 bits without clipping, so the brightest comes out as 0."""
        decoded.deep_remedy, codecs = base.INSTALL_FOR_DEPTH, base.optional("imagecodecs")
        if codecs and self.bits <= 16 and decoded.image.mode != "CMYK":
            found = codecs.jpeg2k_decode(self.read(), planar=False, numthreads=self.pool.threads)
            if found.dtype == np.uint16:
                samples = stretched(found, 2**self.bits - 1)
                decoded.image = Image.fromarray(rescaled(samples, 8))
                decoded.read_16_bits = lambda: samples
                return
        if not np.asarray(decoded.image).all():
            variant = f"{self.bits}-bit colour JPEG 2000 with pure black or white"
            if codecs:
                raise base.unsupported(variant)
            raise QuatcompressError(f"{variant} needs the deep extra; run: pip install imagecodecs")

    def unsupported_variant(self, error: Exception) -> str | None:
        count = self.components
        return f"JPEG 2000 with {count} channels" if 4 < count <= 16384 else None


class Writer(base.Writer):
    holds = ("alpha", "comments")
    most_bytes = 65504  # a comment is one marker segment

    def holds_16_bits(self, picture: Picture) -> bool:
        return picture.grey and picture.alpha is None
