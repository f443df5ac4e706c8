"""Where the paper's methods iterate: on A within real frames, or with `--svd full` on A itself."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from ..linalg.frames import Framed, frame_of, leading_directions, reduce_to_core, restrict, widened
from ..linalg.orthogonal import pseudorandom
from ..linalg.parallel import each
from ..linalg.planar import PlanarMatrix
from ..linalg.projection import RankProjection, TrackingProjection, dense_pi1
from ..linalg.quaternion import (
    Array,
    matmul_real,
    norm,
    real_matmul,
    squared_norm,
    star,
    with_real_part,
)
from ..linalg.truncation import truncated_qsvd
from .problem import Problem

_FINEST, _FINEST_IN_DOUBLE = 3e-6, 3e-7  # of ‖A‖: the least tolerances of π1
_TOLERANCE_FOR_SINGLE = 5e-5  # of ‖A‖: the least that is far above float32's rounding
# Chosen on the training images and on random matrices, against the literal DRSM.
_LEFT_OUT = 0.09  # of σ_r: about the largest singular value that wide frames leave out
_NARROW_WIDTH, _NARROWEST = 5, 64  # times the rank; and columns, below which no time is saved


@dataclass(frozen=True)
class Core:
    """A as the iterates see it, in their precision, and its frames, if it has any."""

    problem: Problem
    a: Array
    start: Array  # the first iterate
    frames: tuple[Array, Array] | None
    vectors: Array  # full-sized right singular vectors, from which π1 sets out
    outside: float = 0  # the norm of the part of A that the frames leave out

    @classmethod
    def of(cls, problem: Problem, tolerance: float, *, wide: bool = False) -> "Core":
        """Within the frames of the start's truncation, or `wide` ones that leave out little.

        It is in float32 if the iteration is to stop at a `tolerance` that allows that.
        """
        start, vectors = problem.start, problem.truncation.factors.V
        if problem.full:
            a, first = (
                with_real_part(m.dense()) for m in (problem.matrix, start or problem.matrix)
            )
            return cls(problem, a, first, None, vectors)
        if wide:
            left, core, right = _widely_reduced(problem)
        elif start:
            vectors = (factors := truncated_qsvd(start, problem.rank).factors).V
            left, core, right = reduce_to_core(problem.working_matrix, factors)
        else:
            left, core, right = problem.reduced
        loose = tolerance >= _TOLERANCE_FOR_SINGLE * problem.energy**0.5
        a = first = _by_parts(with_real_part(core), problem.core_precision if loose else np.float64)
        if start:
            first = _by_parts(with_real_part(restrict(start, left, right).core), a.dtype)
        return cls(problem, a, first, (left, right), vectors, problem.error(squared_norm(core)))

    def error(self, iterate: Array) -> float:
        """‖A − X‖ for the pure part X of an iterate."""
        return math.hypot(self.outside, norm(self.a[..., 1:] - iterate[..., 1:]))

    def projection(self, tolerance: float | None = None, guard: int = 0) -> RankProjection:
        """π1 for one sequence of iterates, to that tolerance, or to about float32's finest."""
        if self.frames is None:
            return partial(dense_pi1, rank=self.problem.rank)
        rank, right = self.problem.rank, self.frames[1]
        guard = min(guard, min(self.a.shape[:2]) - rank)
        guards = pseudorandom((right.shape[1], guard, 1)) * [1, 0, 0, 0]  # real, so grey stays grey
        start = np.hstack([real_matmul(right.T, self.vectors), guards])
        least = _FINEST if tolerance is None or self.a.dtype == np.float32 else _FINEST_IN_DOUBLE
        tolerance = max(tolerance or 0, least * self.problem.energy**0.5)
        return TrackingProjection(start, rank, tolerance)

    def narrowed(self, x: Array, *others: Array) -> tuple["Core", list[Array]]:
        """The core within the leading frames of the iterate `x`, and the iterates within it."""
        if self.frames is None:
            return self, [x, *others]
        width = max(_NARROW_WIDTH * self.problem.rank, _NARROWEST)
        left, right = each(partial(leading_directions, count=width), (x, star(x)))
        within = [
            matmul_real(real_matmul(left.T, matrix), right) for matrix in (self.a, x, *others)
        ]
        lost = max(squared_norm(self.a.astype(np.float64)) - squared_norm(within[0]), 0)
        a, *iterates = (_by_parts(matrix, x.dtype) for matrix in within)
        frames = self.frames[0] @ left, self.frames[1] @ right
        return replace(self, a=a, frames=frames, outside=(self.outside**2 + lost) ** 0.5), iterates

    def expand(self, iterate: Array) -> Framed:
        """π2 of an iterate, as a full-sized matrix."""
        pure = iterate[..., 1:].astype(np.float64)
        if self.frames is None:
            return restrict(PlanarMatrix(pure), frame_of(pure), frame_of(star(pure)))
        return Framed(self.frames[0], pure, self.frames[1])


def _by_parts(matrix: Array, precision: DTypeLike) -> Array:
    """Stored a part at a time, as π1 gives it. NumPy's sums keep that memory layout."""
    return np.ascontiguousarray(matrix.transpose(2, 0, 1), precision).transpose(1, 2, 0)


def _widely_reduced(problem: Problem) -> Framed:
    matrix, (left, values, right) = problem.working_matrix, problem.truncation.factors
    least = max(_LEFT_OUT * values[-1], _FINEST * problem.energy**0.5)

    def frame(side: tuple[Array, bool]) -> Array:
        factor, transposed = side
        found = widened(matrix, frame_of(factor), transposed, least)
        return widened(problem.start, found, transposed, least) if problem.start else found

    return restrict(matrix, *each(frame, ((left, False), (right, True))))
