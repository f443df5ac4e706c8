"""The truncated QSVD of a large matrix, by whichever route is quickest for the accuracy asked."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .dense import QSVD, dense_qsvd
from .krylov import ACCURACY, LEAST_IN_SINGLE, OVERSAMPLING, SINGLE_FLOOR, Goal, lanczos
from .orthogonal import orthonormalise, pseudorandom
from .planar import PlanarMatrix
from .quaternion import Array, matmul, squared_lengths, squared_norm, star_matmul
from .real_start import InFrame, from_real_part, in_real_frame

ROUGH = 7e-3
"""An accuracy that a photograph reaches with no Lanczos iteration at all."""
_BOUND_MARGIN = 1e-13  # of ‖A‖²: for rounding in ‖A‖² − Σ σ²
_SINGLE_MARGIN = 1e-5  # of ‖A‖²: for a Σ σ² in float32, where flat columns all round alike
# Chosen on matrices with near ties, such as those of the tests.
_FLAT = 0.75  # the most that the frame's middle eigenvalue may be, over that at the cut
_LEAST_RATIO = 0.3  # of the series in `_rough`
_LEAST_SHORTFALL = 5e-4  # of the squared error

# These choose between routes to the same accuracy, so they bear only on the time.
_DENSE_SIDE = 64  # up to this shorter side, LAPACK's dense SVD is taken
_FEWEST_BLOCKS = 5  # a Krylov basis needs room for this many blocks
# Subspace iteration on A* A is tried up to this shorter side, if that is at most so many blocks.
_GRAM_SIDE, _MOST_GRAM_BLOCKS = 1100, 10


class Truncation(NamedTuple):
    """Leading singular triplets, and how far their Σ s² may fall short of the true one."""

    factors: QSVD
    shortfall: float
    rough: bool = False  # whether it stopped with no Lanczos iteration, at the accuracy ROUGH

    def leading(self, rank: int) -> "Truncation":
        """The first `rank` terms, which fall short by no more than all of them do."""
        return self._replace(factors=self.factors.truncated(rank))

    def error_bound(self, energy: float) -> float:
        """A lower bound on √(energy − Σ σ²), with a margin for rounding in the subtraction."""
        captured = squared_norm(self.factors.s) + self.shortfall
        return float(max(energy * (1 - _BOUND_MARGIN) - captured, 0.0) ** 0.5)


def truncated_qsvd(
    matrix: PlanarMatrix,
    rank: int,
    *,
    accuracy: float = ACCURACY,
    on_pass: Callable[[int], None] = lambda passes: None,
) -> Truncation:
    """The best rank-`rank` approximation of a general or pure matrix. Deterministic."""
    short_side = min(matrix.shape[:2])
    if short_side <= _DENSE_SIDE or rank >= short_side:
        return Truncation(dense_qsvd(matrix.dense(), rank), 0.0)
    width, passes = rank + OVERSAMPLING, itertools.count(1)
    goal = Goal(rank, accuracy, lambda: on_pass(next(passes)))
    crowded = _FEWEST_BLOCKS * width >= short_side
    found = None
    if crowded or short_side <= min(_MOST_GRAM_BLOCKS * width, _GRAM_SIDE):
        found = from_real_part(matrix, goal)  # Time without: +43% (rank 100)
    if found:
        vectors, shortfall = found
        av = vectors if matrix.rows < matrix.columns else matrix.times(vectors)
        return Truncation(_projected_on(av, matrix), shortfall)
    if crowded:
        return Truncation(dense_qsvd(matrix.dense(), rank), 0.0)
    start = in_real_frame(matrix.single, goal)
    rough = _rough(matrix, start, goal) if accuracy >= ROUGH else None
    return rough or _by_lanczos(matrix, start, goal._replace(accuracy=min(accuracy, ROUGH / 4)))


def _projected_on(av: Array, matrix: PlanarMatrix) -> QSVD:
    """The QSVD of A's projection on the columns of A V. It restores the digits that A* A lost."""
    left = orthonormalise(av)
    image = matrix.star_times(left)
    right = orthonormalise(image)
    small = dense_qsvd(star_matmul(image, right))
    return QSVD(matmul(left, small.U), small.s, matmul(right, small.V))


def _rough(matrix: PlanarMatrix, start: InFrame, goal: Goal) -> Truncation | None:
    """The block after one more product, if the spectrum falls so fast that this is enough.

    What the product adds to each s² comes from outside the frame. Further products would add a
    geometric series, whose ratio is at most the largest eigenvalue out there over that s². Where
    values nearly tie, they can also change places unseen. So the spectrum must not be flat beyond
    the cut, and a least ratio and shortfall allow for the ties that there still may be.
    """
    rank, real_values = goal.rank, start.real_values
    squares = squared_lengths(start.av[:, :rank])
    outside = max(matrix.parts * real_values[-1], _LEAST_RATIO * squares[-1])
    flat = real_values[len(real_values) // 2] > _FLAT * real_values[rank - 1]
    if flat or outside >= squares[-1]:
        return None
    goal.on_pass()
    single = goal.accuracy / 3 * (1 - squares.sum() / matrix.energy) > _SINGLE_MARGIN
    factors = _projected_on(start.av, matrix.single if single else matrix).truncated(rank)
    gains, rest = np.maximum(factors.s**2 - squares, 0), matrix.energy - squared_norm(factors.s)
    shortfall = float(np.sum(gains * outside / (squares - outside))) + _LEAST_SHORTFALL * rest
    shortfall += start.shortfall + (_SINGLE_MARGIN if single else SINGLE_FLOOR) * matrix.energy
    return Truncation(factors, shortfall, True) if shortfall <= goal.accuracy * rest else None


def _by_lanczos(matrix: PlanarMatrix, start: InFrame, goal: Goal) -> Truncation:
    basis, av = start.basis, start.av
    if start.real_values[-1] > 4 * squared_norm(av[:, goal.rank - 1]):
        # Even the frame's weakest direction far exceeds the r-th: stronger vectors' four parts have
        # filled it. A random quaternion block misses no vector, even of a repeated value.
        basis = orthonormalise(matrix.star_times(pseudorandom(av.shape)))
        av = matrix.times(basis)
    # Time without float32: +37% (12 MP)
    leading, shortfall, rest = lanczos(matrix.single, basis, av, goal)
    if rest <= LEAST_IN_SINGLE * matrix.energy:
        leading, shortfall, _ = lanczos(matrix, basis, matrix.times(basis), goal)
    return Truncation(_projected_on(leading, matrix), shortfall)
