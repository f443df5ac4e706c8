"""JPEG with optimised Huffman tables, with or without chroma subsampling, whichever is better."""

import io
from bisect import bisect_left
from functools import cache
from typing import Any

import numpy as np
from PIL import Image, JpegImagePlugin

from ...codec.container import envelope
from ...errors import QuatcompressError
from ...imaging.metrics import picture_psnr
from ...imaging.picture import rescaled
from .base import LEAST_SHARE, Ours, Rival

_LONGEST_SIDE = 65500
# Of the standard tables, from all ones to all 255. Whole qualities are too far apart at low rates.
_SCALES: list[float] = np.geomspace(0.008, 26, 256).tolist()


def rival(ours: Ours) -> Rival:
    """It is charged what our file spends on alpha and metadata, as if it carried those too."""
    picture = ours.picture
    if max(picture.width, picture.height) > _LONGEST_SIDE:
        raise QuatcompressError(f"JPEG holds at most {_LONGEST_SIDE} pixels a side")
    sections = envelope.unpack(ours.file, picture.width * picture.height).sections
    beside = sum(len(data) for tag, data in sections.items() if tag != envelope.WHOLE)
    image = Image.fromarray(rescaled(picture.colour[..., 0] if ours.grey else picture.colour, 8))
    found = []
    for subsampling in ("4:4:4",) if ours.grey else ("4:2:0", "4:4:4"):
        data = _largest_within(image, subsampling, len(ours.file) - beside)
        pixels = np.asarray(JpegImagePlugin.JpegImageFile(io.BytesIO(data)).convert("RGB"))
        found.append(Rival(rescaled(pixels, picture.depth), bytes=len(data) + beside))
    alike = [each for each in found if LEAST_SHARE <= (each.bytes or 0) / len(ours.file) <= 1]
    if not alike:
        ours.check_size(
            min((each.bytes or 0 for each in found), key=lambda n: abs(n - len(ours.file)))
        )
    return max(alike, key=lambda each: picture_psnr(picture, each.pixels))


def _largest_within(image: Image.Image, subsampling: str, limit: int) -> bytes:
    """Or the smallest that there is."""

    def saved(scale: float) -> bytes:
        tables = np.rint(scale * _standard_tables()).clip(1, 255).astype(int).tolist()
        return _saved(
            image, qtables=tables[: 1 if image.mode == "L" else 2], subsampling=subsampling
        )

    first = bisect_left(
        range(len(_SCALES) - 1), True, key=lambda at: len(saved(_SCALES[at])) <= limit
    )
    return saved(_SCALES[first])


@cache
def _standard_tables() -> Any:
    """Those of the standard's annex K, which libjpeg uses unscaled at quality 50."""
    file = io.BytesIO(_saved(Image.new("RGB", (8, 8)), quality=50))
    return np.array(list(JpegImagePlugin.JpegImageFile(file).quantization.values()))


def _saved(image: Image.Image, **options: Any) -> bytes:
    file = io.BytesIO()
    try:
        image.save(file, "JPEG", optimize=True, **options)
    except OSError:  # Pillow's buffer is too small to optimise a file of over a byte a pixel
        image.save(file := io.BytesIO(), "JPEG", **options)
    return file.getvalue()
