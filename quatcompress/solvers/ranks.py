"""The smallest rank whose result is good enough, in few solves."""

from collections.abc import Callable

import numpy as np

from ..linalg.quaternion import Array, squared_norm
from ..runtime.progress import Progress
from .problem import reported_qsvd


def smallest_rank(
    matrix: Array,
    allowed: float,
    stride: int,
    squared_error: Callable[[int], float],
    progress: Progress,
) -> int | None:
    """The least multiple of `stride` whose `squared_error` is at most `allowed`, if there is one.

    The singular values give the error of the unconstrained truncation at every rank. A solver's
    error is nearly a constant multiple of that, so each solve corrects the guess for the next.
    The answer is always confirmed: it passes, and the rank below it fails.
    """
    short_side = min(matrix.shape[:2])
    most = max(short_side // stride, 1)
    tails = _tails(matrix, allowed / 1.2, progress)
    failing, passing, ratio, solves = 0, most + 1, 1.0, 0
    while passing - failing > 1:
        terms = 1 + int(np.count_nonzero(tails * ratio > allowed))
        if solves >= 4:  # the guesses are not closing in
            terms = min((failing + passing) // 2, 2 * failing + 1)
        terms = min(max(terms, failing + 1), passing - 1)
        error = squared_error(min(terms * stride, short_side))
        solves += 1
        if error <= allowed:
            passing = terms
        else:
            failing = terms
        if terms <= len(tails) and tails[terms - 1] > 0:
            ratio = error / tails[terms - 1]
    return min(passing * stride, short_side) if passing <= most else None


def _tails(matrix: Array, low_enough: float, progress: Progress) -> Array:
    """The squared errors of the truncations at 1, 2, …, until one is at most `low_enough`."""
    short_side, energy, count = min(matrix.shape[:2]), squared_norm(matrix), 24
    while True:
        values = reported_qsvd(matrix, min(count, short_side), progress).factors.s
        tails: Array = np.maximum(energy - np.cumsum(values**2), 0)
        if tails[-1] <= low_enough or count >= short_side:
            return tails
        count *= 3
