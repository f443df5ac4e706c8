"""Throughput and the parent's memory over folders: python -m benchmarks.batch KODAK_DIR"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from evaluation.files import load

from .common import alternating, command, own_peak, photographs, table


def main(folder: Path, scratch: Path) -> None:
    rows = []
    for name in ("approximate", "encode"):
        run = partial(command, name, folder, "--out-dir", scratch / "out", "--threads")
        one, two = alternating(partial(run, 1), partial(run, 2), repeats=3)
        rows.append([f"`{name}`", f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}"])
    table("The whole folder", ["", "`--threads 1`", "`--threads 2`", "throughput ratio"], rows)

    source, rng, rows = load(photographs(folder)[0]), np.random.default_rng(0), []
    for count in (100, 1000):
        small = scratch / str(count)
        small.mkdir()
        for index, (y, x) in enumerate(rng.integers(0, 440, (count, 2))):
            Image.fromarray(source[y : y + 64, x : x + 64]).save(small / f"{index}.png")
        rows.append([count, f"{own_peak('encode', small, '-j', 2)[1] / 1e6:.1f} MB"])
    table("Encoding 64×64 files", ["files", "the parent's peak memory"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
