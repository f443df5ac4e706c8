"""auglag from an earlier result, against a cold solve: python -m benchmarks.warm_start KODAK

Each photograph's middle 256×256 is solved at rank 20, changed a little, and solved again.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from evaluation.files import load
from quatcompress import approximate
from quatcompress.linalg.quaternion import Array

from .common import alternating, central, photographs, table

RANK = 20
CHANGES: dict[str, Callable[[Array], Array]] = {
    "noise of 2 levels": lambda a: a + 2 * np.random.default_rng(0).standard_normal(a.shape),
    "noise of 10 levels": lambda a: a + 10 * np.random.default_rng(0).standard_normal(a.shape),
    "5% of its transpose mixed in": lambda a: 0.95 * a + 0.05 * a.swapaxes(0, 1),
}


def row(label: str, matrices: list[Array]) -> list[str]:
    ratios, excesses = [], []
    for matrix in matrices:
        cold = partial(approximate, CHANGES[label](matrix), RANK)
        warm = partial(cold, start=approximate(matrix, RANK))
        ratios.append(np.divide(*alternating(warm, cold, 5)))
        excesses.append(warm().error / cold().error - 1)
    return [label, f"{np.median(ratios):.2f}", f"{max(ratios):.2f}", f"{max(excesses):+.3%}"]


def main(kodak: str) -> None:
    matrices = [central(load(path), 256).astype(float) for path in photographs(Path(kodak))]
    headings = ["change", "time over a cold solve's: median", "worst", "greatest excess in error"]
    table("From a start", headings, (row(label, matrices) for label in CHANGES))


if __name__ == "__main__":
    main(*sys.argv[1:])
