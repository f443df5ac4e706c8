"""HEIF and HEIC, read through pillow-heif."""

import re
from functools import partial
from typing import Any

import numpy as np
from PIL import Image

from ..colour.depth import stretched
from ..decoded import Decoded
from ..metadata import auxiliary
from ..orientation import Orientation
from ..picture import Samples
from . import base

_CODECS = {b"vvc1": "VVC", b"avc1": "H.264", b"j2k1": "JPEG 2000", b"jpeg": "JPEG", b"unci": "raw"}


class Reader(base.Reader):
    def open(self) -> Image.Image:
        self._library = base.require("pillow_heif", "HEIC needs the heif extra", "pillow-heif")
        if self.name not in Image.OPEN:
            self._library.register_heif_opener()
        with base.setting(self._library.options, "DECODE_THREADS", self.pool.threads):
            return super().open()

    def select_frame(self, image: Any, frame: int | None) -> None:
        if frame is not None:
            super().select_frame(image, frame)
        elif image.n_frames > 1:
            self.warnings.append(
                f"the file holds {image.n_frames} pictures; took the primary one (see `frame`)"
            )

    def amend(self, decoded: Decoded) -> None:
        if code := decoded.image.info.get("original_orientation"):
            decoded.orientation = Orientation(code, applied=True)
        if data := self.read():
            self.warnings += auxiliary.losses(data)
            decoded.bits = decoded.image.info.get("bit_depth", 8)
            decoded.read_16_bits = partial(
                self._deep_samples, data, decoded.image.tell(), decoded.bits
            )

    def _deep_samples(self, data: bytes, index: int, bits: int) -> Samples:
        with base.setting(self._library.options, "DECODE_THREADS", self.pool.threads):
            pictures = self._library.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        return stretched(np.asarray(pictures[index]), 2**bits - 1)

    def unsupported_variant(self, error: Exception) -> str | None:
        items = set(re.findall(rb"infe[\x02\x03].{7}(....)", self.read(1 << 16), re.S))
        names = [name for code, name in _CODECS.items() if code in items]
        return f"HEIF with {names[0]} pictures" if names and b"hvc1" not in items else None
