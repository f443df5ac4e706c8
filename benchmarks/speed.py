"""The solvers' speed against outside references: python -m benchmarks.speed KODAK LARGE

The unit is one dense SVD of a Kodak image's real representation, which the paper's algorithm takes
in every iteration. QuatIca (pip install quatica) is timed too if it is installed.
"""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image

from evaluation.files import load
from quatcompress import qsvd
from quatcompress.linalg.quaternion import Array, real_representation, with_real_part

from .common import alternating, command, mosaic, own_peak, photographs, seconds, table

# Each command's options, which of the Kodak images it takes, and how many times.
RUNS = {
    "--rank 20 --method drsm-altproj": (slice(None), 3),
    "--rank 20": (slice(None), 3),
    "--rank 20 --method altproj": (slice(None), 3),
    "--rank 100": (slice(1, None, 4), 1),
    "--rank 100 --method altproj": (slice(1, None, 4), 1),
    "--psnr 30": (slice(1, None, 4), 1),
    "--rank 100 --method drsm-altproj": (slice(1, None, 12), 1),
    "--rank 400": (slice(1, 2), 1),
}


def command_rows(images: list[Path], unit: float, output: Path) -> Iterator[list[object]]:
    for options, (some, repeats) in RUNS.items():
        run = partial(command, "-o", output, *options.split())
        times = np.array([seconds(run, path, repeats=repeats) for path in images[some]])
        in_units = f"{np.median(times) / unit:.2f}", f"{times.max() / unit:.2f}"
        yield [f"`{options}`", len(times), f"{np.median(times):.2f} s", *in_units]


def peer_rows(matrix: Array) -> Iterator[list[str]]:
    import quaternion
    from quatica.decomp.qsvd import classical_qsvd, rand_qsvd

    theirs = quaternion.as_quat_array(matrix)
    for peer in (classical_qsvd, rand_qsvd):
        taken, ours = alternating(partial(peer, theirs, 20), partial(qsvd, matrix, 20), repeats=3)
        yield [f"`{peer.__name__}`", f"{taken:.1f} s", f"{ours:.2f} s", f"{taken / ours:.0f}"]


def main(kodak: Path, large: Path, scratch: Path) -> None:
    images = photographs(kodak)
    matrix = with_real_part(load(images[0]).astype(float))
    unit = seconds(partial(np.linalg.svd, full_matrices=False), real_representation(matrix))
    table(
        f"One dense SVD takes {unit:.1f} s",
        ["", "images", "median time", "in dense SVDs", "worst image"],
        command_rows(images, unit, scratch / "out.png"),
    )
    Image.fromarray(mosaic(large, 4000, 3000)).save(scratch / "phone.jpg", quality=90)
    taken, peak = np.median([own_peak(scratch / "phone.jpg") for _ in range(3)], axis=0)
    print(f"\nA 12 MP JPEG takes {taken:.2f} s, and {peak / 12e6:.0f} bytes a pixel at the peak")
    if find_spec("quatica"):
        headings = ["QuatIca's", "its time", "our `qsvd`", "ratio"]
        table("At rank 20, on the first image", headings, peer_rows(matrix))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(sys.argv[2]), Path(folder))
