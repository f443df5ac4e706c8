"""The truncated QSVD of a large matrix, by block Lanczos iteration on A* A."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .dense import QSVD, dense_qsvd, hermitian_eigh
from .large import Large
from .orthogonal import orthonormalise, reorthonormalise, scattered
from .quaternion import Array, Multiplier, matmul, squared_norm, star, star_matmul

# The squared error may exceed the optimum by this share. It is far tighter than the error itself
# needs, because the solvers depend on the singular vectors, which converge half as fast.
ACCURACY = 1e-6
_DENSE_SIDE = 64
_OVERSAMPLING = 4
GRAM_SIDE, _SMALLEST_ITERATED = 1100, 200  # up to the first, A* A is cheap to form
_BLOCKS_BEFORE_RESTART = 8
_MOST_PASSES = 200
_SINGLE_FLOOR = 1e-10

Operator = Callable[[Array], Array]


class Truncation(NamedTuple):
    """Leading singular triplets, and how far their Σ s² may fall short of the true one."""

    factors: QSVD
    shortfall: float

    def error_bound(self, energy: float) -> float:
        """A lower bound on √(energy − Σ σ²), with a margin for rounding in the subtraction."""
        captured = squared_norm(self.factors.s) + self.shortfall
        return float(max(energy * (1 - 1e-13) - captured, 0.0) ** 0.5)


def truncated_qsvd(
    matrix: Large, rank: int, *, on_pass: Callable[[int], None] = lambda passes: None
) -> Truncation:
    """The best rank-`rank` approximation of a general or pure matrix. Deterministic."""
    short_side, long_side = sorted(matrix.shape[:2])
    if short_side <= _DENSE_SIDE or rank >= short_side:
        return Truncation(dense_qsvd(matrix.dense(), rank), 0.0)
    tall = matrix.rows >= matrix.columns
    outward, inward = (matrix.times, matrix.star_times)[:: 1 if tall else -1]
    # A block as wide as the rank finds every copy of a repeated singular value that is needed.
    width, passes, rough = rank + _OVERSAMPLING, itertools.count(1), False
    cheap = short_side <= 36 * width and short_side <= GRAM_SIDE
    if (cheap or 5 * width >= short_side) and (
        found := _from_real_part(matrix, rank, lambda: on_pass(next(passes)))
    ):
        near, shortfall = found
    elif 5 * width >= short_side:
        near, shortfall = hermitian_eigh(matrix.gram, rank)[1], 0.0
    else:

        def search(rough: bool, floor: float) -> tuple[Array, float, float]:
            def apply_gram(block: Array) -> Array:
                on_pass(next(passes))
                return inward(outward(block, rough), rough)

            start = inward(scattered((long_side, width, 4)), rough)
            return _lanczos(apply_gram, start, rank, matrix.energy, floor)

        # Products in single precision take half the time, and serve unless the error is tiny.
        near, shortfall, rest = search(True, _SINGLE_FLOOR)
        rough = ACCURACY * rest > _SINGLE_FLOOR * matrix.energy
        if not rough:
            near, shortfall, _ = search(False, 1e-14)

    # A last step on A itself, in full precision, restores the digits that squaring it lost.
    far = orthonormalise(outward(near, rough))
    near, values, rotation = dense_qsvd(inward(far, False))
    far = matmul(far, rotation)
    return Truncation(QSVD(far, values, near) if tall else QSVD(near, values, far), shortfall)


def _from_real_part(
    matrix: Large, rank: int, on_pass: Callable[[], None]
) -> tuple[Array, float] | None:
    """Leading eigenvectors of the Gram matrix, and the shortfall of their eigenvalues' sum.

    A photograph's channels are so alike that the real part's eigenvectors are nearly the answer,
    and a few passes of shifted subspace iteration finish it. Gives None where they do not.
    """
    size = min(matrix.shape[:2])
    if size < _SMALLEST_ITERATED or 2 * rank > size:
        return None
    # On any real subspace, the Gram matrix is at most `parts` times its real part. So no leading
    # eigenvector can lie outside a start this wide.
    values, vectors = matrix.real_spectrum
    width = max(int(np.count_nonzero(values * matrix.parts > values[rank - 1])), rank + 8)
    if width > min(0.7 * size, 4 * rank + 8) or values[rank] <= 1e-10 * matrix.energy:
        return None
    gram, shift = Multiplier(matrix.gram), values[width] / 2
    basis = vectors[:, :width, None] * [1, 0, 0, 0]
    image = gram.times(basis)
    for passes in range(1, 10):
        on_pass()
        basis = reorthonormalise(image - shift * basis)
        image = gram.times(basis)
        if passes >= 3 and passes % 2:
            ritz, rotation = hermitian_eigh(star_matmul(basis, image), (rank + width) // 2)
            near = matmul(basis, rotation[:, :rank])
            residuals = matmul(image, rotation[:, :rank]) - near * ritz[:rank, None]
            shortfall = _shortfall(ritz, residuals, ritz[-1])
            if shortfall <= ACCURACY * (matrix.energy - ritz[:rank].sum()):
                return near, shortfall + 1e-14 * matrix.energy
    return None


def _lanczos(
    apply_gram: Operator, start: Array, rank: int, trace: float, floor: float
) -> tuple[Array, float, float]:
    """Leading eigenvectors of a Hermitian operator, the shortfall of their eigenvalues' sum, and
    the rest of the trace. Rounding can hide a shortfall of `floor` times the trace.
    """
    size, width, _ = start.shape
    capacity = min(_BLOCKS_BEFORE_RESTART, size // width) * width
    basis = orthonormalise(start)
    image = apply_gram(basis)
    projected = star_matmul(basis, image)
    remainder = image - matmul(basis, projected)
    for passes in itertools.count(2):
        block = orthonormalise(remainder, against=basis)
        block_image = apply_gram(block)
        basis = np.concatenate([basis, block], axis=1)
        image = np.concatenate([image, block_image], axis=1)
        border = star_matmul(basis, block_image)
        projected = np.concatenate(
            [np.concatenate([projected, star(border[:-width])]), border], axis=1
        )
        remainder = block_image - matmul(basis, border)
        if basis.shape[1] < 4 * width and squared_norm(remainder) > (floor * trace) ** 2:
            continue  # too early to have converged, and the test is not free

        values, rotation = hermitian_eigh(projected, 2 * width)
        shortfall = _shortfall(
            values, matmul(remainder, rotation[-width:, :rank]), values[width - 1]
        )
        rest = trace - float(values[:rank].sum())
        if shortfall <= max(ACCURACY * rest, floor * trace) or passes >= _MOST_PASSES:
            break
        if basis.shape[1] + width > capacity:
            basis, image = matmul(basis, rotation), matmul(image, rotation)
            projected = star_matmul(basis, image)
    return matmul(basis, rotation[:, :rank]), shortfall + floor * trace, rest


def _shortfall(values: Array, residuals: Array, uncaught: float) -> float:
    """How much the leading Ritz values may lack, from their residuals ρ.

    Each is within ρ of an eigenvalue, and within ρ²/gap once a gap parts it from the spectrum that
    the basis has not caught, which is below `uncaught`. That is an estimate, hence the factor of 4.
    """
    rank = residuals.shape[1]
    lengths = np.linalg.norm(residuals, axis=(0, 2))
    gaps = np.maximum(values[:rank] - uncaught, 0)
    return float(np.sum(4 * lengths**2 / np.maximum(np.maximum(gaps, 4 * lengths), 1e-300)))
