"""Time and memory on large images: python -m benchmarks.large_images LARGE SCREENS"""

import sys
import tempfile
from itertools import cycle
from pathlib import Path
from unittest import mock

import numpy as np
from PIL import Image

from evaluation.files import load
from quatcompress import decode, encode
from quatcompress.codec.encoder.analysis import coefficients
from quatcompress.imaging.metrics import psnr
from quatcompress.imaging.picture import Pixels

from .common import mosaic, own_peak, photographs, table

RUNS = {
    "`encode`": "encode {0}/in.png",
    "`encode --psnr 36`": "encode {0}/in.png --psnr 36 -o {0}/other.qcz",
    "`encode --bpp 0.5`": "encode {0}/in.png --bpp 0.5 -o {0}/other.qcz",
    "`decode`": "decode {0}/in.qcz -o {0}/back.png",
    "`encode` of what was decoded": "encode {0}/back.png -o {0}/other.qcz",
    "`decode --preview`": "decode {0}/in.qcz --preview -o {0}/back.png",
    "`encode` of a JPEG": "encode {0}/in.jpg -o {0}/other.qcz",
    "`encode` of a WebP": "encode {0}/in.webp -o {0}/other.qcz",
    "`encode` of an AVIF": "encode {0}/in.avif -o {0}/other.qcz",
    "`encode` of a screenshot": "encode {0}/screen.png",
    "`decode` of that": "decode {0}/screen.qcz -o {0}/back.png",
    "`encode --lossless`": "encode {0}/in.png --lossless -o {0}/other.qcz",
    "`decode` of the lossless file": "decode {0}/other.qcz -o {0}/back.png",
}


def wall_of_screens(folder: Path, width: int, height: int) -> Image.Image:
    """The folder's screenshots in turn, in rows."""
    screens = [Image.fromarray(load(path)) for path in photographs(folder)]
    wall, turns = Image.new("RGB", (width, height)), cycle(screens)
    for top in range(0, height, min(screen.height for screen in screens)):
        left = 0
        while left < width:
            wall.paste(screen := next(turns), (left, top))
            left += screen.width
    return wall


def main(folder: Path, screens: Path, scratch: str) -> None:
    rows = {name: [name] for name in RUNS}
    for width, height in (2048, 2448), (8000, 6000):
        image = Image.fromarray(mosaic(folder, width, height))
        image.save(Path(scratch, "in.png"), compress_level=1)
        for extension in "jpg", "webp", "avif":
            image.save(Path(scratch, f"in.{extension}"), quality=75)
        wall_of_screens(screens, width, height).save(Path(scratch, "screen.png"), compress_level=1)
        count = width * height
        for name, arguments in RUNS.items():
            time, peak = own_peak(*(word.format(scratch) for word in arguments.split()))
            rows[name].append(f"{time:.1f} s ({time / count * 1e6:.2f})")
            rows[name] += [f"{peak / count:.1f}"] * (width == 8000)
    table(
        "Whole commands",
        ["", "5 MP (s/MP)", "48 MP (s/MP)", "peak bytes a pixel at 48 MP"],
        rows.values(),
    )

    cost_of_slices(mosaic(folder, 4000, 3000))


def cost_of_slices(pixels: Pixels) -> None:
    """Each slice learns its own basis, which moves the PSNR as well as the size."""

    def point(quality: int) -> tuple[float, int]:
        data = encode(pixels, quality)
        return psnr(pixels, decode(data)), len(data)

    score, size = point(75)
    with mock.patch.object(coefficients, "_SLICE_BLOCKS", 10**9):
        scores, sizes = zip(*map(point, (73, 75, 77)), strict=True)
    print(
        f"\nAt 12 MP, slices change the size by {size / sizes[1] - 1:+.2%} at the same quality, "
        f"and by {size / np.interp(score, scores, sizes) - 1:+.2%} at the same PSNR"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(sys.argv[2]), scratch)
