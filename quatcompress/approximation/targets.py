"""Choosing the rank for a target that is given in the user's terms."""

import math
from functools import partial

from ..errors import QuatcompressError
from ..imaging import metrics
from ..linalg.dense import singular_values
from ..solvers.bound import qsvd_bound
from ..solvers.problem import Problem, Run, Solution
from ..solvers.rank_search import Tried, highest_rank, smallest_rank, truncation_errors
from .stages import Stages
from .stored_numbers import rank_of, stored_numbers

_PREDICTABLE_RANK = 30  # from here up, σ_r predicts what auglag loses at the rank below
_WIDEST_SPAN = 1e100  # whose square is still finite


def reach_psnr(stages: Stages, target: float, started: float) -> tuple[Problem, Solution, Run]:
    """The solve at the smallest rank whose pixels have a PSNR of `target` or more."""
    tried: dict[int, tuple[Problem, Solution, Run]] = {}
    reached: dict[int, float] = {}

    def attempt(rank: int) -> Tried:
        problem = stages.problem(rank)
        solution, run = stages.solve(problem, stages.settings, started)
        pixels = stages.expand(solution.result)[0]
        reached[rank] = metrics.picture_psnr(stages.picture, pixels)
        tried[rank] = problem, solution, run
        error = as_error(reached[rank])
        if stages.settings.method != "auglag" or rank < _PREDICTABLE_RANK or not plain:
            return Tried(error)
        # Near the optimum, one term less adds about σ_r² to the squared error.
        values, bound = problem.truncation.factors.s, qsvd_bound(problem)
        return Tried(error, error + 0.75 * values[-1] ** 2 * min(error / (bound**2 or 1), 1))

    def as_error(decibels: float) -> float:
        span = min(stages.matrix_range.span, _WIDEST_SPAN)
        return float(stages.picture.colour.size * span**2 * 10 ** (-decibels / 10))

    visible, stride = stages.picture.visible, 4 if stages.settings.method == "qsvdtr" else 1
    plain = visible is None and stages.picture.values is None and target < 45
    allowed, rough = as_error(target), stages.starts_roughly(stages.settings)
    tails = truncation_errors(stages.matrix, allowed, partial(stages.truncation, rough=rough))
    rank = smallest_rank(tails, allowed, stride, attempt)
    if rank is None:
        rounded = stages.picture.values is not None and stages.picture.depth == 8
        raise QuatcompressError(
            f"{stages.settings.method} cannot reach {target:g} dB on this image, only "
            f"{math.floor(max(reached.values()) * 100) / 100:.2f} dB; lower --psnr"
            + (", or add --depth 16" if rounded else "")
            + ("" if stages.settings.method == "auglag" else ", or use auglag")
        )
    return tried[rank]


def reach_ratio(stages: Stages, target: float, started: float) -> tuple[Problem, Solution, Run]:
    """The solve at the highest rank whose compression ratio is `target` or more."""
    passed: list[tuple[Problem, Solution, Run]] = []
    reached: dict[int, float] = {}

    def ratio_at(rank: int) -> float:
        problem = stages.problem(rank)
        solution, run = stages.solve(problem, stages.settings, started)
        own_rank = rank_of(singular_values(solution.result.core))
        stored = stored_numbers(solution.result, own_rank, solution.terms, stages.matrix.grey)
        reached[rank] = stages.compression_ratio(stored)
        if reached[rank] >= target:
            passed[:] = [(problem, solution, run)]  # each that passes is above the one before
        return reached[rank]

    lowest = min(4 if stages.settings.method == "qsvdtr" else 1, stages.short_side)
    if highest_rank(lowest, stages.short_side, target, ratio_at) is None:
        raise QuatcompressError(
            f"{stages.settings.method} cannot reach a compression ratio of {target:g} on this "
            f"image, only {math.floor(reached[lowest] * 100) / 100:.2f} at rank {lowest}; "
            "lower --ratio"
        )
    return passed[0]
