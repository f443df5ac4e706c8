"""Synthetic pictures against 4:4:4 JPEG: python -m benchmarks.synthetic [FIRST_SEED]"""

import sys

import numpy as np

from evaluation.files import load, saved
from evaluation.perceptual_metrics import ssimulacra2
from evaluation.synthetic import KINDS, synthetic
from quatcompress import decode, encode
from quatcompress.imaging.metrics import psnr
from quatcompress.imaging.picture import Pixels

from .common import table

QUALITIES, PICTURES = (50, 75, 90), 12


def against_jpeg(pixels: Pixels, quality: int) -> tuple[float, float, float]:
    """Our PSNR and SSIMULACRA 2 less JPEG's, and our size over its."""
    data, jpeg = encode(pixels, quality), saved(pixels, "JPEG", quality=quality, subsampling=0)
    ours, theirs = decode(data), load(jpeg)
    gaps = (min(score(pixels, ours), 100) - score(pixels, theirs) for score in (psnr, ssimulacra2))
    return *gaps, len(data) / len(jpeg)


def main(first_seed: int) -> None:
    rows = []
    for kind in KINDS:
        pictures = (synthetic(kind, first_seed + index) for index in range(PICTURES))
        found = np.array([against_jpeg(each, q) for each in pictures for q in QUALITIES])
        gaps = (f"{np.median(column):+.1f} / {column.min():+.1f}" for column in found.T[:2])
        rows.append([kind.__name__.replace("_", " "), *gaps, f"{np.median(found[:, 2]):.0%}"])
    headings = ["", "PSNR, dB", "SSIMULACRA 2", "size"]
    table(f"Ours less JPEG's at qualities {QUALITIES}: median / worst", headings, rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
