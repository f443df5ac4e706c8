"""The default DRSM against the literal one: python -m benchmarks.fidelity KODAK METHOD [STRIDE]

METHOD is drsm or drsm-altproj, and STRIDE takes only every so many cases. With "full" in its place,
the cases are four photographs at full size, which take a quarter of an hour or more each.

The literal method is `svd="full"`, with its dense SVD replaced by a dense eigendecomposition, which
is far quicker.
"""

import sys
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path
from unittest.mock import patch

import numpy as np
from PIL import Image

from quatcompress import approximate
from quatcompress.linalg.quaternion import Array, complex_adjoint, from_pairs
from quatcompress.study.paper.pictures import cartoon, texture

from .common import photographs, table

ALLOWED = 0.003
RANKS = 3, 5, 8, 12, 20, 30, 40


def cases(kodak: Path) -> Iterator[tuple[str, Array, int]]:
    for index, (path, rank) in enumerate(zip(photographs(kodak), cycle(RANKS), strict=False)):
        reduced = Image.open(path).convert("RGB").reduce(3 if index % 6 == 2 else 5)
        yield path.stem, np.asarray(reduced, float), rank
    for draw in cartoon, texture:
        for rank in 3, 8, 20, 40:
            yield draw.__name__, draw(108).astype(float), rank
    shapes = cycle([(64, 64, 3), (100, 84, 3), (80, 110, 3)])
    for seed, (rank, shape) in enumerate(zip(RANKS, shapes, strict=False)):
        random = np.random.default_rng(seed + 40)
        yield "normal", random.standard_normal(shape), rank
        yield "uniform", random.uniform(0, 255, shape), rank


def exact_pi1(matrix: Array, rank: int) -> Array:
    x = complex_adjoint(matrix)
    if len(x) < x.shape[1]:
        left = np.linalg.eigh(x @ x.conj().T)[1][:, -2 * rank :]
        return from_pairs(left[::2] @ (left.conj().T @ x))
    right = np.linalg.eigh(x.conj().T @ x)[1][:, -2 * rank :]
    return from_pairs(x[::2] @ right @ right.conj().T)


def literal_error(matrix: Array, rank: int, method: str) -> float:
    with patch("quatcompress.solvers.core.dense_pi1", exact_pi1):
        return approximate(matrix, rank, method, svd="full", threads=1).error


def row(name: str, matrix: Array, rank: int, method: str) -> list[object]:
    """A miss also tells how far the literal method moves under a change of 1e-7."""
    literal, moved = literal_error(matrix, rank, method), ""
    difference = approximate(matrix, rank, method, threads=1).error / literal - 1
    if abs(difference) > ALLOWED:
        changed = matrix * (1 + 1e-7 * np.random.default_rng(0).standard_normal(matrix.shape))
        moved = f"{literal_error(changed, rank, method) / literal - 1:+.3%}"
    size = f"{matrix.shape[1]}×{len(matrix)}"
    return [name, size, rank, f"{literal:.2f}", f"{difference:+.3%}", moved]


def main(kodak: str, method: str, stride: str = "1") -> None:
    if stride == "full":
        paths = (Path(kodak, f"kodim{number:02}.png") for number in (3, 13, 20, 8))
        chosen = ((path.stem, np.asarray(Image.open(path), float), 20) for path in paths)
    else:
        chosen = islice(cases(Path(kodak)), 0, None, int(stride))
    headings = ["", "size", "rank", "literal error", "the default's, over it", "literal, changed"]
    table(method, headings, (row(*case, method) for case in chosen))


if __name__ == "__main__":
    main(*sys.argv[1:])
