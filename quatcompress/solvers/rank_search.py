"""Searches, in few solves, for the rank whose result is just good enough or just small enough."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..linalg.planar import PlanarMatrix
from ..linalg.quaternion import Array
from ..linalg.truncation import Truncation

_FIRST_TERMS = 24
_GROWTH = 40  # the most that one guess multiplies the rank by


class Tried(NamedTuple):
    """Squared errors: a solve's, and one that the rank below is expected to exceed.

    The second can spare a solve. Time without: +37% (PSNR 30).
    """

    error: float
    below: float = 0


def smallest_rank(
    tails: Array, allowed: float, stride: int, solve: Callable[[int], Tried]
) -> int | None:
    """The least multiple of `stride` whose squared error is at most `allowed`, if there is one.

    A solver's error is nearly a constant multiple of a plain truncation's, which `tails` has for
    every rank. So each solve corrects the guess for the next.
    """
    short_side = len(tails)
    most = max(short_side // stride, 1)
    failing, passing, ratio, solves = 0, most + 1, 1.0, 0
    while passing - failing > 1:
        terms = 1 + int(np.count_nonzero(tails * ratio > allowed))
        if solves >= 5:  # the guesses are not closing in
            terms = min((failing + passing) // 2, 2 * failing + 1)
        terms = min(max(terms, failing + 1), passing - 1)
        error, below = solve(min(terms * stride, short_side))
        solves += 1
        if error > allowed:
            failing = terms
        else:
            failing, passing = terms - 1 if below > allowed else failing, terms
        if tails[terms - 1] > 0:
            ratio = error / tails[terms - 1]
    return min(passing * stride, short_side) if passing <= most else None


def truncation_errors(
    matrix: PlanarMatrix, wanted: float, truncation: Callable[[int], Truncation]
) -> Array:
    """About the squared error of a truncation at each rank, most nearly where that is `wanted`."""
    short_side, count = min(matrix.shape[:2]), min(*matrix.shape[:2], _FIRST_TERMS)
    while True:
        known = np.maximum(matrix.energy - np.cumsum(truncation(count).factors.s ** 2), 0)
        # Beyond those that are known, they fall as a power of the rank.
        power = math.log2(known[-1] / known[count // 2 - 1]) if known[-1] else 0
        beyond = known[-1] * (np.arange(count + 1, short_side + 1) / count) ** power
        guess = count + np.count_nonzero(beyond > wanted)
        if guess <= 1.15 * count:
            return np.concatenate([known, beyond])
        count = min(int(guess), 5 * count)


def highest_rank(
    lowest: int, highest: int, target: float, ratio_at: Callable[[int], float]
) -> int | None:
    """The rank whose compression ratio meets `target` while the next one's does not, if any.

    The ratio is nearly a power of the rank, so this is the secant method on their logarithms.
    """
    rank, ratio = lowest, ratio_at(lowest)
    if ratio < target:
        return None
    passing, failing, power, solves = lowest, highest + 1, 1.0, 1
    while failing - passing > 1:
        if power < 0.1:  # the ratio has levelled off
            guess = highest if failing > highest else (passing + failing) // 2
        elif solves >= 6:  # the guesses are not closing in
            guess = min((passing + failing) // 2, 2 * passing)
        else:  # a solve far above the answer would be slow, so approach it in stages
            guess = int(min(rank * (ratio / target) ** (1 / power), _GROWTH * passing))
        guess = min(max(guess, passing + 1), failing - 1)
        found = ratio_at(guess)
        passing, failing = (guess, failing) if found >= target else (passing, guess)
        if abs(guess - rank) >= 4:  # qsvdtr's ratio changes only at every fourth rank
            power = math.log(ratio / found) / math.log(guess / rank) if found < math.inf else 0
        rank, ratio, solves = guess, found, solves + 1
    return passing
