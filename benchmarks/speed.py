"""The solvers' speed, in units of one dense SVD: python -m benchmarks.speed KODAK_DIR

QuatIca (pip install quatica) is timed too if it is installed.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from quatcompress import qsvd
from quatcompress.linalg.quaternion import Array, real_representation, with_real_part

from .common import alternating, command, load, photographs, seconds, table


def peer_rows(matrix: Array) -> Iterator[list[str]]:
    import quaternion
    from quatica.decomp.qsvd import classical_qsvd, rand_qsvd

    theirs = quaternion.as_quat_array(matrix)
    for peer in (classical_qsvd, rand_qsvd):
        taken, ours = alternating(partial(peer, theirs, 20), partial(qsvd, matrix, 20), repeats=3)
        yield [peer.__name__, f"{taken:.1f} s", f"{taken / ours:.0f}"]


def main(folder: Path, output: Path) -> None:
    units, excess, times = [], [], {}
    for index, path in enumerate(photographs(folder)):
        matrix = with_real_part(load(path).astype(float))
        real = real_representation(matrix)
        started = time.perf_counter()
        values = np.linalg.svd(real, full_matrices=False).S
        unit = time.perf_counter() - started
        error = np.linalg.norm(matrix - qsvd(matrix, 20).matrix())
        excess.append(error / np.linalg.norm(values[80::4]) - 1)
        units.append(unit)
        measured = {"`qsvd`, rank 20": seconds(qsvd, matrix, 20)}
        for options in ("--rank 20 --method drsm-altproj", "--rank 20", "--rank 100"):
            if options != "--rank 100" or index % 4 == 0:
                repeats = 1 if options == "--rank 100" else 3
                measured[f"command, `{options}`"] = seconds(
                    command, path, "-o", output, *options.split(), repeats=repeats
                )
        for name, taken in measured.items():
            times.setdefault(name, []).append((taken, unit / taken))
    rows = [
        [
            name,
            len(pairs),
            f"{np.median(pairs, axis=0)[0]:.2f} s",
            f"T/{np.median(pairs, axis=0)[1]:.1f}",
            f"T/{np.min(pairs, axis=0)[1]:.1f}",
        ]
        for name, pairs in times.items()
    ]
    title = (
        f"T is {np.median(units):.1f} s; qsvd's error is at most {max(excess):.0e} over the optimum"
    )
    table(title, ["", "images", "median", "median", "worst"], rows)
    if find_spec("quatica"):
        first = with_real_part(load(photographs(folder)[0]).astype(float))
        table(
            "QuatIca at rank 20, on the first image",
            ["", "time", "times `qsvd`'s"],
            peer_rows(first),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch, "out.png"))
