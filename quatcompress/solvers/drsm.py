"""DRSM: Douglas-Rachford splitting, alone or to start AltProj (Song, Ding and Ng, section 4)."""

from collections.abc import Iterator
from itertools import count, islice

from ..linalg.projection import RankProjection, pi2
from ..linalg.quaternion import Array, norm
from ..runtime.progress import Phase
from .altproj import alternate, altproj
from .problem import Problem, Run, Solution

# Of π1. DRSM's iterates move far, so it is looser than altproj's. drsm-altproj keeps it in both
# phases; docs/methods.md compares that with exact projections.
ACCURACY = 1e-3


def schedule() -> Iterator[tuple[float, float]]:
    """Each step's penalty τ and step size α, without end: those of the paper's section 5.4."""
    tau = 1.0
    alpha = 150 / (1 + tau)
    for k in count(1):
        yield tau, alpha
        tau = 2 * tau if k <= 1000 else tau
        alpha = max(0.7 * alpha, 0.99 / (1 + tau))


def iterates(a: Array, pi1: RankProjection) -> Iterator[tuple[Array, Array]]:
    """Each step's Y and Z, without end."""
    x = a
    for tau, alpha in schedule():
        alpha_a = alpha * a
        y = (alpha_a + x) / (1 + alpha)
        y[..., 0] = x[..., 0] * (1 / (1 + alpha + alpha * tau))  # the divisor outgrows float32
        z = pi1((alpha_a + 2 * y - x) / (1 + alpha))
        x = x + z - y
        yield y, z


def drsm(problem: Problem, run: Run) -> Solution:
    """DRSM until the residual ‖Re Z‖ meets the tolerance, and π2(Y) is that near to rank r.

    The residual alone is not enough. On a grey image it is zero from the first step, when Y is
    still A, of full rank. Y follows the previous step's Z, so that is what it is compared with.
    """
    pi1, previous_z = problem.projection(ACCURACY), None
    for y, z in islice(iterates(pi1.start, pi1), run.max_iter):
        run.record("drsm", norm(z[..., 0]))
        of_rank_r = z if previous_z is None else previous_z
        if run.converged and norm(of_rank_r - pi2(y)) <= run.tolerance:
            return Solution(problem.expand(y), "tolerance")
        previous_z = z
    return Solution(problem.expand(y), "max_iter")


def drsm_altproj(problem: Problem, run: Run) -> Solution:
    """A fixed number of DRSM steps, and then AltProj from the last Y if iterations remain."""
    if run.drsm_steps == 0:
        return altproj(problem, run)
    if run.drsm_steps >= run.max_iter:
        return drsm(problem, run)
    pi1, phase = problem.projection(ACCURACY, run.tolerance), Phase.of("drsm", run.drsm_steps)
    for y, z in islice(iterates(pi1.start, pi1), run.drsm_steps):  # noqa: B007
        run.record(phase, norm(z[..., 0]))
    return alternate(y, pi1, problem, run)
