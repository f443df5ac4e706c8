"""The experiments of the paper's section 5, each a function that gives its findings."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...approximation.pipeline import Pipeline
from ...approximation.result import Result
from ...approximation.settings import Settings
from ...imaging.decoded import Decoded
from ...imaging.picture import Pixels
from ...imaging.read import from_decoded
from ...imaging.read_options import ReadOptions
from ...linalg.dense import dense_qsvd
from ...linalg.planar import PlanarMatrix
from ...linalg.truncation import truncated_qsvd
from ...runtime.threads import SERIAL
from . import pictures
from .findings import Convergence, Finding, Verdict

PRINTED = json.loads(files(__package__).joinpath("printed.json").read_text("utf-8"))
_TOLERANCE = 1e-6  # the paper's, on the residual
_MUCH_FASTER = 10  # times a lower residual after as many iterations, as we read the paper's words
# The norm of a standard normal matrix varies by 1/√2 from draw to draw, so the difference of two
# varies by 1. Table 1's errors are of matrices whose draws vary by a few percent.
_DRAWS_DIFFER_BY, _LOW_RANK_DRAWS_DIFFER_BY = 3.5, 0.05

Found = Iterator[Finding | Convergence]


class Schedule(NamedTuple):
    """The most iterations of each kind of run. A shorter one is allowed a larger difference."""

    random: int
    peppers: int
    peppers_tolerance: float
    convergence: int
    texture: tuple[int, int]  # DRSM's steps, and all the iterations
    literal: bool  # whether small pictures are also run with a dense SVD in every iteration


QUICK = Schedule(200, 600, 0.005, 1200, (500, 1200), literal=False)
FULL = Schedule(5000, 5000, 0.002, 5000, (3000, 10_000), literal=True)


def steps(schedule: Schedule, peppers: Pixels | None) -> list[Callable[[], Found]]:
    """Every experiment, in the paper's order, in pieces that take a few seconds."""
    ranks, sides = list(enumerate(PRINTED["ranks"])), (100, 200, 500)
    found: list[Callable[[], Found]] = [example_2x2, example_5x5]
    found += [partial(table_1, side) for side in sides]
    found += [partial(table_2, side, *each, schedule) for side in sides for each in ranks]
    for name in PRINTED["table_3"]:
        pixels = peppers if name == "pepper" else None
        found += [partial(table_3, name, pixels, *each, schedule) for each in ranks]
    usual, side = (500, schedule.convergence), pictures.SIDE
    if peppers is not None:
        found.append(partial(convergence, "pepper", peppers, 20, *usual))
    for name, draw, counts in (
        ("cartoon", pictures.cartoon, usual),
        ("texture", pictures.texture, schedule.texture),
    ):
        found.append(partial(convergence, f"our {name}", draw(side), 20, *counts))
        if schedule.literal:
            for svd, how in ("auto", "on the core"), ("full", "literal"):
                found.append(
                    partial(convergence, f"our {name}, 80×80, {how}", draw(80), 8, *usual, svd)
                )
    return found


def example_2x2() -> Found:
    example = PRINTED["example_2x2"]
    truncation = dense_qsvd(np.dstack([np.zeros((2, 2)), *example["matrix"]]), 1).matrix()
    finding = partial(Finding, "2×2 example", method="truncation", rank=1)
    entries = {"real part": (1, 1, 0), "i part": (0, 0, 1), "k part": (1, 0, 3)}
    for part, (row, column, axis) in entries.items():
        printed = f"{example['truncation'][axis][row][column]:.2f}"
        case = f"{part}, entry {row + 1},{column + 1}"
        yield _judged(
            finding(case, paper=printed, ours=truncation[row, column, axis], verdict=Verdict.MATCH),
            0.005,
        )
    signed = finding(
        "j part, entry 1,2", paper="-0.85", ours=truncation[0, 1, 2], verdict=Verdict.MISPRINT
    )
    yield _judged(signed._replace(note="the sign of j should be +"), 0.005, 0.85)
    rank = np.count_nonzero(dense_qsvd(truncation * [0, 1, 1, 1]).s > 1e-9)
    yield _judged(
        finding("rank of its pure part", paper="2", ours=int(rank), verdict=Verdict.MATCH), 0
    )


def example_5x5() -> Found:
    """The matrix is printed to two places, which moves the errors in the third."""
    example, finding = PRINTED["example_5x5"], partial(Finding, "5×5 example")
    for method in "qsvdtr", "altproj":
        result = _solved(np.dstack(example["matrix"]), 4, method, 5000)
        yield _judged(
            finding("error", method, 4, example[method], result.error, Verdict.MATCH), 0.005
        )
    for number, printed in enumerate(example["singular_values"], 1):
        value = result.factors().s[number - 1]
        yield _judged(
            finding(f"singular value {number}", "altproj", 4, printed, value, Verdict.MATCH), 0.01
        )


def table_1(side: int) -> Found:
    """The pure parts of truncated random matrices, which altproj recovers in one iteration."""
    drawn = np.random.default_rng(side).standard_normal((side, side, 4))
    factors = truncated_qsvd(PlanarMatrix(drawn), max(PRINTED["ranks"]) // 4).factors
    printed, finding = PRINTED["table_1"][str(side)], partial(Finding, "Table 1", f"{side}×{side}")
    for index, rank in enumerate(PRINTED["ranks"]):
        matrix = factors.truncated(rank // 4).matrix()[..., 1:]
        paper, error = printed["qsvdtr"][index], _solved(matrix, rank, "qsvdtr", 1).error
        allowed = _LOW_RANK_DRAWS_DIFFER_BY * float(paper)
        yield _judged(finding("qsvdtr", rank, paper, error, Verdict.STATISTICAL), allowed)
        paper, error = printed["altproj"][index], _solved(matrix, rank, "altproj", 1).error
        yield _judged(finding("altproj", rank, paper, error, Verdict.MATCH), 1e-11)


def table_2(side: int, index: int, rank: int, schedule: Schedule) -> Found:
    matrix = np.random.default_rng(side).standard_normal((side, side, 3))
    for method, printed in PRINTED["table_2"][str(side)].items():
        error = _solved(matrix, rank, method, schedule.random).error
        finding = Finding(
            "Table 2", f"{side}×{side}", method, rank, printed[index], error, Verdict.STATISTICAL
        )
        meant = None
        if finding.paper == "1.35.24":
            finding, meant = finding._replace(note="1.35.24 is read as 135.24"), 135.24
        if finding.paper == "823.73":
            note = "823.73 is out of line with its own row, where 833.73 would fit"
            finding, meant = finding._replace(verdict=Verdict.MISPRINT, note=note), 833.73
        yield _judged(finding, _DRAWS_DIFFER_BY, meant)


def table_3(name: str, pixels: Pixels | None, index: int, rank: int, schedule: Schedule) -> Found:
    for method, printed in PRINTED["table_3"][name].items():
        finding = Finding("Table 3", name, method, rank, printed[index], None, Verdict.NOT_RUN)
        if pixels is None:
            wanted = f"for pepper, give --peppers with {pictures.PEPPERS_SOURCE}"
            yield finding._replace(note=wanted if name == "pepper" else f"we do not have {name}")
            continue
        error = _solved(pixels, rank, method, schedule.peppers).error
        finding = finding._replace(ours=error, verdict=Verdict.MATCH)
        yield _judged(finding, schedule.peppers_tolerance * float(finding.paper))


def convergence(
    case: str, pixels: Pixels, rank: int, drsm_steps: int, iterations: int, svd: str = "auto"
) -> Found:
    """Section 5.4: altproj is said to converge much faster from DRSM's start."""
    methods = ("altproj", "drsm-altproj") if svd == "full" else ("altproj", "drsm", "drsm-altproj")
    results = {
        m: _solved(pixels, rank, m, iterations, drsm_steps=drsm_steps, svd=svd) for m in methods
    }
    plain, started = results["altproj"], results["drsm-altproj"]
    ratio = started.residual / plain.residual if plain.residual else 1.0  # both solve it at once
    sooner = started.converged and started.iterations < plain.iterations
    verdict = Verdict.MATCH if sooner or ratio < 1 / _MUCH_FASTER else Verdict.NOT_REPRODUCED
    note = "ours is the last residual from DRSM's start, over that from the image"
    yield Finding(
        "DRSM's start", case, "drsm-altproj", rank, "much faster", ratio, verdict, note=note
    )
    yield Convergence(
        case,
        {method: [step.residual for step in each.history] for method, each in results.items()},
        {method: each.error for method, each in results.items()},
    )


def _solved(
    matrix: NDArray[Any], rank: int, method: str, iterations: int, **options: Any
) -> Result:
    picture = from_decoded(Decoded.from_array(matrix), [], ReadOptions())
    settings = Settings(method=method, rank=rank, tol=_TOLERANCE, max_iter=iterations, **options)
    return Pipeline(picture, settings, SERIAL).result(settings)


def _judged(finding: Finding, tolerance: float, meant: float | None = None) -> Finding:
    """It keeps its verdict if ours is near enough to what was printed, or else `meant`."""
    assert finding.ours is not None
    near = abs(finding.ours - (float(finding.paper) if meant is None else meant)) <= tolerance
    verdict = finding.verdict if near else Verdict.MISMATCH
    return finding._replace(ours=float(finding.ours), verdict=verdict, tolerance=tolerance)
