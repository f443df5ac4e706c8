"""Leading singular vectors, sought first among the real ones.

A photograph's channels are so alike that the eigenvectors of Re A* A are nearly those of A* A, and
a real column takes a quarter of a quaternion column's work. On any real subspace, A* A is at most
its real part times the count of A's parts, 3 or 4. That limits what can lie outside one.
"""

from typing import NamedTuple

import numpy as np

from .dense import hermitian_eigh
from .krylov import DOUBLE_FLOOR, OVERSAMPLING, SINGLE_FLOOR, Goal, shortfall
from .orthogonal import pseudorandom, reorthonormalise
from .planar import PlanarMatrix
from .quaternion import Array, Multiplier, matmul, real_matmul, star_matmul

_FRAME_WIDTH = 3  # times the block's. Chosen on the training images
_ACCURACY_IN_FRAME = 1e-4
_SMALLEST_GRAM_SIDE = 201  # below this, a dense decomposition is as quick
_WIDEST_START = 0.7  # as a share of that side; likewise
_MOST_GRAM_PASSES = 9


class InFrame(NamedTuple):
    """The best block of right singular vectors within a real frame."""

    basis: Array
    av: Array  # A times the basis
    shortfall: float  # of its Σ s², against the best within the frame
    real_values: Array  # the eigenvalues of Re A* A within the frame, largest first


def in_real_frame(matrix: PlanarMatrix, goal: Goal) -> InFrame:
    """The frame is from one round of subspace iteration on Re A* A, from a random start.

    See Halko, Martinsson and Tropp, SIAM Review 53(2), 2011.
    """
    count = goal.rank + OVERSAMPLING
    goal.on_pass()
    random = pseudorandom((matrix.parts, matrix.rows, _FRAME_WIDTH * count))
    frame = np.linalg.qr(matrix.unfolding_times(random, True))[0]
    goal.on_pass()
    frame = np.linalg.qr(matrix.real_gram_times(frame, True))[0]
    goal.on_pass()
    within = PlanarMatrix(matrix.times_real(frame))
    found = from_real_part(within, Goal(count, _ACCURACY_IN_FRAME, lambda: None))
    vectors, lacking = found or (hermitian_eigh(within.gram, count)[1], 0.0)
    real_values = within.real_spectrum[0]
    return InFrame(real_matmul(frame, vectors), within.times(vectors), lacking, real_values)


def from_real_part(matrix: PlanarMatrix, goal: Goal) -> tuple[Array, float] | None:
    """Leading eigenvectors of the Gram matrix, and the shortfall of their eigenvalues' sum.

    They are found by shifted subspace iteration from the eigenvectors of its real part. Gives None
    where a few passes are not enough.
    """
    size, rank = min(matrix.shape[:2]), goal.rank
    if size < _SMALLEST_GRAM_SIDE or 2 * rank > size:
        return None
    values, vectors = matrix.real_spectrum
    spare = 2 * OVERSAMPLING
    # No leading eigenvector can lie outside a start this wide.
    width = max(int(np.count_nonzero(values * matrix.parts > values[rank - 1])), rank + spare)
    nearly_low_rank = values[rank] <= SINGLE_FLOOR * matrix.energy
    if width > min(_WIDEST_START * size, 4 * rank + spare) or nearly_low_rank:
        return None
    gram, shift = Multiplier(matrix.gram), values[width] / 2
    basis = vectors[:, :width, None] * [1, 0, 0, 0]
    av = gram.times(basis)
    first_test = 3 if goal.accuracy < _ACCURACY_IN_FRAME else 2
    for passes in range(1, _MOST_GRAM_PASSES + 1):
        goal.on_pass()
        basis = reorthonormalise(av - shift * basis)
        av = gram.times(basis)
        if passes >= first_test and (passes - first_test) % 2 == 0:  # the test is expensive
            ritz, rotation = hermitian_eigh(star_matmul(basis, av), (rank + width) // 2)
            near = matmul(basis, rotation[:, :rank])
            residuals = matmul(av, rotation[:, :rank]) - near * ritz[:rank, None]
            lacking = shortfall(ritz, residuals)
            if lacking <= goal.accuracy * (matrix.energy - ritz[:rank].sum()):
                return near, lacking + DOUBLE_FLOOR * matrix.energy
    return None
