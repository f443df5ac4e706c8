"""Redraw the manual's pictures from the samples: python -m benchmarks.manual_pictures"""

import tempfile
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from evaluation.files import load
from quatcompress import decode, encode

from .common import command
from .peers import avif

ROOT = Path(__file__).parent.parent
SAMPLE = ROOT / "sample_images/coffee.png"
CROP = slice(215, 365), slice(370, 570)


def side_by_side() -> None:
    """A crop at twice its size, from files no larger than AVIF's. PNG, so as to add no loss."""
    pixels = load(SAMPLE)
    theirs = avif(pixels, 40)
    ours = encode(pixels, size=len(theirs))
    panels = {
        "original": pixels,
        f".qcz, {len(ours):,} bytes": decode(ours),
        f"AVIF, {len(theirs):,} bytes": load(theirs),
    }
    sheet = Image.new("RGB", (3 * 406 - 6, 334), "white")
    for index, (caption, panel) in enumerate(panels.items()):
        crop = Image.fromarray(panel[CROP]).resize((400, 300), Image.Resampling.NEAREST)
        sheet.paste(crop, (406 * index, 0))
        ImageDraw.Draw(sheet).text(
            (406 * index + 200, 317), caption, "black", ImageFont.load_default(20), "mm"
        )
    sheet.save(ROOT / "docs/codec/beside-avif.png", optimize=True)


def main() -> None:
    side_by_side()
    with tempfile.TemporaryDirectory() as scratch:
        command("compare", SAMPLE, "--plot", Path(scratch, "figure.png"))
        Image.fromarray(load(Path(scratch, "figure.png"))).save(
            ROOT / "docs/images/compare.jpg", quality=85
        )


if __name__ == "__main__":
    main()
