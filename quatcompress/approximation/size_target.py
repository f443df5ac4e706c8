"""Choosing the rank and the quantiser's step together, for a size in bytes.

At a given size, a higher rank with a coarser step is better, until the quantiser drops what the
solver adds. So the rank is guessed on the generous side, and raised only if that would help.
"""

import math

from ..codec.container.whole_layout import reconstruct
from ..codec.encoder import whole_rate_control
from ..codec.encoder.layouts import pack_whole, side_sections
from ..codec.options import Options
from ..errors import QuatcompressError
from ..imaging import metrics
from ..imaging.picture import Picture, as_stored
from ..linalg.quaternion import squared_norm
from .saving import on_pixel_scale
from .settings import Settings
from .stages import Solved, Stages

# Chosen on the training images. The first rank is this times the root of the bits a pixel, times
# the 0.6th power of the sides' harmonic mean.
_FIRST_RANK = 2.4
_MOST_OF_THE_ERROR = 0.85  # if the solver's share of the squared error is more, the rank is raised
_GROWTH = 1.5
_RAISED_AT_ONCE = 6_000_000  # pixels, from which the first rank would nearly always be raised


def reach_size(stages: Stages, settings: Settings) -> Solved:
    """The solve whose .qcz file is the best within the size, with that file and its pixels."""
    picture = stages.picture
    limit = settings.size or math.floor((settings.bpp or 0) * picture.width * picture.height / 8)
    beside = side_sections(picture, Options(), stages.pool)
    overhead = len(pack_whole(picture, b"", beside))
    budget = max(limit - overhead, 1)
    rank = settings.row.stride * _first_rank(picture, budget)
    attempts: list[tuple[tuple[bool, float], Solved]] = []  # the last two, with their merits
    while True:
        problem, solution, *_ = solved = stages.trial(rank, settings)
        framed = on_pixel_scale(solution.result, stages.matrix_range)
        # This is ‖A − X‖ exactly if X is A's projection on X, and otherwise nearly.
        distance = math.sqrt(max(problem.energy - squared_norm(solution.result.core), 0))
        error = distance * 255 / stages.matrix_range.span
        trial = whole_rate_control.at_size(
            framed, problem.rank, error, budget, picture.depth, stages.progress
        )
        if len(trial.section) > budget:
            raise _too_small(limit, overhead + len(trial.section), overhead, settings)
        pixels = as_stored(reconstruct(trial.whole, picture.depth), picture.grey)
        file = pack_whole(picture, trial.section, beside)
        psnr, fills_the_size = metrics.picture_psnr(picture, pixels), len(file) >= 0.95 * limit
        attempts.append(((fills_the_size, psnr), solved._replace(file=file, decoded=pixels)))
        held_back = metrics.decibels(error**2 / _MOST_OF_THE_ERROR, pixels.size) < psnr
        spare = len(trial.section) < 0.95 * budget and math.isfinite(psnr)
        if problem.rank == stages.short_side or not (held_back or spare):
            return max(attempts, key=lambda attempt: attempt[0])[1]
        attempts, rank = attempts[-1:], math.ceil(_GROWTH * problem.rank)


def _first_rank(picture: Picture, budget: int) -> int:
    width, height = picture.width, picture.height
    bpp, side = 8 * budget / (width * height), 2 / (1 / width + 1 / height)
    terms = max(round(_FIRST_RANK * bpp**0.5 * side**0.6), 2)
    return math.ceil(_GROWTH * terms) if width * height >= _RAISED_AT_ONCE else terms


def _too_small(limit: int, least: int, overhead: int, settings: Settings) -> QuatcompressError:
    beside = f", of which {overhead} are alpha and metadata" if overhead > least / 2 else ""
    return QuatcompressError(
        f"{limit} bytes cannot be reached; the least for this image is about {least}{beside}; "
        f"raise `{'size' if settings.size else 'bpp'}`"
    )
