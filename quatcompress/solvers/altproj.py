"""AltProj: alternating projections (Song, Ding and Ng, Algorithm 1)."""

import numpy as np

from ..linalg.quaternion import Array, norm
from .problem import Problem, Projection, Run, Solution

ACCURACY = 3e-6
_ROUGH_TOLERANCE = 5e-5


def altproj(problem: Problem, run: Run) -> Solution:
    """X ← π2(π1(X)), from X = A."""
    return alternate(problem, run, problem.target, problem.projection(ACCURACY))


def can_be_rough(problem: Problem, run: Run) -> bool:
    """Whether single precision serves until the last step."""
    return problem.can_be_rough and run.tolerance >= _ROUGH_TOLERANCE * problem.energy**0.5


def alternate(problem: Problem, run: Run, x: Array, project: Projection) -> Solution:
    """Alternate from `x` until the residual meets the tolerance or the iterations run out."""
    rough, terms = can_be_rough(problem, run), None
    while run.remaining > 0:
        y = project(x.astype(np.float32, copy=False) if rough else x)
        if rough and (run.remaining == 1 or norm(y[..., 0]) <= run.tolerance):
            # The step that gives the result is taken again, in double precision.
            y, rough = project(x.astype(np.float64)), False
        residual = norm(y[..., 0])
        x, terms = y.copy("K"), problem.rank
        x[..., 0] = 0
        run.record("altproj", residual)
        if residual <= run.tolerance:
            return Solution(problem.frame(x), "tolerance", terms)
    return Solution(problem.frame(x), "max_iter", terms)
