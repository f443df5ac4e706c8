"""Real frames around a small pure core: X = P G Qᵀ.

P and Q are real with orthonormal columns, so both of the paper's projections commute with
G ↦ P G Qᵀ, and X has the rank and the singular values of G.
"""

from typing import NamedTuple

import numpy as np

from .dense import QSVD, dense_qsvd
from .orthogonal import pseudorandom
from .parallel import each, product
from .planar import PlanarMatrix
from .quaternion import Array, matmul_real, real_matmul, side_by_side

# Columns. So few as the first cost little, and a frame is not widened again from the second.
_NARROWEST, _WIDEST, _SMALLEST_BLOCK = 200, 1024, 40


class Framed(NamedTuple):
    """The pure matrix `left` · `core` · `right`ᵀ, of shapes m×p, p×q×3 and n×q."""

    left: Array
    core: Array
    right: Array

    def matrix(self) -> Array:
        """The m×n×3 product."""
        return real_matmul(self.left, matmul_real(self.core, self.right.T))

    def scaled(self, factor: float) -> "Framed":
        return self._replace(core=self.core * factor)

    def around(self, inner: "Framed") -> "Framed":
        """With a core that has frames of its own."""
        return Framed(product(self.left, inner.left), inner.core, product(self.right, inner.right))

    def plus_constant(self, value: float) -> "Framed":
        """With `value` added to all three parts of every entry. Each frame gains a column."""
        (left, into_left), (right, into_right) = (
            np.linalg.qr(np.column_stack([frame, np.ones(len(frame))]))
            for frame in (self.left, self.right)
        )
        core = np.pad(self.core, ((0, 1), (0, 1), (0, 0)))
        core[-1, -1] = value
        return Framed(left, Framed(into_left, core, into_right).matrix(), right)

    def qsvd(self) -> QSVD:
        """The product's QSVD, min(p, q) terms of it, from that of the core."""
        return self.lift(dense_qsvd(self.core))

    def lift(self, factors: QSVD) -> QSVD:
        """Factors of a core-sized matrix, as factors of the full-sized one."""
        left, values, right = factors
        return QSVD(real_matmul(self.left, left), values, real_matmul(self.right, right))

    def lower(self, factors: QSVD) -> QSVD:
        """The inverse of `lift`, for factors that lie within the frames."""
        left, values, right = factors
        return QSVD(real_matmul(self.left.T, left), values, real_matmul(self.right.T, right))


def frame_of(factor: Array) -> Array:
    """An orthonormal real basis that holds all four parts of every column of `factor`."""
    frame: Array = np.linalg.qr(side_by_side(factor))[0]
    return frame


def leading_directions(matrix: Array, count: int) -> Array:
    """The first `count` left singular vectors of the unfolding, or all that there are."""
    unfolded = side_by_side(matrix).astype(np.float64)
    vectors: Array = np.linalg.eigh(unfolded @ unfolded.T)[1][:, ::-1][:, :count]
    return vectors


def widened(matrix: PlanarMatrix, frame: Array, transposed: bool, least: float) -> Array:
    """A left frame, or a right one, with the unfolding's other directions down to a σ of `least`.

    They are added a block at a time, each from one round of subspace iteration on what is left.
    """
    block = max(frame.shape[1], _SMALLEST_BLOCK)
    side = matrix.rows if transposed else matrix.columns
    while (width := frame.shape[1]) < min(len(frame), max(_WIDEST, 2 * block)):
        random = pseudorandom((matrix.parts, side, min(block, len(frame) - width)), seed=width)
        added = matrix.unfolding_times(random, transposed)
        added = np.linalg.qr(added - frame @ (frame.T @ added))[0]
        added = matrix.real_gram_times(added, transposed)
        frame, triangle = np.linalg.qr(np.hstack([frame, added]))
        # The last pivot is about σ² of the weakest direction in the block.
        if abs(triangle[-1, -1]) <= least**2 and frame.shape[1] >= _NARROWEST:
            break
    return frame


def restrict(matrix: PlanarMatrix, left: Array, right: Array) -> Framed:
    """The nearest matrix to the pure `matrix` within the given frames."""
    return Framed(left, matmul_real(matrix.real_times(left), right), right)


def reduce_to_core(matrix: PlanarMatrix, factors: QSVD, negligible: float = 0) -> Framed:
    """Restrict `matrix` to the frames of its truncated QSVD: a core of at most 4r×4r.

    Each frame loses the directions, half at most, that hold only `negligible` of Σ s².
    """

    def narrow_frame(factor: Array) -> Array:
        weighted = side_by_side(factor * factors.s[:, None])
        squares, vectors = np.linalg.eigh(weighted.T @ weighted)
        lost = np.count_nonzero(np.cumsum(squares[: len(squares) // 2]) <= negligible)
        return frame_of(weighted @ vectors[:, lost:][:, ::-1])

    return restrict(matrix, *each(narrow_frame if negligible else frame_of, (factors.U, factors.V)))
