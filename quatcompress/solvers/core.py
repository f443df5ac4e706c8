"""Where the paper's methods iterate: on A within real frames, or with `--svd full` on A itself."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from ..linalg.frames import Framed, frame_of, leading_directions, restrict, widened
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
from .problem import Problem

_FINEST = 3e-6  # of ‖A‖: the least tolerance of π1
_TOLERANCE_FOR_SINGLE = 5e-5  # of ‖A‖: the least that is far above float32's rounding
# Chosen on the training images and on random matrices, against the literal DRSM.
_LEFT_OUT = 0.09  # of σ_r: about the largest singular value that wide frames leave out
_NARROW_WIDTH, _NARROWEST = 5, 64  # times the rank; and columns, below which no time is saved


@dataclass(frozen=True)
class Core:
    """A as the iterates see it, in their precision, and its frames, if it has any."""

    problem: Problem
    a: Array
    frames: tuple[Array, Array] | None
    outside: float = 0  # the norm of the part of A that the frames leave out

    @classmethod
    def of(cls, problem: Problem, tolerance: float, *, wide: bool = False) -> "Core":
        """Within the frames of A's truncation, or `wide` ones that leave out little of A.

        It is in float32 if the iteration is to stop at a `tolerance` that allows that.
        """
        if problem.full:
            return cls(problem, with_real_part(problem.matrix.dense()), None)
        left, core, right = _widely_reduced(problem) if wide else problem.reduced
        loose = tolerance >= _TOLERANCE_FOR_SINGLE * problem.energy**0.5
        a = _by_parts(with_real_part(core), problem.core_precision if loose else np.float64)
        return cls(problem, a, (left, right), problem.error(squared_norm(core)))

    def error(self, iterate: Array) -> float:
        """‖A − X‖ for the pure part X of an iterate."""
        return math.hypot(self.outside, norm(self.a[..., 1:] - iterate[..., 1:]))

    def projection(self, tolerance: float = 0, guard: int = 0) -> RankProjection:
        """π1 for one sequence of iterates, to that tolerance or the finest."""
        if self.frames is None:
            return partial(dense_pi1, rank=self.problem.rank)
        rank, right = self.problem.rank, self.frames[1]
        guard = min(guard, min(self.a.shape[:2]) - rank)
        guards = pseudorandom((right.shape[1], guard, 1)) * [1, 0, 0, 0]  # real, so grey stays grey
        start = np.hstack([real_matmul(right.T, self.problem.truncation.factors.V), guards])
        return TrackingProjection(start, rank, max(tolerance, _FINEST * self.problem.energy**0.5))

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
        return Core(self.problem, a, frames, (self.outside**2 + lost) ** 0.5), iterates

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
    frames = each(
        lambda side: widened(matrix, frame_of(side[0]), side[1], least),
        ((left, False), (right, True)),
    )
    return restrict(matrix, *frames)
