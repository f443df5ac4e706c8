"""Sizes of screenshots and drawings: python -m benchmarks.graphics SCREENS"""

import sys
from pathlib import Path

from quatcompress import decode, encode
from quatcompress.codec.container import envelope

from .common import load, photographs, table
from .peers import saved
from .perception import ssimulacra2


def main(folder: Path) -> None:
    rows = []
    for path in photographs(folder):
        pixels = load(path)
        data, avif = encode(pixels), saved(pixels, "AVIF", quality=55, subsampling="4:4:4")
        exact = encode(pixels, lossless=True), saved(pixels, "WEBP", lossless=True)
        scored = (
            f"{len(f):,} ({ssimulacra2(pixels, read(f)):.0f})"
            for f, read in ((data, decode), (avif, load))
        )
        layout = envelope.unpack(data, pixels.size).layout
        rows.append([path.stem, layout, *scored, *(f"{len(each):,}" for each in exact)])
    headings = ["", "layout", "default", "AVIF at quality 55", "`--lossless`", "lossless WebP"]
    table("Bytes (and SSIMULACRA 2)", headings, rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
