"""Orthonormal quaternion bases."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .parallel import product
from .quaternion import (
    Array,
    Multiplier,
    complex_adjoint,
    from_pairs,
    gram_adjoint,
    matmul,
    norm,
    squared_lengths,
    squared_norm,
    star,
    star_matmul,
    to_pairs,
)

_ROUNDS, _SLACK, _MOST_WARM_COLUMNS = 12, 100, 50


def pseudorandom(shape: tuple[int, ...], seed: int = 0) -> Array:
    """Fixed numbers that look random, between −√3 and √3. They are the same in every NumPy."""
    bits = np.arange(1, 1 + math.prod(shape), dtype=np.uint64) + np.uint64(seed << 40)
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # SplitMix64's
        bits *= np.uint64(multiplier)
        bits ^= bits >> np.uint64(29)
    return np.multiply(bits.view(np.int64), 3**0.5 / 2**63, dtype=np.float64).reshape(shape)


def orthonormalise(columns: Array, against: Array | None = None) -> Array:
    """Gram-Schmidt's result for m×k `columns`, also orthogonal to the orthonormal `against`.

    Always returns k orthonormal columns: one that depends on those before it gives way to a
    seeded random direction. The method is Cholesky QR, repeated until it is exact.
    """
    count = columns.shape[1]
    identity = np.eye(2 * count)
    for attempt in range(_ROUNDS):
        leak = 0.0
        lengths = np.sqrt(squared_lengths(columns))
        columns = columns / np.where(lengths > 0, lengths, 1)[:, None]
        if against is not None:
            overlap = star_matmul(against, columns)
            columns = columns - matmul(against, overlap)
            leak = float(np.abs(overlap).max())
        gram = complex_adjoint(star_matmul(columns, columns))
        factor = np.linalg.cholesky(gram + identity * (count * 1e-14))
        smallest = float(factor.diagonal().real.min())
        if smallest > 0.5 and leak < 0.5 and np.abs(gram - identity).sum(axis=0).max() < 0.9:
            return matmul(columns, from_pairs(inverse_cholesky(gram, 2).conj().T))
        if attempt == 0 and smallest < 1e-5:
            # Noise at rounding level gives dependent columns a direction for later rounds to grow.
            columns = columns + pseudorandom(columns.shape) * (1e-16 / len(columns) ** 0.5)
        columns = matmul(columns, from_pairs(np.linalg.inv(factor).conj().T[::2]))
    raise np.linalg.LinAlgError("the columns could not be orthonormalised")


def reorthonormalise(columns: Array) -> Array:
    """`orthonormalise` for an iteration's nearly orthogonal columns: one round, if one will do.

    The result is orthonormal to about _SLACK times the rounding error.
    Time without: +12% (PSNR 30).
    """
    multiplier = Multiplier(columns)
    divisor = _inverse_factor(complex_adjoint(multiplier.star_times(columns)))
    if divisor is None:
        return orthonormalise(columns.astype(np.float64)).astype(columns.dtype)
    return multiplier.times(divisor)


def _inverse_factor(gram: NDArray[Any]) -> Array | None:
    """Cholesky QR's R⁻¹, unless some column lies mostly along those before it."""
    with suppress(np.linalg.LinAlgError):
        inverse = inverse_cholesky(gram, 2)
        growth = inverse[::2].diagonal().real ** 2 * gram.diagonal()[::2].real
        if growth.max() < _SLACK:
            return from_pairs(inverse.conj().T)
    return None


class WarmCholeskyQR:
    """`reorthonormalise` for a few float32 columns that change little from one call to the next.

    With the last call's R⁻¹, the columns times R⁻¹ have the Gram matrix I + E. One Newton step,
    R⁻¹ ← R⁻¹ (I − E's upper triangle), leaves an error of about E², and costs less than a new
    factorisation. Time without: +8% (rank 20, altproj).
    """

    def __init__(self, count: int) -> None:
        self._identity = np.eye(2 * count, dtype=np.complex64)
        upper = np.triu(np.ones((count, count))) - np.eye(count) / 2
        self._upper = np.kron(upper, np.ones((2, 2))).astype(np.complex64)
        self._inverse: NDArray[Any] | None = None  # the complex adjoint of R⁻¹

    def __call__(self, columns: Array) -> Array:
        if columns.dtype != np.float32 or columns.shape[1] > _MOST_WARM_COLUMNS:
            return reorthonormalise(columns)
        pairs, inverse = to_pairs(columns), self._inverse
        gram = gram_adjoint(pairs)
        if inverse is not None:
            excess = inverse.conj().T @ gram @ inverse - self._identity
            if squared_norm(excess) < 1e-6:
                inverse -= inverse @ (excess * self._upper)
                return from_pairs(pairs @ inverse)
        if (fresh := _inverse_factor(gram)) is None:
            return reorthonormalise(columns)
        self._inverse = complex_adjoint(fresh)
        return from_pairs(pairs @ self._inverse)


def inverse_cholesky(gram: NDArray[Any], stride: int = 1) -> NDArray[Any]:
    """Every `stride`-th column of L⁻¹, where L L* is the positive definite `gram`.

    NumPy has no triangular inverse, and its general one takes eight times the work. So a large
    matrix is done by halves, mostly in products. Time without: +24% (rank 100).
    """
    if len(gram) <= 50:
        return np.linalg.inv(np.linalg.cholesky(gram))[:, ::stride]
    half, inverse = len(gram) // 4 * 2, np.zeros_like(gram)
    inverse[:half, :half] = first = inverse_cholesky(gram[:half, :half])
    below = product(gram[half:, :half], first.conj().T)
    inverse[half:, half:] = second = inverse_cholesky(gram[half:, half:] - below @ below.conj().T)
    inverse[half:, :half] = product(-second, product(below, first))
    return inverse[:, ::stride]


def quaternion_basis(candidates: Array, count: int, *, copies: int) -> Array:
    """`count` orthonormal columns from the singular vectors of a real or complex representation.

    Such vectors come `copies` to a quaternion direction, but where singular values repeat they are
    mixed, and taking every second or fourth can take one direction twice. In that case walk
    through them in order, and keep each that adds a direction. They are a tight frame of every
    singular subspace, which is why the threshold below cannot leave one unfilled.
    """
    # Every `copies`-th is right unless there are ties. Time without: +18% (rank 20, DRSM).
    picked = np.ascontiguousarray(candidates[:, : copies * count : copies])
    gram = star_matmul(picked, picked)
    gram[..., 0] -= np.eye(count)
    if np.abs(gram).max() < 0.1 / count:
        return picked if np.abs(gram).max() < 1e-15 * count else reorthonormalise(picked)

    rows, available, _ = candidates.shape
    basis = np.zeros((count, rows, 4))  # the conjugate transpose, so that it grows by rows
    found = 0
    for index in range(available):
        column = candidates[:, index : index + 1]
        for _ in range(2 if found else 0):
            column = column - star_matmul(basis[:found], matmul(basis[:found], column))
        length = norm(column)
        if length**2 > 0.5 / available:
            basis[found] = star(column / length)[0]
            found += 1
            if found == count:
                break
    return star(basis)
