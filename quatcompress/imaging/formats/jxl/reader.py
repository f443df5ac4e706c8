"""Reading JPEG XL.

libjxl is called directly where that is possible. pillow-jxl-plugin, which gives only 8-bit colour,
takes a recompressed JPEG, and every file on a system where it is not.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ....runtime.limits import check_pixel_count
from ...colour import profiles, tags, transfer
from ...colour.icc import matrix_profile
from ...data_range import Extent
from ...decoded import Decoded
from ...metadata import Metadata, auxiliary, over_cap, xmp
from ...orientation import Orientation
from ...picture import rescaled, to_pixels
from .. import base, jpeg
from . import libjxl
from .header import boxes, header

_ROUNDING = 0.002  # how far a float may lie outside 0 to 1 without that being worth a word


class Reader(base.Reader):
    def size(self) -> tuple[int, int]:
        return header(self.read())[:2]

    def check(self) -> None:
        found = header(self.read())
        check_pixel_count(found.width, found.height, self.max_pixels)
        if found.animated:
            raise libjxl.animated()
        self.bits = found.bits

    def decode(self, frame: int | None) -> Decoded:
        data = self.read()
        library = None if b"jbrd" in dict(boxes(data)) else libjxl.library()
        if library is None:
            return super().decode(frame)
        base.check_frame(frame, 1)
        result = libjxl.decode(library, data, self.pool.threads)
        decoded = self._from_samples(result, self._metadata(result))
        decoded.orientation = Orientation(result.info.orientation)  # EXIF's is to be ignored
        self.warnings += auxiliary.losses(data, gain_map=b"jhgm" in dict(boxes(data)))
        return decoded

    def _metadata(self, result: libjxl.Result) -> Metadata:
        metadata = Metadata(result.icc or None, xmp=result.boxes.get(b"xml "))
        metadata.exif = _exif_block(result.boxes.get(b"Exif"))
        if result.codes and result.codes[1] in (tags.PQ, tags.HLG):
            if result.codes[0] == tags.UNSTATED:
                raise base.unsupported("HDR JPEG XL with custom primaries")
            metadata.icc, metadata.colour_tags = None, tags.from_cicp(*result.codes)
        for box, name in (b"Exif", "EXIF block"), (b"xml ", "XMP"):
            if result.boxes.get(box, b"") is None:
                self.warnings.append(over_cap(name))
        return metadata

    def _from_samples(self, result: libjxl.Result, metadata: Metadata) -> Decoded:
        samples, info = result.samples, result.info
        floating, bits = bool(info.exponent_bits), max(info.bits, info.alpha_bits)
        if result.linear:
            self._leave_linear_light(samples[..., : info.colour_channels], metadata, info)
        if bits <= 8 and result.linear:
            samples = rescaled(to_pixels(samples * np.float32(255), 16), 8)
        elif bits <= 16 and not floating and result.linear:
            samples = to_pixels(samples * np.float32(255), 16)
        decoded = Decoded(metadata=metadata, bits=bits, samples=samples, floating=floating)
        decoded.alpha_band = info.colour_channels if info.alpha_bits else None
        if samples.dtype.kind != "f":
            decoded.white = np.iinfo(samples.dtype).max
        elif not floating or samples.shape[2] > 1:  # float grey is as in any other format
            decoded.white = self._white(samples[..., : info.colour_channels])
        return decoded

    def _leave_linear_light(
        self, light: NDArray[Any], metadata: Metadata, info: libjxl.Info
    ) -> None:
        """In place, into the file's own profile, or into sRGB if that is of look-up tables."""
        if info.exponent_bits:
            light /= self._white(light.clip(0))
        profile = matrix_profile(metadata.icc or b"")
        if profile and len(profile.curves) == light.shape[2]:
            profiles.from_linear_srgb(light, profile, min(info.bits, 16))
        else:
            light[:], metadata.icc = transfer.from_linear(light), None
            self.warnings.append("its colour profile could not be applied, so it was read as sRGB")

    def _white(self, colour: NDArray[Any]) -> float:
        """It is 1, unless there is something brighter."""
        low, high = Extent.of(colour)
        if low < -_ROUNDING:
            self.warnings.append(f"its samples run down to {low:.4g}; those below 0 were clipped")
        if high <= 1 + _ROUNDING:
            return 1.0
        self.warnings.append(f"its samples run up to {high:.4g}, which was scaled to white")
        return high

    def open(self) -> Image.Image:
        plugin = base.require(
            "pillow_jxl", "JPEG XL needs the jxl extra", "pillow-jxl-plugin imagecodecs"
        )
        with base.setting(plugin.JpegXLImagePlugin, "DECODE_THREADS", self.pool.threads):
            return super().open()

    def amend(self, decoded: Decoded) -> None:
        """What the plugin gave, here or to a caller. It keeps the file's bytes."""
        data, metadata = self.read() or getattr(decoded.image, "fc", b""), decoded.metadata
        if not data:
            return
        if metadata.profile_space == "CMYK" and decoded.image.mode != "CMYK":
            raise base.unsupported("CMYK JPEG XL")  # of which the plugin has dropped the black
        found, stated = dict(boxes(data)), header(data)
        decoded.bits, decoded.floating = max(stated.bits, decoded.bits), stated.floating
        if decoded.image.mode == "LA" and stated.bits > 8:  # the plugin takes it for 8-bit
            raise base.unsupported(f"{stated.bits}-bit grey JPEG XL with alpha")
        if getattr(decoded.image, "jpeg", False):  # recompressed, and given back as it was
            metadata.dpi = jpeg.true_dpi(decoded)
        else:
            decoded.orientation = Orientation(stated.orientation, applied=True)
            if metadata.exif and metadata.exif == found.get(b"Exif"):
                metadata.exif = _exif_block(metadata.exif)
            self._warn_of_plugins_losses(decoded)
        metadata.xmp = metadata.xmp or found.get(b"xml ") or xmp.find(data)
        for box, name, kept in (b"xml ", "XMP", metadata.xmp), (b"Exif", "EXIF", metadata.exif):
            if b"brob" in found and b"brob" + box in data and not kept:
                self.warnings.append(f"the {name} is compressed with Brotli, and was left out")
        self.warnings += auxiliary.losses(data, gain_map=b"jhgm" in found)

    def _warn_of_plugins_losses(self, decoded: Decoded) -> None:
        remedy = "convert it with djxl"
        if decoded.floating and decoded.samples is None:
            self.warnings.append(f"any samples above 1 were clipped; to keep them, {remedy}")
        grey = decoded.image.mode in ("L", "LA")
        if decoded.bits <= 8 and profiles.with_srgb_curve(decoded.metadata, grey):
            self.warnings.append(f"it came as 8-bit linear light; for smooth shadows, {remedy}")


def _exif_block(box: bytes | None) -> bytes | None:
    """The box starts with the offset of the block in the rest of it."""
    return box and box[4 + int.from_bytes(box[:4]) :]
