"""AltProj: alternating projections (Song, Ding and Ng, Algorithm 1)."""

import numpy as np

from ..linalg.projection import pi2
from ..linalg.quaternion import Array, norm
from .core import Core
from .problem import Problem, Run, Solution


def altproj(problem: Problem, run: Run) -> Solution:
    """Alternate from X = A, or from the problem's start."""
    core = Core.of(problem, run.tolerance)
    return alternate(core.start, core, run)


def alternate(x: Array, core: Core, run: Run) -> Solution:
    """Alternate from `x` until the residual ‖Re Y‖ meets the tolerance or the iterations end."""
    pi1, first = core.projection(), len(run.history)
    while True:
        y = pi1(x)
        run.record(run.converging("altproj", first), norm(y[..., 0]), core.error(y))
        if run.converged or not run.remaining:
            break
        x = pi2(y)
    if y.dtype != np.float64:  # the result is to have its rank in double precision
        y = pi1(x.astype(np.float64))
    return Solution(core.expand(y), "tolerance" if run.converged else "max_iter", core.problem.rank)
