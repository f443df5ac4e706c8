"""Choosing the rank and the quantiser's step together.

At a given size, a higher rank with a coarser step is better, until the quantiser drops what the
solver adds. So the rank is guessed on the generous side, and raised only if that would help.
"""

import math
import time
from dataclasses import replace
from typing import NamedTuple

from ..approximation.pipeline import threads_for
from ..approximation.result import Result
from ..approximation.saving import on_pixel_scale
from ..approximation.settings import Settings
from ..approximation.stages import Stages
from ..codec.container.whole_layout import reconstruct
from ..codec.encoder import whole_rate_control
from ..codec.encoder.layouts import pack_whole, side_sections
from ..codec.options import Options
from ..errors import QuatcompressError
from ..imaging import metrics
from ..imaging.picture import Picture, Samples, as_stored
from ..linalg.quaternion import squared_norm
from ..runtime.threads import ThreadPool
from ..solvers.problem import Problem, Run, Solution

# Chosen on the training images. The first rank is this times the root of the bits a pixel, times
# the 0.6th power of the sides' harmonic mean.
_FIRST_RANK = 2.4
_MOST_OF_THE_ERROR = 0.85  # if the solver's share of the squared error is more, the rank is raised
_GROWTH = 1.5
_RAISED_AT_ONCE = 6_000_000  # pixels, from which the first rank would nearly always be raised


class _Attempt(NamedTuple):
    problem: Problem
    solution: Solution
    run: Run
    data: bytes
    pixels: Samples
    psnr: float


def approximate_within(picture: Picture, settings: Settings, pool: ThreadPool) -> Result:
    """Its pixels and its scores are those of the decoded file."""
    started, pixel_count = time.perf_counter(), picture.width * picture.height
    limit = settings.size or math.floor((settings.bpp or 0) * pixel_count / 8)
    with threads_for(settings, pool):
        stages = Stages(picture, settings, pool)
        problem, solution, run, data, pixels, _ = _best_attempt(stages, limit, started)
        result = stages.measure(
            problem, settings, solution, run, stages.lower_bound(problem), pixels
        )
    return replace(result, _file=data)


def _best_attempt(stages: Stages, limit: int, started: float) -> _Attempt:
    picture, attempts = stages.picture, list[_Attempt]()
    beside = side_sections(picture, Options(), stages.pool)
    overhead = len(pack_whole(picture, b"", beside))
    budget = max(limit - overhead, 1)
    rank = _first_rank(picture, budget, stages.settings.method)
    while True:
        problem = stages.problem(rank)
        solution, run = stages.solve(problem, stages.settings, started)
        framed = on_pixel_scale(solution.result, stages.matrix_range)
        error = _distance(problem, solution) * 255 / stages.matrix_range.span
        trial = whole_rate_control.at_size(
            framed, problem.rank, error, budget, picture.depth, stages.progress
        )
        if len(trial.section) > budget:
            raise _too_small(limit, overhead + len(trial.section), overhead, stages)
        pixels = as_stored(reconstruct(trial.whole, picture.depth), picture.grey)
        psnr = metrics.picture_psnr(picture, pixels)
        attempts.append(
            _Attempt(
                problem, solution, run, pack_whole(picture, trial.section, beside), pixels, psnr
            )
        )
        held_back = metrics.decibels(error**2 / _MOST_OF_THE_ERROR, pixels.size) < psnr
        spare = len(trial.section) < 0.95 * budget and math.isfinite(psnr)
        if problem.rank == stages.short_side or not (held_back or spare):
            return max(attempts, key=lambda each: (len(each.data) >= 0.95 * limit, each.psnr))
        attempts, rank = attempts[-1:], math.ceil(_GROWTH * problem.rank)


def _first_rank(picture: Picture, budget: int, method: str) -> int:
    width, height = picture.width, picture.height
    bpp, side = 8 * budget / (width * height), 2 / (1 / width + 1 / height)
    terms = max(round(_FIRST_RANK * bpp**0.5 * side**0.6), 2)
    if width * height >= _RAISED_AT_ONCE:
        terms = math.ceil(_GROWTH * terms)
    return 4 * terms if method == "qsvdtr" else terms


def _distance(problem: Problem, solution: Solution) -> float:
    """About ‖A − X‖, which it is exactly if X is A's projection on X."""
    return math.sqrt(max(problem.energy - squared_norm(solution.result.core), 0))


def _too_small(limit: int, least: int, overhead: int, stages: Stages) -> QuatcompressError:
    option = "--size" if stages.settings.size else "--bpp"
    beside = f", of which {overhead} are alpha and metadata" if overhead > least / 2 else ""
    return QuatcompressError(
        f"{limit} bytes cannot be reached; the least for this image is about {least}{beside}; "
        f"raise {option}"
    )
