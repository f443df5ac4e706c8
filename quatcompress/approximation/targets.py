"""Choosing the rank for a PSNR or a compression ratio."""

import math
from functools import partial

from ..errors import QuatcompressError
from ..imaging import metrics
from ..linalg.dense import singular_values
from ..solvers.bound import qsvd_bound
from ..solvers.rank_search import Tried, highest_rank, smallest_rank, truncation_errors
from ..solvers.table import DEFAULT_METHOD
from .settings import Settings
from .stages import Solved, Stages
from .stored_numbers import rank_of, stored_numbers

_PREDICTABLE_RANK = 30  # from here up, σ_r predicts what a nearly optimal method loses a rank below
_WIDEST_SPAN = 1e100  # whose square is still finite


def reach_psnr(stages: Stages, settings: Settings, target: float) -> Solved:
    """The solve at the smallest rank whose pixels have a PSNR of `target` or more."""
    tried: dict[int, Solved] = {}
    reached: dict[int, float] = {}

    def attempt(rank: int) -> Tried:
        tried[rank] = solved = stages.trial(rank, settings)
        reached[rank] = metrics.picture_psnr(
            stages.picture, stages.expand(solved.solution.result)[0]
        )
        error = as_error(reached[rank])
        if not settings.row.nearly_optimal or rank < _PREDICTABLE_RANK or not plain:
            return Tried(error)
        # Near the optimum, one term less adds about σ_r² to the squared error.
        values, bound = solved.problem.truncation.factors.s, qsvd_bound(solved.problem)
        return Tried(error, error + 0.75 * values[-1] ** 2 * min(error / (bound**2 or 1), 1))

    def as_error(decibels: float) -> float:
        span = min(stages.matrix_range.span, _WIDEST_SPAN)
        return float(stages.picture.colour.size * span**2 * 10 ** (-decibels / 10))

    plain = stages.picture.visible is None and stages.picture.values is None and target < 45
    allowed, rough = as_error(target), stages.starts_roughly(settings)
    tails = truncation_errors(stages.matrix, allowed, partial(stages.truncation, rough=rough))
    rank = smallest_rank(tails, allowed, settings.row.stride, attempt)
    if rank is None:
        rounded = stages.picture.values is not None and stages.picture.depth == 8
        raise QuatcompressError(
            f"{settings.method} cannot reach {target:g} dB on this image, only "
            f"{math.floor(max(reached.values()) * 100) / 100:.2f} dB; lower `psnr`"
            + (", or add `depth=16`" if rounded else "")
            + ("" if settings.row.nearly_optimal else f", or use {DEFAULT_METHOD}")
        )
    return tried[rank]


def reach_ratio(stages: Stages, settings: Settings, target: float) -> Solved:
    """The solve at the highest rank whose compression ratio is `target` or more."""
    passed: list[Solved] = []
    reached: dict[int, float] = {}

    def ratio_at(rank: int) -> float:
        solved = stages.trial(rank, settings)
        own_rank = rank_of(singular_values(solved.solution.result.core))
        stored = stored_numbers(solved.solution, own_rank, stages.matrix.grey)
        reached[rank] = stages.compression_ratio(stored)
        if reached[rank] >= target:
            passed[:] = [solved]  # each that passes is above the one before
        return reached[rank]

    lowest = min(settings.row.stride, stages.short_side)
    if highest_rank(lowest, stages.short_side, target, ratio_at) is None:
        raise QuatcompressError(
            f"{settings.method} cannot reach a compression ratio of {target:g} on this "
            f"image, only {math.floor(reached[lowest] * 100) / 100:.2f} at rank {lowest}; "
            "lower `ratio`"
        )
    return passed[0]
