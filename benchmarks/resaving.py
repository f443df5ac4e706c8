"""What saving a picture again and again loses: python -m benchmarks.resaving KODAK LARGE"""

import sys
from pathlib import Path

import numpy as np

import quatcompress
from evaluation.files import load
from quatcompress.imaging.metrics import psnr
from quatcompress.imaging.picture import Pixels

from .common import central, photographs, table

SAVES = 5


def changes(original: Pixels, tune: str) -> tuple[float, float, float]:
    """The dB lost by the second save and by the last, and the second's growth."""
    latest, scores, sizes = original, [], []
    for _ in range(SAVES):
        data = quatcompress.encode(latest, tune=tune)
        latest = quatcompress.decode(data)
        scores.append(psnr(original, latest))
        sizes.append(len(data))
    return scores[0] - scores[1], scores[0] - scores[-1], sizes[1] / sizes[0] - 1


def main(*folders: str) -> None:
    images = [central(load(path)) for folder in folders for path in photographs(Path(folder))]
    rows = []
    for tune in ("visual", "psnr"):
        *losses, growth = np.transpose([changes(pixels, tune) for pixels in images])
        cells = [f"{np.median(loss):.2f} / {loss.max():.2f} dB" for loss in losses]
        rows.append([tune, *cells, f"{growth.min():+.0%} to {growth.max():+.0%}"])
    headings = ["tuning", "second save", f"{SAVES} saves", "second file's size"]
    table(f"Loss over {len(images)} photographs, median / worst", headings, rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
