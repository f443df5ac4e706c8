"""Fitting a solver's result X = P G Qᵀ into a number of bytes, in the whole-image layout.

The frames are quantised in turn, each along X's principal directions within the other. The core is
then fitted to X. One search finds the frames' step, and a finer one the core's.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...linalg.dense import singular_values
from ...linalg.frames import Framed
from ...linalg.quaternion import Array, matmul_real, norm, real_matmul, side_by_side, star
from ...runtime.progress import Phase, Progress
from ..arrays import Integers
from ..container.whole_layout import MOST_NUMBERS, Whole, cheapest_modes, write
from ..entropy.tables import LARGEST
from .whole_image import core_within
from .whole_trellis import LAMBDA, rounded

# Chosen on the training images.
_WORTH = 1.8  # a column must capture this many times its own price, as it needs a partner too
_FAINTEST = 0.01  # the mean square, in steps, below which a column is not tried
_FIRST_GUESS = 3.5  # times the solver's error over the root of the count of the frames' entries
_BYTES_BY_STEP, _BYTES_BY_CORE_STEP = -1.1, -0.15  # first slopes, of one logarithm on the other
_FINEST_STEP = 0.05  # in levels of the picture's depth. A finer step changes next to no pixel
_USUAL_TRIALS, _MOST_TRIALS = 4, 24


class Trial(NamedTuple):
    step: float
    whole: Whole
    section: bytes
    fitted: Array  # the core that suits its frames, unrounded


def at_size(
    result: Framed, rank: int, error: float, budget: int, depth: int, progress: Progress
) -> Trial:
    """The finest quantisation that fits in `budget` bytes; if none does, the smallest there is.

    `result` is on the scale of 0 to 255, and `error` is its distance from the picture.
    """
    finest = max(2 * norm(result.core) / LARGEST, _FINEST_STEP * 255 / (2**depth - 1))
    # A coarser step would leave no column.
    coarsest = max(
        singular_values(result.core)[0] / max(len(result.left), len(result.right)) ** 0.5, finest
    )
    numbers = result.left.size + result.right.size
    trials = itertools.count()

    def with_frames(step: float) -> Trial:
        done = next(trials)
        progress(Phase.of("quantising", max(_USUAL_TRIALS, done + 1)), done, None)
        left, right = _frames(result, step)
        fitted = core_within(result, left, right)
        return with_core(Whole(rank, step, left, right, left), fitted, step)

    def with_core(frames: Whole, fitted: Array, step: float) -> Trial:
        core = (fitted / step).clip(-LARGEST // 2 + 2, LARGEST // 2 - 2)
        whole = frames._replace(step=step, core=rounded(core))
        return Trial(step, whole, write(whole), fitted)

    guess = _FIRST_GUESS * error / numbers**0.5
    found = _search(with_frames, guess, (finest, coarsest), budget, (0.96, 1.03), _BYTES_BY_STEP)
    limits = finest, max(8 * found.step, finest)
    trimmed = _search(
        lambda step: with_core(found.whole, found.fitted, step),
        found.step,
        limits,
        budget,
        (0.992, 1),
        _BYTES_BY_CORE_STEP,
    )
    if len(trimmed.section) <= budget:
        return trimmed
    return _search(with_frames, found.step, (finest, coarsest), budget, (0.96, 1), _BYTES_BY_STEP)


def _search(
    trial_at: Callable[[float], Trial],
    step: float,
    limits: tuple[float, float],
    budget: int,
    shares: tuple[float, float],
    slope: float,
) -> Trial:
    """A trial whose share of the budget is within `shares`, or else the largest that is below.

    It is the secant method on the logarithms, kept between the steps known to be too fine and too
    coarse. If every step is too fine, it gives the smallest trial.
    """
    (fine, coarse), tried = limits, list[Trial]()
    least, most = shares[0] * budget, shares[1] * budget
    for _ in range(_MOST_TRIALS):
        step = min(max(step, limits[0]), limits[1])
        tried.append(latest := trial_at(step))
        size = len(latest.section)
        fine, coarse = (step, coarse) if size > most else (fine, step)
        if least <= size <= most or coarse < 1.002 * fine:
            break
        if len(tried) > 1 and (moved := math.log(step / tried[-2].step)):
            slope = min(math.log(size / len(tried[-2].section)) / moved, slope / 3)
        step *= math.exp(np.clip(math.log((least + most) / 2 / size) / slope, -2, 2))
        bracketed = {fine, coarse} <= {each.step for each in tried}
        if bracketed and not fine < step < coarse:
            step = math.sqrt(fine * coarse)
    fitting = [each for each in tried if len(each.section) <= most]
    if not fitting:
        return min(tried, key=lambda each: len(each.section))
    return max(fitting, key=lambda each: len(each.section))


def _frames(result: Framed, step: float) -> tuple[Integers, Integers]:
    """Two rounds, of which the second gains 0.1 dB."""
    left_frame, core, right_frame = result
    seen = core
    for _ in range(2):
        left = _columns(left_frame, seen, step)
        right = _columns(right_frame, star(real_matmul(_basis(left).T @ left_frame, core)), step)
        seen = matmul_real(core, right_frame.T @ _basis(right))
    return left[: 3 * len(right)], right


def _columns(frame: Array, core: Array, step: float) -> Integers:
    """The principal columns of `frame` times `core` that are worth their bits; always the first.

    Scaled by its singular value, every entry weighs the same in the image.
    """
    vectors, values, _ = np.linalg.svd(side_by_side(core), full_matrices=False)
    count = max(int(np.count_nonzero(values**2 > _FAINTEST * step**2 * len(frame))), 1)
    count = min(count, max(MOST_NUMBERS // 4 // len(frame), 1), math.isqrt(MOST_NUMBERS // 6))
    wanted = (frame @ vectors[:, :count] * (values[:count] / step)).T
    rows = rounded(wanted)
    lengths = np.square(rows, dtype=np.float64).sum(axis=1)
    captured = (rows * wanted).sum(axis=1) ** 2 / np.maximum(lengths, 1)
    kept = captured > _WORTH * LAMBDA * cheapest_modes(rows)[1]
    kept[0] = True
    return np.asarray(rows[kept])


def _basis(rows: Integers) -> Array:
    return np.linalg.qr(rows.T.astype(np.float64))[0]
