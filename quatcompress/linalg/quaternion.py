"""Products, transposes, and the real and complex representations of quaternion matrices."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .parallel import in_pieces, product

Array = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]

_STRIP = 64
_SPREAD_FROM = 64  # with a side below this, one complex product is quicker than eight real ones
# With e = (1, i, j, k): e[a] e[b] = _SIGN[a, b] e[a ^ b], and PRODUCT[a, b] holds its four parts.
_SIGN = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, -1, -1, 1], [1, 1, -1, -1]])
PRODUCT = _SIGN[:, :, None] * np.eye(4)[np.arange(4)[:, None] ^ np.arange(4)]
PRODUCT = PRODUCT.astype(np.float32)  # exact, and it leaves either precision as it is

# A product takes 8 real ones, not 16 (Howell and Lafon, 1975). Hadamard's matrix turns four of them
# into the product with every sign positive, and four more mend the signs that should be negative.
# Time without: +15% (rank 20, DRSM).
_HADAMARD = np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]])
_LEFT = np.vstack([_HADAMARD, np.eye(4)[[0, 3, 1, 2]]]).astype(np.float32)
_RIGHT = np.vstack([_HADAMARD, np.eye(4)[[0, 2, 3, 1]]]).astype(np.float32)
_JOIN = (np.vstack([_HADAMARD / 4, -2 * np.eye(4)]) * [-1, 1, 1, 1]).astype(np.float32)
# Multiplying by ā is the transpose of multiplying by a, so A* B takes the same eight parts of A.
_STAR_RIGHT, _STAR_JOIN = _JOIN, _RIGHT


def squared_norm(array: NDArray[Any]) -> float:
    """The squared Frobenius norm."""
    flat = array.ravel("K")
    return float(np.vdot(flat, flat).real)


def norm(array: NDArray[Any]) -> float:
    """The Frobenius norm."""
    return float(squared_norm(array) ** 0.5)


def squared_lengths(columns: Array) -> Array:
    """Each column's squared length, in float64."""
    squares: Array = np.einsum("ijk,ijk->j", columns, columns, dtype=np.float64)
    return squares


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


def to_pairs(matrix: Array) -> ComplexArray:
    """View each entry z + w j as (z, w): shape (m, 2n), the even rows of the complex adjoint."""
    rows, columns, _ = matrix.shape
    kind = np.complex64 if matrix.itemsize == 4 else np.complex128
    return np.ascontiguousarray(matrix).reshape(rows, 4 * columns).view(kind)


def from_pairs(pairs: NDArray[Any]) -> Array:
    """The quaternion matrix whose complex adjoint has `pairs` as its even rows."""
    rows, columns = pairs.shape
    return np.ascontiguousarray(pairs).view(pairs.real.dtype).reshape(rows, columns // 2, 4)


def complex_adjoint(matrix: Array) -> ComplexArray:
    """The 2m×2n complex matrix with the block [[z, w], [−w̄, z̄]] for each entry z + w j."""
    rows, columns, _ = matrix.shape
    pairs = to_pairs(with_real_part(matrix))
    adjoint = np.empty((2 * rows, 2 * columns), pairs.dtype)
    adjoint[::2] = pairs
    conjugate = pairs.conj()
    np.negative(conjugate[:, 1::2], out=adjoint[1::2, ::2])
    adjoint[1::2, 1::2] = conjugate[:, ::2]
    return adjoint


def gram_adjoint(pairs: ComplexArray) -> ComplexArray:
    """The complex adjoint of M* M, from M's pairs, which are the even rows of its own adjoint.

    The odd rows' share is the even rows', conjugated, with each pair swapped and a sign changed.
    """
    even = pairs.conj().T @ pairs
    swapped, signs = _pair_swap(len(even))
    return np.asarray(even + even.take(swapped).conj() * signs)


@lru_cache(maxsize=4)
def _pair_swap(size: int) -> tuple[NDArray[Any], NDArray[Any]]:
    partner, sign = np.arange(size) ^ 1, np.resize(np.array([-1, 1], np.complex64), size)
    return size * partner[:, None] + partner, np.outer(sign, sign)


def real_representation(matrix: Array) -> Array:
    """The 4m×4n real matrix φ(A), with φ(AB) = φ(A)φ(B) and φ(A*) = φ(A)ᵀ."""
    a0, a1, a2, a3 = with_real_part(matrix).transpose(2, 0, 1)
    return np.block([[a0, -a1, -a2, -a3], [a1, a0, -a3, a2], [a2, a3, a0, -a1], [a3, -a2, a1, a0]])


def matmul(left: Array, right: Array) -> Array:
    """The product A B."""
    inner, columns, _ = right.shape
    if min(inner, columns) < _SPREAD_FROM or 2 * inner < min(len(left), columns):
        return _complex_matmul(left, right)
    return Multiplier(left).times(right)


def _complex_matmul(left: Array, right: Array) -> Array:
    """The product A B, from B's complex adjoint."""
    adjoint = complex_adjoint(right.astype(left.dtype, copy=False))
    return from_pairs(product(to_pairs(with_real_part(left)), adjoint))


def star_matmul(left: Array, right: Array) -> Array:
    """The product A* B."""
    inner, columns = left.shape[1], right.shape[1]
    if min(len(left), inner, columns) >= _SPREAD_FROM:
        return Multiplier(left).star_times(right)
    # (z + w j)* (z' + w' j) = (z̄ z' + w w̄') + (z̄ w' − w z̄') j
    right = with_real_part(right.astype(left.dtype, copy=False))
    sums = product(to_pairs(with_real_part(left)).conj().T, to_pairs(right))
    pairs, odd_rows = np.empty((inner, 2 * columns), sums.dtype), sums[1::2].conj()
    np.add(sums[::2, ::2], odd_rows[:, 1::2], out=pairs[:, ::2])
    np.subtract(sums[::2, 1::2], odd_rows[:, ::2], out=pairs[:, 1::2])
    return from_pairs(pairs)


def matmul_star(left: Array, right: Array) -> Array:
    """The product A B* of two thin matrices of one precision, stored a part at a time."""
    # ⟨A B*, C⟩ = ⟨A, C B⟩ gives its eight real products from those of C B.
    products = product(_spread(left, _STAR_RIGHT), _spread(right, _RIGHT).swapaxes(1, 2))
    parts: Array = _LEFT.T @ products.reshape(8, -1)
    return parts.reshape(4, len(left), len(right)).transpose(1, 2, 0)


class Multiplier:
    """A matrix that is to multiply several others. A large one is spread into its eight parts."""

    def __init__(self, matrix: Array) -> None:
        self._matrix, self._kind = matrix, matrix.dtype
        large = min(matrix.shape[:2]) >= _SPREAD_FROM
        self._planes = _spread(matrix, _LEFT) if large else None

    def times(self, right: Array) -> Array:
        """A B."""
        if self._planes is None:
            return _complex_matmul(self._matrix, right)
        spread = _spread(right.astype(self._kind, copy=False), _RIGHT)
        return _joined(product(self._planes, spread), _JOIN)

    def star_times(self, right: Array) -> Array:
        """A* B."""
        if self._planes is None:
            return star_matmul(self._matrix, right)
        spread = _spread(right.astype(self._kind, copy=False), _STAR_RIGHT)
        return _joined(product(self._planes.swapaxes(1, 2), spread), _STAR_JOIN)


def _spread(matrix: Array, sums: NDArray[Any]) -> NDArray[Any]:
    rows, columns, parts = matrix.shape
    return np.asarray(sums[:, 4 - parts :] @ matrix.reshape(-1, parts).T).reshape(8, rows, columns)


def _joined(products: NDArray[Any], sums: NDArray[Any]) -> Array:
    return np.asarray(products.reshape(8, -1).T @ sums).reshape(*products.shape[1:], 4)


def real_matmul(real: Array, matrix: Array) -> Array:
    """The product P A of a real matrix and a quaternion one, in the same form as A."""
    rows, columns, parts = matrix.shape
    return product(real, matrix.reshape(rows, columns * parts)).reshape(len(real), columns, parts)


def matmul_real(matrix: Array, real: Array) -> Array:
    """The product A Q of a quaternion matrix and a real one, in the same form as A."""
    rows, columns, parts = matrix.shape
    result = np.empty((rows, real.shape[1], parts))

    def multiply(piece: slice) -> None:
        strip = matrix[piece].transpose(0, 2, 1)
        found = strip.reshape(len(strip) * parts, columns) @ real
        result[piece] = found.reshape(len(strip), parts, real.shape[1]).transpose(0, 2, 1)

    in_pieces(multiply, rows, rows // _STRIP)  # in strips, so that A is never copied whole
    return result


def side_by_side(matrix: Array) -> Array:
    """All parts of all columns, as the columns of one real matrix."""
    return matrix.reshape(len(matrix), -1)
