"""Dense quaternion decompositions, through LAPACK on a complex or real representation."""

from typing import NamedTuple

import numpy as np

from .orthogonal import orthonormalise, quaternion_basis
from .quaternion import Array, complex_adjoint, from_pairs, matmul, real_representation, star


class QSVD(NamedTuple):
    """A = U diag(s) V*, with U m×k×4 and V n×k×4 of orthonormal columns and s descending."""

    U: Array
    s: Array
    V: Array

    def matrix(self) -> Array:
        """The m×n×4 product U diag(s) V*."""
        return matmul(self.U * self.s[:, None], star(self.V))

    def truncated(self, rank: int) -> "QSVD":
        """The leading `rank` terms."""
        return QSVD(self.U[:, :rank], self.s[:rank], self.V[:, :rank])


def dense_qsvd(matrix: Array, rank: int | None = None) -> QSVD:
    """The leading `rank` singular triplets (default: all min(m, n)), to rounding error."""
    rows, columns, _ = matrix.shape
    if rows < columns:
        right, values, left = dense_qsvd(star(matrix), rank)
        return QSVD(left, values, right)
    count = columns if rank is None else min(rank, columns)
    _, doubled, conjugate_rows = np.linalg.svd(complex_adjoint(matrix), full_matrices=False)
    right = quaternion_basis(star(from_pairs(conjugate_rows)), count, copies=2)
    return QSVD(orthonormalise(matmul(matrix, right)), doubled[: 2 * count : 2].copy(), right)


def singular_values(matrix: Array) -> Array:
    """All min(m, n) of them, largest first."""
    return np.asarray(np.linalg.svd(complex_adjoint(matrix), compute_uv=False)[::2], np.float64)


def hermitian_eigh(matrix: Array, count: int) -> tuple[Array, Array]:
    """The `count` largest eigenvalues of a Hermitian matrix, and their eigenvectors."""
    if np.abs(matrix[..., 1:]).max() <= 1e-10 * np.abs(matrix).max():
        # Real eigenvectors, since quaternion ones could mix tied values, and so tint a grey image.
        values, real = np.linalg.eigh(matrix[..., 0].astype(np.float64))
        return values[::-1][:count], real[:, ::-1][:, :count, None] * [1, 0, 0, 0]
    hermitian = np.add(matrix, star(matrix), dtype=np.float64) / 2  # whatever its rounding was
    doubled, vectors = np.linalg.eigh(complex_adjoint(hermitian))
    candidates = star(from_pairs(vectors[:, ::-1].conj().T))
    return doubled[::-2][:count].copy(), quaternion_basis(candidates, count, copies=2)


def real_representation_qsvd(matrix: Array, rank: int) -> QSVD:
    """The reference for the leading triplets: from a dense SVD of the 4m×4n real representation."""
    _, repeated, rows = np.linalg.svd(real_representation(matrix), full_matrices=False)
    right = quaternion_basis(rows.reshape(len(rows), 4, -1).transpose(2, 0, 1), rank, copies=4)
    return QSVD(orthonormalise(matmul(matrix, right)), repeated[: 4 * rank : 4].copy(), right)
