"""DRSM: Douglas-Rachford splitting, alone or to start AltProj (Song, Ding and Ng, section 5)."""

import itertools
from collections import deque
from collections.abc import Iterator
from itertools import islice
from math import hypot

import numpy as np

from ..linalg.quaternion import Array, by_parts, norm
from ..runtime.progress import Phase
from .altproj import alternate, altproj, can_be_rough
from .problem import Problem, Projection, Run, Solution

ACCURACY = 1e-3


def drsm(problem: Problem, run: Run) -> Solution:
    """DRSM until its residual, and its result's distance from the rank, meet the tolerance."""
    for y, z in islice(_steps(problem.target, problem.projection(ACCURACY), run), run.max_iter):
        if _agree(y, z, run):
            return Solution(problem.frame(y), "tolerance")
    return Solution(problem.frame(y), "max_iter")


def drsm_altproj(problem: Problem, run: Run) -> Solution:
    """A fixed number of DRSM steps, then AltProj from Y."""
    if run.drsm_steps == 0:
        return altproj(problem, run)
    a, project = problem.target, problem.projection(ACCURACY)
    if can_be_rough(problem, run) and run.max_iter > run.drsm_steps:  # AltProj will set the result
        a = a.astype(np.float32)
    count = min(run.drsm_steps, run.max_iter)
    steps = islice(_steps(a, project, run, Phase.of("drsm", count)), count)
    y, z = deque(steps, maxlen=1).pop()
    if run.remaining == 0 and _agree(y, z, run):
        return Solution(problem.frame(y), "tolerance")
    return alternate(problem, run, y.astype(np.float64), project)


def _steps(
    a: Array, project: Projection, run: Run, phase: str = "drsm"
) -> Iterator[tuple[Array, Array]]:
    """Without end, each step's Y and the Z of the step before, which Y follows closely."""
    x = a = by_parts(a)
    earlier = None
    tau = 1.0
    alpha = 150 / (1 + tau)
    for step in itertools.count(1):
        pull = alpha * a
        y = (pull + x) / (1 + alpha)
        y[..., 0] = x[..., 0] * (1 / (1 + alpha + alpha * tau))  # the divisor outgrows float32
        z = project((pull + 2 * y - x) / (1 + alpha))
        x = x + z - y
        run.record(phase, norm(z[..., 0]))
        yield y, z if earlier is None else earlier
        earlier = z
        if step <= 1000:
            tau *= 2
        alpha = max(0.7 * alpha, 0.99 / (1 + tau))


def _agree(y: Array, z: Array, run: Run) -> bool:
    """Whether the residual meets the tolerance, and π2(Y) is that near to the rank-r Z.

    The residual alone is not enough: on a grey image it is zero from the first step, when Y is
    still A, of full rank.
    """
    if run.history[-1].residual > run.tolerance:
        return False
    return hypot(norm(z[..., 0]), norm((z - y)[..., 1:])) <= run.tolerance
