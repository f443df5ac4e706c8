"""The paper's three tables beside ours: python -m benchmarks.paper PEPPERS.png"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from evaluation.files import load
from quatcompress import approximate, qsvd

from .common import table

PAPER = json.loads((Path(__file__).parent.parent / "tests/data/paper.json").read_text())
RANKS = PAPER["ranks"]
SIZES = (100, 200, 500)
Row = list[str]


def row(label: str, values: list[float], form: str = ".2f") -> Row:
    return [label, *(format(value, form) for value in values)]


def low_rank_rows() -> Iterator[Row]:
    for size in SIZES:
        factors = qsvd(
            np.random.default_rng(size).standard_normal((size, size, 4)), max(RANKS) // 4
        )
        cases = [(factors.truncated(rank // 4).matrix()[..., 1:], rank) for rank in RANKS]
        yield row(f"{size}: qsvdtr, paper", PAPER["table_1_low_rank_random"]["qsvdtr"][str(size)])
        yield row(f"{size}: qsvdtr", [approximate(*case, "qsvdtr").error for case in cases])
        results = [approximate(*case, "altproj", tol=1e-6) for case in cases]
        yield [
            f"{size}: altproj (iterations)",
            *(f"{r.error:.0e} ({r.iterations})" for r in results),
        ]


def random_rows() -> Iterator[Row]:
    for size in SIZES:
        matrix = np.random.default_rng(size).standard_normal((size, size, 3))
        for method in ("qsvdtr", "altproj", "auglag"):
            if method != "auglag":
                yield row(f"{size}: {method}, paper", PAPER["table_2_random"][method][str(size)])
            yield row(
                f"{size}: {method}", [approximate(matrix, r, method, tol=1e-6).error for r in RANKS]
            )


def pepper_rows(path: Path) -> Iterator[Row]:
    pixels, printed = load(path), PAPER["table_3_pepper"]
    for method in ("qsvdtr", "altproj"):
        results = [approximate(pixels, rank, method, tol=1e-6) for rank in RANKS]
        errors = [result.error for result in results]
        yield row(f"{method}, paper", printed[method], ".1f")
        yield row(method, errors, ".1f")
        yield row("difference", list(np.divide(errors, printed[method]) - 1), "+.2%")
    yield row("altproj's last residual", [result.residual for result in results], ".1g")
    results = [approximate(pixels, rank, "drsm-altproj", tol=1e-6) for rank in RANKS]
    yield row("drsm-altproj", [result.error for result in results], ".1f")
    yield row("its last residual", [result.residual for result in results], ".1g")
    results = [approximate(pixels, rank, certify=True) for rank in RANKS]
    yield row("auglag", [result.error for result in results], ".1f")
    yield row("certified bound", [result.lower_bound for result in results], ".1f")
    yield row("certified gap", [result.gap or 0 for result in results], ".2%")


if __name__ == "__main__":
    table("Table 1: low-rank random matrices", ["rank", *RANKS], low_rank_rows())
    table("Table 2: random matrices", ["rank", *RANKS], random_rows())
    table("Table 3: peppers", ["rank", *RANKS], pepper_rows(Path(sys.argv[1])))
