"""Redraw the manual's pictures from the samples: python -m benchmarks.pictures"""

import tempfile
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from quatcompress import approximate, decode, encode

from .common import command, load

ROOT = Path(__file__).parent.parent
SAMPLE = ROOT / "sample_images/coffee.png"


def main() -> None:
    pixels = load(SAMPLE)
    data = encode(pixels)
    panels = {
        f"original, {SAMPLE.stat().st_size / 1000:.0f} KB as PNG": pixels,
        "the whole image at rank 20": approximate(pixels).pixels,
        f"encode, {len(data) / 1000:.0f} KB as .qcz": decode(data),
    }
    sheet = Image.new("RGB", (3 * 608 - 8, 444), "white")
    for index, (caption, panel) in enumerate(panels.items()):
        sheet.paste(Image.fromarray(panel), (608 * index, 0))
        ImageDraw.Draw(sheet).text(
            (608 * index + 300, 422), caption, "black", ImageFont.load_default(26), "mm"
        )
    sheet.save(ROOT / "docs/images/example.jpg", quality=88, subsampling="4:4:4")
    with tempfile.TemporaryDirectory() as scratch:
        command("compare", SAMPLE, "--plot", Path(scratch, "figure.png"))
        Image.fromarray(load(Path(scratch, "figure.png"))).save(
            ROOT / "docs/images/compare.jpg", quality=85
        )


if __name__ == "__main__":
    main()
