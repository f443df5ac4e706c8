"""The truncated QSVD of a large matrix, by block Lanczos iteration on A* A."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .dense import QSVD, dense_qsvd, hermitian_eigh
from .orthogonal import orthonormalise
from .quaternion import Array, matmul, squared_norm, star, star_matmul

# The squared error may exceed the optimum by this share. It is far tighter than the error itself
# needs, because the solvers depend on the singular vectors, which converge half as fast.
ACCURACY = 1e-6
_DENSE_SIDE = 64
_OVERSAMPLING = 4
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
    matrix: Array, rank: int, *, on_pass: Callable[[int], None] = lambda passes: None
) -> Truncation:
    """The best rank-`rank` approximation of a general or pure matrix. Deterministic."""
    rows, columns, _ = matrix.shape
    if min(rows, columns) <= max(_DENSE_SIDE, 1.5 * rank):
        return Truncation(dense_qsvd(matrix, rank), 0.0)
    tall = rows >= columns
    outward, inward = (matmul, star_matmul) if tall else (star_matmul, matmul)
    short_side, long_side = sorted((rows, columns))
    # A block as wide as the rank finds every copy of a repeated singular value that is needed.
    width = rank + _OVERSAMPLING
    if 5 * width >= short_side:
        gram = star_matmul(matrix, matrix) if tall else matmul(matrix, star(matrix))
        near, shortfall = hermitian_eigh(gram, rank)[1], 0.0
    else:
        passes, energy = itertools.count(1), squared_norm(matrix)

        def search(working: Array, floor: float) -> tuple[Array, float, float]:
            def apply_gram(block: Array) -> Array:
                on_pass(next(passes))
                return inward(working, outward(working, block)).astype(np.float64, copy=False)

            start = inward(working, np.random.default_rng(0).standard_normal((long_side, width, 4)))
            return _lanczos(apply_gram, start.astype(np.float64), rank, energy, floor)

        # Products in single precision take half the time, and serve unless the error is tiny.
        near, shortfall, rest = search(matrix.astype(np.float32), _SINGLE_FLOOR)
        if ACCURACY * rest <= _SINGLE_FLOOR * energy:
            near, shortfall, _ = search(matrix, 1e-14)

    # A last step on A itself, in full precision, restores the digits that squaring it lost.
    far = orthonormalise(outward(matrix, near))
    near, values, rotation = dense_qsvd(inward(matrix, far))
    far = matmul(far, rotation)
    return Truncation(QSVD(far, values, near) if tall else QSVD(near, values, far), shortfall)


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
        shortfall = _shortfall(values, matmul(remainder, rotation[-width:, :rank]))
        rest = trace - float(values[:rank].sum())
        if shortfall <= max(ACCURACY * rest, floor * trace) or passes >= _MOST_PASSES:
            break
        if basis.shape[1] + width > capacity:
            basis, image = matmul(basis, rotation), matmul(image, rotation)
            projected = star_matmul(basis, image)
    return matmul(basis, rotation[:, :rank]), shortfall + floor * trace, rest


def _shortfall(values: Array, residuals: Array) -> float:
    """How much the leading Ritz values may lack, from their residuals ρ.

    Each is within ρ of an eigenvalue, and within ρ²/gap once a gap parts it from the spectrum that
    the basis has not caught. That gap is itself an estimate, hence the factor of four.
    """
    rank = residuals.shape[1]
    lengths = np.linalg.norm(residuals, axis=(0, 2))
    gaps = np.maximum(values[:rank] - values[rank + _OVERSAMPLING - 1], 0)
    return float(np.sum(4 * lengths**2 / np.maximum(np.maximum(gaps, 4 * lengths), 1e-300)))
