"""Bringing deep samples down to 8 bits, and saying how."""

import re
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..errors import QuatcompressError
from .picture import Pixels
from .tiff import BITS, PHOTOMETRIC, SAMPLE_FORMAT, first


def stored_bits(image: Image.Image, file: BinaryIO) -> int:
    """Bits a sample in the file, which Pillow's mode hides for colour. Call before loading."""
    if image.format == "TIFF":
        return int(first(image.getexif().get(BITS, 1)))
    if image.format == "PPM":
        arguments = getattr(image, "tile", [])[0].args
        if isinstance(arguments, tuple) and image.mode in ("RGB", "I"):
            return int(arguments[-1]).bit_length()
    if image.format in ("AVIF", "JPEG2000"):
        file.seek(0)
        found = re.search(rb"pixi\0{4}.(.)|\xff\x4f\xff\x51.{38}(.)", file.read(4096), re.S)
        if found:
            return found[1][0] if found[1] else (found[2][0] & 127) + 1
    return int(image.info.get("bit_depth", 8))


def is_deep(image: Image.Image) -> bool:
    """Whether the samples are other than unsigned bytes."""
    signed = image.format == "TIFF" and image.getexif().get(SAMPLE_FORMAT) == 2
    return image.mode == "F" or image.mode.startswith("I") or (image.mode == "L" and signed)


def scaled_grey(image: Image.Image, bits: int, warnings: list[str], linear: bool) -> Pixels:
    """An integer or float grey image, scaled to 0..255, through sRGB's curve if it is `linear`."""
    samples = np.asarray(image)
    tags = image.getexif() if image.format == "TIFF" else {}
    if image.format == "TIFF" and image.mode == "I" and tags.get(SAMPLE_FORMAT, 1) == 1:
        samples = samples.view(np.uint32)  # Pillow reads unsigned samples as signed
    elif image.mode == "L":
        samples = samples.view(np.int8)  # and signed bytes as unsigned
    if image.mode.startswith("I;16") or (image.mode == "I" and image.format in ("PNG", "PPM")):
        # Pillow stretches other formats' samples to 16 bits, but not TIFF's.
        low, high = 0.0, 2.0 ** (bits if image.format == "TIFF" else 16) - 1
        warnings.append(narrowed(bits if bits > 8 else 16))
    else:
        low, high = _assumed_range(samples)
        kind = (
            "floating-point"
            if image.mode == "F"
            else f"{bits if image.format == 'TIFF' else 32}-bit integer"
        )
        warnings.append(
            f"{kind} samples have no fixed range: assumed {low:.10g} to {high:.10g} for black to "
            "white; the output is 8-bit"
        )
    if tags.get(PHOTOMETRIC) == 0:  # white is zero, which Pillow undoes only up to 8 bits
        low, high = high, low
    scaled = samples.astype(np.float64)
    scaled -= low
    scaled *= 255 / (high - low)
    return curved(scaled / 255) if linear else np.rint(scaled, out=scaled).astype(np.uint8)


def curved(light: NDArray[Any]) -> Pixels:
    """Linear light, 0 to 1, as sRGB's 8 bits. Cut to 8 bits without a curve, shadows would band."""
    light = light.clip(0, 1)
    shown = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    pixels: Pixels = np.rint(255 * shown).astype(np.uint8)
    return pixels


def narrowed(bits: int) -> str:
    return f"the input has {bits}-bit samples; they are scaled, and the output is 8-bit"


def _assumed_range(samples: NDArray[Any]) -> tuple[float, float]:
    """The smallest usual range that the samples fit and fairly fill, or else their own."""
    low, high = float(samples.min()), float(samples.max())
    if not np.isfinite([low, high]).all():
        raise QuatcompressError("the image holds NaN or infinity; replace them with finite values")
    if low < 0:
        return low, max(high, 0.0)
    if samples.dtype.kind != "f":
        return 0.0, next((top for top in (255.0, 65535.0) if high <= top), high)
    if high <= 1:
        return 0.0, 1.0
    return 0.0, next((top for top in (255.0, 65535.0) if top / 4 < high <= top), high)
