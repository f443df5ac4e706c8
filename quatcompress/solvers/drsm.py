"""DRSM: Douglas-Rachford splitting, alone or to start AltProj (Song, Ding and Ng, section 4)."""

from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

from ..linalg.dense import singular_values
from ..linalg.projection import pi2
from ..linalg.quaternion import Array, norm
from ..runtime.progress import Phase
from .altproj import alternate, altproj
from .core import Core
from .problem import Problem, Run, Solution

# Each step adds αA back in, and A reaches far beyond the frames of its truncation. Once α is this
# small, after 26 steps, the iterates stay within the frames that they then have.
_NEGLIGIBLE_ALPHA = 0.01
# Singular values cross at the cut, most of all while α is large, and DRSM magnifies what π1 then
# misses. These were chosen on the training images and on random matrices, against the literal DRSM.
_EARLY_GUARD, _LATE_GUARD = 16, 4  # columns; early on, half the rank if that is more
_ACCURACY, _ACCURACY_RANK = 3e-4, 20  # of σ_r, from that rank up. Below, it shrinks with the rank
_ACCURACY_IN_WIDE_FRAMES = 2e-3  # where what the frames leave out matters more
_WEAKEST_FOR_SINGLE = 2e-3  # σ_r over ‖A‖. Below it, float32's rounding adds up to 1% of the error


def schedule() -> Iterator[tuple[float, float]]:
    """Each step's penalty τ and step size α, without end: those of the paper's section 5.4."""
    tau = 1.0
    alpha = 150 / (1 + tau)
    for k in count(1):
        yield tau, alpha
        tau = 2 * tau if k <= 1000 else tau
        alpha = max(0.7 * alpha, 0.99 / (1 + tau))


class Iterate(NamedTuple):
    """One step's Y and Z, the step before's Z, and the core that all three are on."""

    y: Array
    z: Array
    previous_z: Array
    core: Core


def iterates(problem: Problem, run: Run) -> Iterator[Iterate]:
    """Each step's iterate, without end."""
    weakest = problem.truncation.factors.s[-1]
    needs_double = weakest < _WEAKEST_FOR_SINGLE * problem.energy**0.5
    core = Core.of(problem, 0 if needs_double else run.tolerance, wide=True)
    whole = core.a.shape[:2] == problem.matrix.shape[:2]
    accuracy = _ACCURACY * min(problem.rank / _ACCURACY_RANK, 1)
    early_accuracy = accuracy if whole else _ACCURACY_IN_WIDE_FRAMES
    pi1 = core.projection(early_accuracy * weakest, max(_EARLY_GUARD, problem.rank // 2))
    x, z, wide = core.start, core.start, True
    for step, (tau, alpha) in enumerate(schedule()):
        if wide and alpha < _NEGLIGIBLE_ALPHA:
            (core, (x, z)), wide = core.narrowed(x, z), False
            weakest = singular_values(z)[problem.rank - 1]  # for noise, it is far below A's
            # From here π1 cuts off about Re X. If all of that is below σ_r, no value can cross.
            clear = norm(x[..., 0]) <= max(weakest, run.tolerance)
            pi1 = core.projection(accuracy * weakest, 0 if clear else _LATE_GUARD)
        alpha_a, previous_z = alpha * core.a, z
        y = (alpha_a + x) / (1 + alpha)
        y[..., 0] = x[..., 0] * (1 / (1 + alpha + alpha * tau))  # the divisor outgrows float32
        z = pi1((alpha_a + 2 * y - x) / (1 + alpha))
        x = x + z - y
        yield Iterate(y, z, previous_z if step else z, core)


def drsm(problem: Problem, run: Run) -> Solution:
    """DRSM until the residual ‖Re Z‖ meets the tolerance, and π2(Y) is that near to rank r.

    The residual alone is not enough. On a grey image it is zero from the first step, when Y is
    still A, of full rank. Y follows the previous step's Z, so that is what it is compared with.
    """
    for y, z, previous_z, core in islice(iterates(problem, run), run.max_iter):
        run.record(run.converging("drsm", 0), norm(z[..., 0]), core.error(y))
        if run.converged and norm(previous_z - pi2(y)) <= run.tolerance:
            return Solution(core.expand(y), "tolerance")
    return Solution(core.expand(y), "max_iter")


def drsm_altproj(problem: Problem, run: Run) -> Solution:
    """A fixed number of DRSM steps, and then AltProj from the last Y if iterations remain."""
    if run.drsm_steps == 0:
        return altproj(problem, run)
    if run.drsm_steps >= run.max_iter:
        return drsm(problem, run)
    phase = Phase.of("drsm", run.drsm_steps)
    for latest in islice(iterates(problem, run), run.drsm_steps):
        run.record(phase, norm(latest.z[..., 0]), latest.core.error(latest.y))
    return alternate(latest.y, latest.core, run)
