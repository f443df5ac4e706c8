"""The truncated QSVD of a large matrix, by block Lanczos iteration on A* A.

The iteration is that of Golub and Underwood, "The block Lanczos method for computing eigenvalues"
(1977), with the thick restart of Wu and Simon, SIAM J. Matrix Anal. Appl. 22(2), 2000. The start
and the last step follow Halko, Martinsson and Tropp, SIAM Review 53(2), 2011. The error estimate is
from Parlett, The Symmetric Eigenvalue Problem, chapter 11.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .dense import QSVD, dense_qsvd, hermitian_eigh
from .orthogonal import extension, orthonormalise, pseudorandom, reorthonormalise
from .planar import PlanarMatrix
from .quaternion import Array, Multiplier, matmul, squared_norm, star, star_matmul, with_real_part

# The squared error may exceed the optimum by this share. It is far tighter than the error itself
# needs, because the solvers depend on the singular vectors, which converge half as fast.
ACCURACY = 1e-6
_DOUBLE_FLOOR = 1e-14  # of ‖A‖²: what rounding in float64 can hide
_SINGLE_FLOOR = 1e-10  # of ‖A‖²: what rounding in float32 can hide
_LEAST_IN_SINGLE = _SINGLE_FLOOR / ACCURACY  # the least squared error that float32 serves
_BOUND_MARGIN = 1e-13  # of ‖A‖²: for rounding in ‖A‖² − Σ σ²
_SAFETY = 4  # the factor on the estimate of a Ritz value's error

# The rest choose between routes to the same accuracy, so they bear only on the time.
_DENSE_SIDE = 64  # up to this shorter side, LAPACK's dense SVD is taken
_OVERSAMPLING = 4  # columns in a block, beyond the rank
_FEWEST_BLOCKS = 5  # a Krylov basis needs room for this many blocks
_BLOCKS_BEFORE_RESTART = 6
_MOST_PASSES = 200
# Subspace iteration on A* A is tried for a shorter side in this range, of at most so many blocks.
_SMALLEST_GRAM_SIDE, GRAM_SIDE, _MOST_GRAM_BLOCKS = 201, 1100, 10
_WIDEST_START = 0.7  # as a share of that side; a wider start is no quicker than a dense SVD
_MOST_GRAM_PASSES = 9


class _Goal(NamedTuple):
    rank: int
    accuracy: float
    on_pass: Callable[[], None]


class Truncation(NamedTuple):
    """Leading singular triplets, and how far their Σ s² may fall short of the true one."""

    factors: QSVD
    shortfall: float

    def leading(self, rank: int) -> "Truncation":
        """The first `rank` terms, which fall short by no more than all of them do."""
        return Truncation(self.factors.truncated(rank), self.shortfall)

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
    width, passes = rank + _OVERSAMPLING, itertools.count(1)
    goal = _Goal(rank, accuracy, lambda: on_pass(next(passes)))
    crowded = _FEWEST_BLOCKS * width >= short_side
    found = None
    if crowded or short_side <= min(_MOST_GRAM_BLOCKS * width, GRAM_SIDE):
        found = _from_real_part(matrix, goal)  # Time without: +43% (rank 100)
    if crowded and not found:
        return Truncation(dense_qsvd(matrix.dense(), rank), 0.0)
    if found:
        vectors, shortfall = found
        av = vectors if matrix.rows < matrix.columns else matrix.times(vectors)
    else:
        av, shortfall, rest = _lanczos(matrix.single, goal)  # Time without: +37% (12 MP)
        if rest <= _LEAST_IN_SINGLE * matrix.energy:
            av, shortfall, _ = _lanczos(matrix, goal)

    # A last step on A itself, in double precision, restores the digits that squaring it lost.
    left = orthonormalise(av)
    right, values, rotation = dense_qsvd(matrix.star_times(left))
    return Truncation(QSVD(matmul(left, rotation), values, right), shortfall)


def _from_real_part(matrix: PlanarMatrix, goal: _Goal) -> tuple[Array, float] | None:
    """Leading eigenvectors of the Gram matrix, and the shortfall of their eigenvalues' sum.

    A photograph's channels are so alike that the real part's eigenvectors are nearly the answer,
    and a few passes of shifted subspace iteration finish it. Gives None where they do not.
    """
    size, rank = min(matrix.shape[:2]), goal.rank
    if size < _SMALLEST_GRAM_SIDE or 2 * rank > size:
        return None
    # On any real subspace, the Gram matrix is at most `parts` times its real part. So no leading
    # eigenvector can lie outside a start this wide.
    values, vectors = matrix.real_spectrum
    spare = 2 * _OVERSAMPLING
    width = max(int(np.count_nonzero(values * matrix.parts > values[rank - 1])), rank + spare)
    nearly_low_rank = values[rank] <= _SINGLE_FLOOR * matrix.energy
    if width > min(_WIDEST_START * size, 4 * rank + spare) or nearly_low_rank:
        return None
    gram, shift = Multiplier(matrix.gram), values[width] / 2
    basis = vectors[:, :width, None] * [1, 0, 0, 0]
    av = gram.times(basis)
    first_test = 3 if goal.accuracy <= ACCURACY else 2
    for passes in range(1, _MOST_GRAM_PASSES + 1):
        goal.on_pass()
        basis = reorthonormalise(av - shift * basis)
        av = gram.times(basis)
        if passes >= first_test and (passes - first_test) % 2 == 0:  # the test is expensive
            ritz, rotation = hermitian_eigh(star_matmul(basis, av), (rank + width) // 2)
            near = matmul(basis, rotation[:, :rank])
            residuals = matmul(av, rotation[:, :rank]) - near * ritz[:rank, None]
            shortfall = _shortfall(ritz, residuals, ritz[-1])
            if shortfall <= goal.accuracy * (matrix.energy - ritz[:rank].sum()):
                return near, shortfall + _DOUBLE_FLOOR * matrix.energy
    return None


def _lanczos(matrix: PlanarMatrix, goal: _Goal) -> tuple[Array, float, float]:
    """A V for the leading right singular vectors V, the shortfall of Σ s², and the energy left."""
    rank, width = goal.rank, goal.rank + _OVERSAMPLING
    capacity = min(_BLOCKS_BEFORE_RESTART, min(matrix.shape[:2]) // width) * width
    single = matrix.precision is np.float32
    floor = (_SINGLE_FLOOR if single else _DOUBLE_FLOOR) * matrix.energy
    basis, av, projected, (values, rotation) = _start(matrix, rank)
    basis, av = basis.astype(matrix.precision), av.astype(matrix.precision)
    for passes in itertools.count(1):
        goal.on_pass()
        leading = matmul(av, rotation[:, :width])
        residuals = matrix.star_times(leading)
        residuals -= matmul(basis, star_matmul(basis, residuals))
        shortfall = _shortfall(values, residuals[:, :rank], values[width - 1])
        rest = matrix.energy - float(values[:rank].sum())
        hopeless = passes >= _MOST_PASSES or (single and rest <= _LEAST_IN_SINGLE * matrix.energy)
        if hopeless or shortfall <= max(goal.accuracy * rest, floor):
            break
        if basis.shape[1] + width > capacity:
            rotation = hermitian_eigh(projected, 2 * width)[1]
            basis, av = matmul(basis, rotation), matmul(av, rotation)
            projected = star_matmul(av, av).astype(np.float64)
        block = extension(basis, residuals)
        block_av = matrix.times(block)
        basis, av = np.hstack([basis, block]), np.hstack([av, block_av])
        border = star_matmul(block_av, av)
        projected = np.vstack([np.hstack([projected, star(border[:, :-width])]), border])
        values, rotation = hermitian_eigh(projected, width)
    return leading[:, :rank].astype(np.float64), shortfall + floor, rest


def _start(matrix: PlanarMatrix, rank: int) -> tuple[Array, Array, Array, tuple[Array, Array]]:
    """A first basis V, A V, V* A* A V, and the leading eigenvalues and vectors of that.

    A real column takes a quarter of a quaternion column's work, and a photograph's singular vectors
    are nearly real. So try a wide real basis, drawn towards the leading ones of Re A* A.
    Time without: +7% (rank 20).
    """
    width = rank + _OVERSAMPLING
    frame = matrix.unfolding_times(pseudorandom((matrix.parts, matrix.rows, 2 * width)), True)
    frame = matrix.real_gram_times(np.linalg.qr(frame)[0])
    frame = np.linalg.qr(frame)[0]
    av = with_real_part(matrix.times_real(frame))
    projected = star_matmul(av, av)
    ritz = hermitian_eigh(projected, width)
    if np.linalg.eigvalsh(projected[..., 0])[0] <= 4 * ritz[0][rank - 1]:
        return frame[:, :, None] * [1, 0, 0, 0], av, projected, ritz
    # The dominant vectors' parts have used up the real basis, so it may miss a weaker vector. A
    # random quaternion block as wide as the rank misses none, even of a repeated singular value.
    basis = orthonormalise(matrix.star_times(pseudorandom((matrix.rows, width, 4))))
    av = matrix.times(basis)
    projected = star_matmul(av, av)
    return basis, av, projected, hermitian_eigh(projected, width)


def _shortfall(values: Array, residuals: Array, uncaught: float) -> float:
    """How much the leading Ritz values may lack, from their residuals ρ.

    Each is within ρ of an eigenvalue, and within ρ²/gap once a gap parts it from the spectrum that
    the basis has not caught, which is below `uncaught`. That is an estimate, hence _SAFETY.
    """
    rank = residuals.shape[1]
    lengths = np.sqrt(np.einsum("ijk,ijk->j", residuals, residuals, dtype=np.float64))
    gaps = np.maximum(values[:rank] - uncaught, 0)
    gaps = np.maximum(gaps, _SAFETY * lengths).clip(np.finfo(float).tiny)
    return float(np.sum(_SAFETY * lengths**2 / gaps))
