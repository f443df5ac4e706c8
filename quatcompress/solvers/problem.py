"""What every solver is given, and what it gives back."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..linalg.dense import QSVD
from ..linalg.frames import Framed, reduce_to_core
from ..linalg.planar import PlanarMatrix
from ..linalg.truncation import Truncation
from ..runtime.progress import Phase, Progress, expected_steps
from .first_qsvd import LARGE_PIXELS
from .step import Step, StopReason

# The least errors, over ‖A‖, that are far above float32's rounding on the core and on the image.
_ERROR_FOR_SINGLE, _ERROR_FOR_SINGLE_IMAGE = 1e-3, 0.03


@dataclass(kw_only=True)
class Run:
    """The options of one solve, and the record of its iterations."""

    tolerance: float = 0
    max_iter: int = 0
    drsm_steps: int = 0
    truncate_at: int | None = None
    progress: Progress
    started: float = field(default_factory=time.perf_counter)
    history: list[Step] = field(default_factory=list)

    @property
    def remaining(self) -> int:
        return self.max_iter - len(self.history)

    @property
    def converged(self) -> bool:
        """Whether the latest residual meets the tolerance."""
        return self.history[-1].residual <= self.tolerance

    def converging(self, name: str, first: int) -> Phase:
        """The phase that began after `first` steps, and ends when it meets the tolerance."""
        if not (steps := len(self.history) - first):
            return Phase.of(name, self.max_iter)
        halfway, latest = (self.history[at].residual for at in (first + (steps - 1) // 2, -1))
        expected = first + 1 + expected_steps(steps, halfway, latest, self.tolerance)
        return Phase.of(name, int(min(expected, self.max_iter)))

    def record(self, phase: str, residual: float, error: float) -> None:
        self.history.append(Step(str(phase), residual, time.perf_counter() - self.started, error))
        self.progress(phase, len(self.history), residual)


class Solution(NamedTuple):
    """A pure matrix, and why the solver stopped."""

    result: Framed
    stop_reason: StopReason
    terms: int | None = None  # if it is known to be the pure part of a matrix of this rank


class Problem:
    """A pure matrix A and a rank r, with the truncated QSVD that solvers and the bound share.

    The solvers iterate from `start`, if there is one, and otherwise from A.
    """

    def __init__(
        self,
        matrix: PlanarMatrix,
        truncation: Truncation,
        *,
        full: bool,
        start: PlanarMatrix | None = None,
    ) -> None:
        if matrix.grey:
            truncation = truncation._replace(factors=_grey(matrix, truncation.factors))
        self.matrix, self.truncation, self.full, self.start = matrix, truncation, full, start
        self.rank, self.energy = len(truncation.factors.s), matrix.energy
        self.tolerated = truncation.shortfall if truncation.rough else 0.0
        """A rough QSVD's shortfall, or else 0. A step that would gain less is not worth taking."""
        least_error, size = truncation.error_bound(self.energy), self.energy**0.5
        # Some processors round a grey image's channels apart in float32, and the tint would stay.
        single = not (full or matrix.grey) and least_error > _ERROR_FOR_SINGLE * size
        self.core_precision: type[np.floating[Any]] = np.float32 if single else np.float64
        large = matrix.rows * matrix.columns >= LARGE_PIXELS
        single &= large and least_error > _ERROR_FOR_SINGLE_IMAGE * size
        self.working_matrix = matrix.single if single else matrix  # Time without: +15% (12 MP)

    @cached_property
    def reduced(self) -> Framed:
        """A within the frames of its truncation: P C Qᵀ, where C is the core."""
        return reduce_to_core(self.working_matrix, self.truncation.factors, self.tolerated / 10)

    def error(self, energy: float) -> float:
        """‖A − X‖, for a projection X of A that has this ‖X‖²."""
        return float(max(self.energy - energy, 0) ** 0.5)

    @cached_property
    def core_factors(self) -> QSVD:
        return self.reduced.lower(self.truncation.factors)


Solver = Callable[[Problem, Run], Solution]


def _grey(matrix: PlanarMatrix, factors: QSVD) -> QSVD:
    """The same truncation of a grey matrix, from a real SVD.

    Where singular values tie at the cut, a quaternion basis can mix them, and tint the image.
    """
    reduced, rank = reduce_to_core(matrix, factors), len(factors.s)
    left, values, right = np.linalg.svd(reduced.core[..., 0], full_matrices=False)
    grey_axis, one = np.array([0, 1, 1, 1]) / 3**0.5, np.array([1.0, 0, 0, 0])
    real = QSVD(left[:, :, None] * grey_axis, values * 3**0.5, right.T[:, :, None] * one)
    return reduced.lift(real.truncated(rank))
