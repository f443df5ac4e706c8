"""AltProj: alternating projections (Song, Ding and Ng, Algorithm 1)."""

from ..linalg.quaternion import Array, norm
from .problem import Problem, Projection, Run, Solution

ACCURACY = 3e-6


def altproj(problem: Problem, run: Run) -> Solution:
    """X ← π2(π1(X)), from X = A."""
    return alternate(problem, run, problem.target, problem.projection(ACCURACY))


def alternate(problem: Problem, run: Run, x: Array, project: Projection) -> Solution:
    """Alternate from `x` until the residual meets the tolerance or the iterations run out."""
    while run.remaining > 0:
        y = project(x)
        residual = norm(y[..., 0])
        x = y.copy()
        x[..., 0] = 0
        run.record("altproj", residual)
        if residual <= run.tolerance:
            return Solution(problem.frame(x), "tolerance")
    return Solution(problem.frame(x), "max_iter")
