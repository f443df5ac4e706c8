"""--update with nothing to do, against the first run: python -m benchmarks.update KODAK"""

import sys
import tempfile
from functools import partial
from pathlib import Path
from subprocess import run

import numpy as np
from PIL import Image

from evaluation.files import load

from .common import COMMAND, photographs, seconds, table

SIDE, RANK = 64, 8


def times(source: Path, count: int, folder: Path) -> tuple[float, float]:
    """The seconds of a first run over so many crops, and of a second."""
    pixels, rng = load(source), np.random.default_rng(0)
    folder.mkdir()
    for index, (y, x) in enumerate(rng.integers(0, 440, (count, 2))):
        Image.fromarray(pixels[y : y + SIDE, x : x + SIDE]).save(folder / f"{index}.png")
    options = ["--rank", str(RANK), "--out-dir", f"{folder}-out", "--update", "--quiet"]
    update = partial(run, [*COMMAND, folder, *options], check=True)
    return seconds(update, repeats=1), seconds(update, repeats=5)


def main(kodak: Path, scratch: Path) -> None:
    found = {n: times(photographs(kodak)[0], n, scratch / str(n)) for n in (1000, 10_000)}
    rows = [
        [
            f"{n:,}",
            f"{first:.1f} s",
            f"{again:.2f} s",
            f"1/{first / again:.0f}",
            f"{again / found[1000][1]:.1f}",
        ]
        for n, (first, again) in found.items()
    ]
    headings = ["results", "first run", "nothing to do", "share", "against 1,000"]
    table(f"{SIDE}×{SIDE} crops at rank {RANK}", headings, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder))
