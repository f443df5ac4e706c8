"""Sizes of screenshots and drawings: python -m benchmarks.screenshots SCREENS"""

import sys
from pathlib import Path

import numpy as np
from scipy.stats import gmean

from evaluation.files import load
from evaluation.perceptual_metrics import ssimulacra2
from quatcompress import decode, encode
from quatcompress.codec.container import envelope
from quatcompress.imaging.picture import Pixels

from .common import photographs, table
from .peers import avif


def avif_size(pixels: Pixels, score: float) -> float:
    """At this SSIMULACRA 2, or at AVIF's highest quality if that scores less."""
    sizes, scores = [], []
    for quality in (40, 55, 70, 85, 95, 100):
        data = avif(pixels, quality)
        sizes.append(len(data))
        scores.append(ssimulacra2(pixels, load(data)))
        if scores[-1] > score:
            break
    return float(np.exp(np.interp(score, scores, np.log(sizes))))


def main(folder: Path) -> None:
    rows, ratios = [], []
    for path in photographs(folder):
        pixels = load(path)
        data = encode(pixels)
        score, layout = ssimulacra2(pixels, decode(data)), envelope.unpack(data, pixels.size).layout
        ratios.append(len(data) / avif_size(pixels, score))
        small = avif(pixels, 55)
        rows.append(
            [
                path.stem,
                layout,
                f"{len(data):,} ({score:.0f})",
                f"{ratios[-1]:.2f}",
                f"{len(small):,} ({ssimulacra2(pixels, load(small)):.0f})",
                f"{len(encode(pixels, lossless=True)):,}",
            ]
        )
    headings = ["", "layout", "default", "over AVIF at that score", "AVIF at quality 55"]
    table("Bytes (and SSIMULACRA 2)", [*headings, "`--lossless`"], rows)
    print(f"\nThe geometric mean of the ratios is {gmean(ratios):.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
