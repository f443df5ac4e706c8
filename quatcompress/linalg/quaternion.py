"""Products, transposes, and the real and complex representations of quaternion matrices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]

_STRIP = 64
# With e = (1, i, j, k): e[a] e[b] = _SIGN[a, b] e[a ^ b], and _PRODUCT[a, b] holds its four parts.
_SIGN = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, -1, -1, 1], [1, 1, -1, -1]])
_PRODUCT = _SIGN[:, :, None] * np.eye(4)[np.arange(4)[:, None] ^ np.arange(4)]
_PRODUCT = _PRODUCT.astype(np.float32)  # exact, and it leaves either precision as it is


def squared_norm(array: NDArray[Any]) -> float:
    """The squared Frobenius norm."""
    return float(np.vdot(array, array).real)


def norm(array: NDArray[Any]) -> float:
    """The Frobenius norm."""
    return float(squared_norm(array) ** 0.5)


def with_real_part(matrix: Array) -> Array:
    """The (m, n, 4) form of a matrix given in either form."""
    if matrix.shape[2] == 4:
        return matrix
    full = np.zeros((*matrix.shape[:2], 4), matrix.dtype)
    full[..., 1:] = matrix
    return full


def star(matrix: Array) -> Array:
    """The conjugate transpose A*, in the same form as A."""
    result = np.negative(matrix.transpose(1, 0, 2), order="C")
    if matrix.shape[2] == 4:
        result[..., 0] = matrix[..., 0].T
    return result


def _as_complex(array: Array) -> ComplexArray:
    return array.view(np.complex64 if array.itemsize == 4 else np.complex128)


def _pairs(matrix: Array) -> ComplexArray:
    """View each entry z + w j as (z, w): shape (m, 2n), the even rows of the complex adjoint."""
    rows, columns, _ = matrix.shape
    return _as_complex(np.ascontiguousarray(matrix).reshape(rows, 4 * columns))


def from_pairs(pairs: NDArray[Any]) -> Array:
    """The quaternion matrix whose complex adjoint has `pairs` as its even rows."""
    rows, columns = pairs.shape
    return np.ascontiguousarray(pairs).view(pairs.real.dtype).reshape(rows, columns // 2, 4)


def complex_adjoint(matrix: Array) -> ComplexArray:
    """The 2m×2n complex matrix with the block [[z, w], [−w̄, z̄]] for each entry z + w j."""
    rows, columns, _ = matrix.shape
    pairs = _pairs(with_real_part(matrix))
    adjoint = np.empty((2 * rows, 2 * columns), pairs.dtype)
    adjoint[::2] = pairs
    conjugate = pairs.conj()
    np.negative(conjugate[:, 1::2], out=adjoint[1::2, ::2])
    adjoint[1::2, 1::2] = conjugate[:, ::2]
    return adjoint


def real_representation(matrix: Array) -> Array:
    """The 4m×4n real matrix φ(A), with φ(AB) = φ(A)φ(B) and φ(A*) = φ(A)ᵀ."""
    a0, a1, a2, a3 = with_real_part(matrix).transpose(2, 0, 1)
    return np.block([[a0, -a1, -a2, -a3], [a1, a0, -a3, a2], [a2, a3, a0, -a1], [a3, -a2, a1, a0]])


def matmul(left: Array, right: Array) -> Array:
    """The product A B, as one GEMM that reads A in place. Put the larger matrix on the left."""
    rows, inner, parts = left.shape
    right = right.astype(left.dtype, copy=False)
    if parts == 4:
        return from_pairs(_pairs(left) @ complex_adjoint(right))
    columns = right.shape[1]
    units_times_right = with_real_part(right)[:, None] @ _PRODUCT[1:]
    product: Array = left.reshape(rows, 3 * inner) @ units_times_right.reshape(
        3 * inner, 4 * columns
    )
    return product.reshape(rows, columns, 4)


def star_matmul(left: Array, right: Array) -> Array:
    """The product A* B, as one GEMM. A pure A is read in place."""
    rows, inner, parts = left.shape
    columns, right = right.shape[1], right.astype(left.dtype, copy=False)
    if parts == 4:
        # (z + w j)* (z' + w' j) = (z̄ z' + w w̄') + (z̄ w' − w z̄') j
        sums = _pairs(left).conj().T @ _pairs(with_real_part(right))
        pairs = np.empty((inner, 2 * columns), sums.dtype)
        np.add(sums[::2, ::2], sums[1::2, 1::2].conj(), out=pairs[:, ::2])
        np.subtract(sums[::2, 1::2], sums[1::2, ::2].conj(), out=pairs[:, 1::2])
        return from_pairs(pairs)
    partial = left.reshape(rows, 3 * inner).T @ with_real_part(right).reshape(rows, 4 * columns)
    product: Array = -(partial.reshape(inner, 3, columns, 4) @ _PRODUCT[1:]).sum(axis=1)
    return product


def real_matmul(real: Array, matrix: Array) -> Array:
    """The product P A of a real matrix and a quaternion one, in the same form as A."""
    rows, columns, parts = matrix.shape
    return (real @ matrix.reshape(rows, columns * parts)).reshape(len(real), columns, parts)


def matmul_real(matrix: Array, real: Array) -> Array:
    """The product A Q of a quaternion matrix and a real one, in the same form as A."""
    rows, columns, parts = matrix.shape
    product = np.empty((rows, real.shape[1], parts))
    for first in range(0, rows, _STRIP):  # in strips, so that A is never copied whole
        strip = matrix[first : first + _STRIP].transpose(0, 2, 1)
        found = strip.reshape(len(strip) * parts, columns) @ real
        product[first : first + _STRIP] = found.reshape(len(strip), parts, real.shape[1]).transpose(
            0, 2, 1
        )
    return product


def side_by_side(matrix: Array) -> Array:
    """All parts of all columns, as the columns of one real matrix."""
    return matrix.reshape(len(matrix), -1)
