"""High ranks at 12 megapixels, against the release: python -m benchmarks.phone PHOTOGRAPH LARGE

Whole commands, taken in turn, on the photograph and on a mosaic of the folder LARGE.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from quatcompress import approximate

from . import release
from .common import mosaic, run_with_peak, seconds, table


class Measured(NamedTuple):
    seconds: float
    memory: float
    rank: float
    error: float
    psnr: float
    gap: float


def measured(program: list[str], image: Path, options: str, scratch: Path) -> Measured:
    output = ["-o", str(scratch / ("out.qcz" if "--bpp" in options else "out.png")), "--force"]
    arguments = [str(image), *options.split(), *output, "--json"]
    taken, peak, printed = run_with_peak(program[:2], arguments)
    report = json.loads(printed)
    figures = (report[name] for name in Measured._fields[2:])
    return Measured(taken, peak, *figures)


def products_alone(rank: int) -> float:
    """Seconds for one solve's products with a 12 MP picture, and for multiplying out its result.

    Four find the frame, one the QSVD, and one the core.
    """
    picture, block = np.ones((9000, 4000), np.float32), rank + 4
    widths = [3 * block] * 4 + [4 * block, 3 * rank]
    pairs = [(picture, np.ones((4000, width), np.float32)) for width in widths]
    pairs.append((np.ones((3000, 2 * rank)), np.ones((2 * rank, 12000))))
    return sum(seconds(np.matmul, *pair, repeats=1) for pair in pairs)


def row(image: Path, options: str, repeats: int, scratch: Path) -> list[object]:
    programs = release.own_command(), release.command()
    runs = [[measured(each, image, options, scratch) for each in programs] for _ in range(repeats)]
    ours, old = (Measured(*figures) for figures in np.median(runs, axis=0))
    times = ours.seconds, products_alone(int(ours.rank)), old.seconds
    return [
        f"`{options}`" if options else "the default",
        f"{ours.rank:.0f}" + (f" (was {old.rank:.0f})" if old.rank != ours.rank else ""),
        *(f"{each:.1f} s" for each in times),
        f"{ours.seconds / old.seconds:.2f}",
        f"{ours.memory / old.memory:.2f}",
        f"{ours.error / old.error - 1:+.3%}",
        f"{ours.psnr - old.psnr:+.3f}",
        f"{100 * (ours.gap - old.gap):+.2f}",
    ]


def main(photograph: Path, large: Path, scratch: Path) -> None:
    Image.fromarray(mosaic(large, 4000, 3000)).save(scratch / "mosaic.jpg", quality=90)
    headings = ["", "rank", "time", "products alone", "release", "ratio", "memory", "error", "dB"]
    for image in photograph, scratch / "mosaic.jpg":
        near_rank_100 = f"--psnr {approximate(image, 100).psnr:.1f}"
        slow = "--rank 150", "--rank 200", near_rank_100, "--bpp 0.1", "--bpp 0.25"
        jobs = [("", 9), *((options, 1) for options in slow)]
        table(image.name, [*headings, "gap"], (row(image, *job, scratch) for job in jobs))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(sys.argv[2]), Path(folder))
