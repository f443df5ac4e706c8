"""A large matrix that is only ever multiplied by thin ones."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .parallel import WORTH_SHARING, in_pieces, product
from .quaternion import PRODUCT, Array, side_by_side, squared_norm, with_real_part

_PIECE = 2_000_000  # numbers that are widened to float64 at a time


class PlanarMatrix:
    """An m×n matrix, pure or not, held as one real plane for each part.

    The planes are float32 where that is exact, as it is for pixels, to halve their memory.
    Products are still taken in float64, except with the view that `single` gives.
    """

    def __init__(self, matrix: NDArray[Any]) -> None:
        self.shape = self.rows, self.columns, self.parts = matrix.shape
        exact = np.can_cast(matrix.dtype, np.float32) or np.array_equal(matrix.astype("f4"), matrix)
        self.planes = np.empty((self.parts, self.rows, self.columns), "f4" if exact else "f8")
        energies = np.zeros(self.rows)

        def take(rows: slice) -> None:
            self.planes[:, rows] = matrix[rows].transpose(2, 0, 1)
            energies[rows.start] = squared_norm(self.planes[:, rows].astype(np.float64))

        in_pieces(take, self.rows, matrix.size // (_PIECE // 8))
        self.energy = float(energies.sum())  # ‖A‖²
        self.precision: type[np.floating[Any]] = np.float64

    @cached_property
    def single(self) -> "PlanarMatrix":
        """The same matrix, with products taken in float32, in half the time."""
        view = copy(self)
        view.planes, view.precision = self.planes.astype(np.float32, copy=False), np.float32
        return view

    @cached_property
    def grey(self) -> bool:
        return all(np.array_equal(row[1:], row[:-1]) for row in self.planes.swapaxes(0, 1))

    def dense(self) -> Array:
        return np.ascontiguousarray(self.planes.transpose(1, 2, 0), np.float64)

    def times_real(self, real: Array) -> Array:
        """A Q, for a real Q."""
        return np.ascontiguousarray(self._times(real, False).transpose(1, 2, 0), np.float64)

    def real_times(self, real: Array) -> Array:
        """Pᵀ A, for a real P."""
        return np.ascontiguousarray(self._times(real, True).transpose(2, 1, 0), np.float64)

    def times(self, thin: Array) -> Array:
        """A V, in the precision of V."""
        return self._joined(thin, False)

    def star_times(self, thin: Array) -> Array:
        """A* U, in the precision of U."""
        return self._joined(thin, True)

    def unfolding_times(self, blocks: Array, transposed: bool) -> Array:
        """The sum of each plane, or its transpose, times its own real block."""
        return np.asarray(self._times(blocks, transposed).sum(axis=0, dtype=np.float64))

    def real_gram_times(self, real: Array, transposed: bool) -> Array:
        """Re(A A*) P for a real P, or if `transposed`, Re(A* A) Q."""
        return self.unfolding_times(self._times(real, not transposed), transposed)

    @cached_property
    def gram(self) -> Array:
        """A* A or A A*, whichever is smaller."""
        tall, first = self.rows >= self.columns, 4 - self.parts
        planes = (self.planes.swapaxes(1, 2) if tall else self.planes).astype(np.float64)
        gram = np.zeros((4, planes.shape[1], planes.shape[1]))
        for a, b in zip(*np.triu_indices(self.parts), strict=True):
            both = product(planes[a], planes[b].T)
            conjugated = (a if tall else b) + first > 0
            sign = PRODUCT[a + first, b + first].sum() * (-1 if conjugated else 1)
            gram[(a + first) ^ (b + first)] += sign * (both if a == b else both - both.T)
        return np.ascontiguousarray(gram.transpose(1, 2, 0))

    @cached_property
    def real_spectrum(self) -> tuple[Array, Array]:
        """The eigenvalues of the Gram matrix's real part, largest first, and their vectors."""
        values, vectors = np.linalg.eigh(self.gram[..., 0])
        return values[::-1], vectors[:, ::-1]

    def _times(self, real: Array, transposed: bool) -> NDArray[Any]:
        """Each plane, or its transpose, times `real`, or times its own of several."""
        planes, kind = self.planes.swapaxes(1, 2) if transposed else self.planes, self.precision
        real = np.ascontiguousarray(real, kind)
        result = np.empty((self.parts, planes.shape[1], real.shape[-1]), kind)
        reals = np.broadcast_to(real, (self.parts, *real.shape[-2:]))

        def multiply(rows: slice) -> None:
            for plane, own, found in zip(planes, reals, result, strict=True):
                np.matmul(plane[rows].astype(kind, copy=False), own, out=found[rows])

        parallel = planes.size * real.shape[-1] >= WORTH_SHARING
        in_pieces(multiply, planes.shape[1], 2 * max(planes.size // (3 * _PIECE), parallel))
        return result

    def _joined(self, thin: Array, starred: bool) -> Array:
        products = self._times(side_by_side(with_real_part(thin)), starred)
        signs = np.array([1, -1, -1, -1] if starred else [1, 1, 1, 1], np.float32)
        units = (PRODUCT * signs[:, None, None])[4 - self.parts :]
        total = (products.reshape(self.parts, -1, 4) @ units).sum(axis=0, dtype=thin.dtype)
        return np.asarray(total).reshape(products.shape[1], -1, 4)
