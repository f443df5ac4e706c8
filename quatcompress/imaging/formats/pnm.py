"""The Netpbm formats: PBM, PGM, PPM and grey PFM."""

import re
from functools import partial
from typing import Any

import numpy as np

from ...runtime.threads import ThreadPool
from ..colour.depth import stretched
from ..decoded import Decoded
from ..picture import Picture, Samples
from . import base


class Reader(base.Reader):
    _white = _start = 0  # the largest sample allowed, and where the samples begin

    def load(self, image: Any) -> None:
        arguments = image.tile and image.tile[0].args
        if isinstance(arguments, tuple) and image.mode in ("RGB", "I"):
            self._white, self._start = int(arguments[-1]), image.tile[0].offset
            self.bits = self._white.bit_length()
        image.load()

    def amend(self, decoded: Decoded) -> None:
        if decoded.image.mode == "I":  # Pillow stretches deep grey to 16 bits
            decoded.samples = np.asarray(decoded.image).astype(np.uint16)
            decoded.white, decoded.bits = 65535, self.bits if self.bits > 8 else 16
        elif self.bits > 8 and self.read(1):
            decoded.read_16_bits = partial(self._deep_colour, *decoded.image.size)

    def _deep_colour(self, width: int, height: int) -> Samples:
        data, count = self.read(start=self._start), 3 * width * height
        if self.read(2) == b"P3":  # decimal text, which may have comments
            samples = np.array(re.sub(rb"#.*", b"", data).split()[:count]).astype(np.int64)
        else:
            samples = np.frombuffer(data, ">u2", count)
        return stretched(samples.reshape(height, width, 3), self._white)


class Writer(base.Writer):
    def holds_16_bits(self, picture: Picture) -> bool:
        return True

    def write(self, picture: Picture, warnings: list[str], pool: ThreadPool) -> bytes:
        if picture.depth == 8:
            return super().write(picture, warnings, pool)
        header = f"P{5 if picture.grey else 6}\n{picture.width} {picture.height}\n65535\n"
        return header.encode() + picture.to_array().astype(">u2").tobytes()
