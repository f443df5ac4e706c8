"""The README's sample at several ranks: python -m benchmarks.ranks_picture OUT.jpg"""

import sys
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from evaluation.files import load
from quatcompress import approximate

SAMPLE = Path(__file__).parent.parent / "sample_images/astronaut.png"
RANKS = 5, 10, 20, 40
SIDE, GAP, CAPTION = 320, 8, 60  # pixels


def main(output: Path) -> None:
    original = load(SAMPLE)
    panels = [
        (each.pixels, f"rank {each.rank}", f"{each.psnr:.1f} dB, {each.compression_ratio:.0f} : 1")
        for each in approximate(original, RANKS)
    ]
    panels.append((original, "original", f"{original.shape[1]} x {original.shape[0]}"))
    sheet = Image.new("RGB", (len(panels) * (SIDE + GAP) - GAP, SIDE + CAPTION), "white")
    draw, large, small = ImageDraw.Draw(sheet), *map(ImageFont.load_default, (24, 20))
    for index, (pixels, title, figures) in enumerate(panels):
        left = index * (SIDE + GAP)
        sheet.paste(Image.fromarray(pixels).resize((SIDE, SIDE)), (left, 0))
        draw.text((left + SIDE // 2, SIDE + 26), title, "black", large, anchor="ms")
        draw.text((left + SIDE // 2, SIDE + 52), figures, "#555", small, anchor="ms")
    sheet.save(output, quality=90, subsampling=0)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
