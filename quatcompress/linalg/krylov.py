"""Block Lanczos iteration on A* A, and the estimate by which it stops.

The iteration is that of Golub and Underwood, "The block Lanczos method for computing eigenvalues"
(1977), with the thick restart of Wu and Simon, SIAM J. Matrix Anal. Appl. 22(2), 2000. The error
estimate is from Parlett, The Symmetric Eigenvalue Problem, chapter 11.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .dense import hermitian_eigh
from .orthogonal import orthonormalise
from .planar import PlanarMatrix
from .quaternion import Array, matmul, squared_lengths, star, star_matmul

# The squared error may exceed the optimum by this share. It is far tighter than the error itself
# needs, because the solvers depend on the singular vectors, which converge half as fast.
ACCURACY = 1e-6
DOUBLE_FLOOR = 1e-14  # of ‖A‖²: what rounding in float64 can hide
SINGLE_FLOOR = 1e-10  # of ‖A‖²: what rounding in float32 can hide
LEAST_IN_SINGLE = SINGLE_FLOOR / ACCURACY  # the least squared error that float32 serves
OVERSAMPLING = 4  # columns in a block, beyond the rank
_SAFETY = 4  # the factor on the estimate of a Ritz value's error
_CLEAR_GAP = 0.02  # of a Ritz value: below this, the whole block may lie within a cluster
_BLOCKS_BEFORE_RESTART = 6
_MOST_PASSES = 200


class Goal(NamedTuple):
    rank: int
    accuracy: float
    on_pass: Callable[[], None]


def lanczos(
    matrix: PlanarMatrix, basis: Array, av: Array, goal: Goal
) -> tuple[Array, float, float]:
    """A V for the leading right singular vectors V, the shortfall of Σ s², and the energy left.

    `basis` is the first block, with orthonormal columns, and `av` is A times it.
    """
    rank, width = goal.rank, basis.shape[1]
    capacity = min(_BLOCKS_BEFORE_RESTART, min(matrix.shape[:2]) // width) * width
    single = matrix.precision is np.float32
    floor = (SINGLE_FLOOR if single else DOUBLE_FLOOR) * matrix.energy
    projected = star_matmul(av, av)
    basis, av = basis.astype(matrix.precision), av.astype(matrix.precision)
    for passes in itertools.count(1):
        goal.on_pass()
        values, rotation = hermitian_eigh(projected, width)
        leading = matmul(av, rotation)
        residuals = matrix.star_times(leading)
        residuals -= matmul(basis, star_matmul(basis, residuals))
        lacking = shortfall(values, residuals[:, :rank])
        rest = matrix.energy - float(values[:rank].sum())
        hopeless = passes >= _MOST_PASSES or (single and rest <= LEAST_IN_SINGLE * matrix.energy)
        if hopeless or lacking <= max(goal.accuracy * rest, floor):
            break
        if basis.shape[1] + width > capacity:
            rotation = hermitian_eigh(projected, 2 * width)[1]
            basis, av = matmul(basis, rotation), matmul(av, rotation)
            projected = star_matmul(av, av).astype(np.float64)
        block = orthonormalise(residuals.astype(float), basis.astype(float)).astype(basis.dtype)
        block_av = matrix.times(block)
        basis, av = np.hstack([basis, block]), np.hstack([av, block_av])
        border = star_matmul(block_av, av)
        projected = np.vstack([np.hstack([projected, star(border[:, :-width])]), border])
    return leading[:, :rank].astype(np.float64), lacking + floor, rest


def shortfall(values: Array, residuals: Array) -> float:
    """How much the leading Ritz values may lack in all, from their residuals ρ.

    Each lacks about ρ²/gap, where the gap parts it from the last of `values`, and so from the
    spectrum that the basis has not caught. With no clear gap it is within ρ of some eigenvalue,
    but a larger one may hide behind that. A random start holds a share t of the larger one's
    vector, which makes ρ at least t times their difference. So the value lacks at most about ρ/t.
    Both are estimates, hence _SAFETY.
    """
    side, rank, _ = residuals.shape
    lengths, share = np.sqrt(squared_lengths(residuals)), (len(values) / side) ** 0.5
    gaps = values[:rank] - values[-1]
    gaps[gaps < _CLEAR_GAP * values[:rank]] = 0
    gaps = np.maximum(gaps, share * lengths).clip(np.finfo(float).tiny)
    return float(np.sum(_SAFETY * lengths**2 / gaps))
