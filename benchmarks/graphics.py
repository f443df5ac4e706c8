"""Sizes on drawn pictures, which the codec is not built for: python -m benchmarks.graphics"""

import inspect
import json

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont

from quatcompress import encode
from quatcompress.imaging.picture import Pixels

from .common import table
from .curves import bd_rate, trace
from .peers import saved


def screenshot() -> Pixels:
    """Source code in a terminal."""
    image = Image.new("RGB", (768, 512), "#1e1e28")
    draw = ImageDraw.Draw(image)
    font = ImageFont.truetype(font_manager.findfont("DejaVu Sans Mono"), 14)
    lines = [line for line in inspect.getsource(json.decoder).splitlines() if line.strip()]
    for row, line in enumerate(lines[60:90]):
        draw.text((6, 17 * row), line, ("#dcdccc", "#8cd0d3", "#dcdccc", "#f0a070")[row % 4], font)
    return np.asarray(image)


def flat_shapes() -> Pixels:
    rng = np.random.default_rng(0)
    image = Image.new("RGB", (1536, 1024), "white")
    draw = ImageDraw.Draw(image)
    for _ in range(40):
        x, y, radius, sides, turn = rng.integers(
            (0, 0, 40, 3, 0), (1536, 1024, 220, 12, 90)
        ).tolist()
        fill = tuple(rng.integers(60, 256, 3).tolist())
        draw.regular_polygon((x, y, radius), sides, turn, fill, "black", width=5)
    return np.asarray(image.reduce(2))


def main() -> None:
    peers, rows = ("JPEG", "WebP", "JPEG 2000", "AVIF"), []
    for name, pixels in ("screenshot", screenshot()), ("flat shapes", flat_shapes()):
        curves = trace(pixels)
        files = (
            encode(pixels, psnr=38),
            saved(pixels, "PNG", optimize=True),
            saved(pixels, "WEBP", lossless=True),
        )
        rows.append(
            [
                name,
                *(f"{bd_rate(curves, peer):+.0%}" for peer in peers),
                *(f"{len(f):,}" for f in files),
            ]
        )
    table(
        "Our BD-rate in PSNR, and bytes",
        ["", *peers, "ours at 38 dB", "PNG", "lossless WebP"],
        rows,
    )


if __name__ == "__main__":
    main()
