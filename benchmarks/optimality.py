"""How near auglag comes to the optimum: python -m benchmarks.optimality KODAK_DIR"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from evaluation.files import load
from quatcompress import approximate

from .common import photographs, table


def measure(rank: int, path: Path) -> list[float]:
    pixels = load(path).astype(float)
    result, altproj = approximate(pixels, rank, certify=True), approximate(pixels, rank, "altproj")
    channels = list(pixels.transpose(2, 0, 1))
    with threadpool_limits(1):
        spectra = [
            np.linalg.svd(stack(channels), compute_uv=False) for stack in (np.hstack, np.vstack)
        ]
    unfolding = min(np.linalg.norm(values[rank:]) for values in spectra)
    ratios = [
        result.error / other - 1
        for other in (result.lower_bound, altproj.lower_bound, altproj.error, unfolding)
    ]
    return [*ratios, result.rank_defect / np.linalg.norm(pixels)]


def main(folder: Path) -> None:
    rows = []
    with ProcessPoolExecutor() as pool:
        for rank in (5, 20, 50):
            figures = np.array(list(pool.map(partial(measure, rank), photographs(folder))))
            spreads = [
                f"{np.median(column):+.2%} / {column.max():+.2%}" for column in figures.T[:4]
            ]
            rows.append([rank, *spreads, f"{figures[:, 4].max():.0e}"])
    headings = [
        "rank",
        "certified bound",
        "QSVD bound",
        "altproj",
        "better unfolding",
        "worst rank defect / ‖A‖",
    ]
    table("auglag's error over each reference, median / worst", headings, rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
