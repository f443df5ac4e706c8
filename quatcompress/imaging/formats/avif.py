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
from . import base, isobmff

_HIGH_BIT_DEPTH, _TWELVE_BIT = 0x40, 0x20


class Reader(base.Reader):
    def open(self) -> Image.Image:
        with base.setting(AvifImagePlugin, "DEFAULT_MAX_THREADS", self.pool.threads):
            return super().open()

    def decode(self, frame: int | None) -> Decoded:
        data = self.read()
        properties = isobmff.primary_properties(data)
        self.bits = _bits(properties.get(b"av1C") or data.partition(b"av1C")[2][:4])
        decoded = self._decode_whatever_its_exif(frame)
        if b"clap" in properties:
            self._crop(decoded, isobmff.clean_aperture(properties[b"clap"], *decoded.image.size))
        return decoded

    def _crop(self, decoded: Decoded, box: tuple[int, int, int, int] | None) -> None:
        """Pillow passes over the crop, which comes before any turning."""
        if box is None:
            self.warnings.append("its crop does not fit the picture, and was not applied")
            return
        (left, top, right, bottom), read_whole = box, decoded.read_16_bits
        decoded.image = decoded.image.crop(box)
        if read_whole:
            decoded.read_16_bits = lambda: read_whole()[top:bottom, left:right]

    def _decode_whatever_its_exif(self, frame: int | None) -> Decoded:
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


def _bits(configuration: bytes) -> int:
    """From an av1C box, which unlike pixi every file has. A grid's tiles have one each."""
    flags = int.from_bytes(configuration[2:3])
    return 8 if not flags & _HIGH_BIT_DEPTH else 12 if flags & _TWELVE_BIT else 10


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
