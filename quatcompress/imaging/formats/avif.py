"""AVIF."""

import io
import re
from dataclasses import replace
from functools import partial
from hashlib import shake_128
from typing import Any

from PIL import AvifImagePlugin, Image

from ...runtime.threads import ThreadPool
from ..colour import tags
from ..colour.depth import stretched
from ..decoded import Decoded
from ..metadata import Metadata, auxiliary, exif, ifd
from ..orientation import Orientation
from ..picture import Picture, Samples
from . import base


class Reader(base.Reader):
    def open(self) -> Image.Image:
        with base.setting(AvifImagePlugin, "DEFAULT_MAX_THREADS", self.pool.threads):
            return super().open()

    def decode(self, frame: int | None) -> Decoded:
        if found := re.search(rb"pixi\0{4}.(.)", self.read(4096), re.S):
            self.bits = found[1][0]
        try:
            return super().decode(frame)
        except Exception:  # libavif refuses a whole file for a broken EXIF item, so hide that
            data, count = re.subn(rb"(?s)(infe.{8,10})Exif", rb"\1skip", self.read(), count=1)
            if not count:
                raise
        self.file = io.BytesIO(data)
        self.warnings.append(exif.LEFT_OUT)
        return super().decode(frame)

    def amend(self, decoded: Decoded) -> None:
        found = re.search(rb"colrnclx\0(.)\0(.)", self.read(1 << 16), re.S)
        if found and not decoded.metadata.icc:
            decoded.metadata.colour_tags = tags.from_cicp(found[1][0], found[2][0])
        if data := self.read():
            self.warnings += auxiliary.losses(data)
            # Pillow writes the block anew if its orientation is not the file's.
            image: Any = decoded.image
            *_, decoded.metadata.exif, code, _ = image._decoder.get_info()
            decoded.orientation = Orientation(code)
            decoded.deep_remedy = base.INSTALL_FOR_DEPTH
            if self.bits > 8 and (codecs := base.optional("imagecodecs")):
                decoded.read_16_bits = partial(self._deep_samples, codecs, image.tell())

    def _deep_samples(self, codecs: Any, frame: int) -> Samples:
        samples = codecs.avif_decode(self.read(), index=frame, numthreads=self.pool.threads)
        return stretched(samples, 2**self.bits - 1)


class Writer(base.Writer):
    holds = ("alpha", "icc", "exif", "xmp")
    lossy = True
    longest_side = 32768

    def options(self, metadata: Metadata) -> dict[str, Any]:
        # Below quality 100, Pillow's encoder changes alpha too.
        return super().options(metadata) | {"quality": 100, "subsampling": "4:4:4"}

    def write(self, picture: Picture, warnings: list[str], pool: ThreadPool) -> bytes:
        with base.setting(AvifImagePlugin, "DEFAULT_MAX_THREADS", pool.threads):
            return self._with_exif_unchanged(picture, warnings, pool)

    def _with_exif_unchanged(
        self, picture: Picture, warnings: list[str], pool: ThreadPool
    ) -> bytes:
        """Pillow would write the EXIF block anew, so it is given a stand-in of the same length."""
        block = picture.metadata.exif
        if not block:
            return super().write(picture, warnings, pool)
        no_tags = ifd.header("<", ifd.HEADER_BYTES) + bytes(6)
        stand_in = no_tags + shake_128(block).digest(len(block) - len(no_tags))
        picture = replace(picture, metadata=replace(picture.metadata, exif=stand_in))
        return super().write(picture, warnings, pool).replace(stand_in, block, 1)
