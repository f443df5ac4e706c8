"""What to say of a solve that ran out of iterations."""

import math

from ..runtime.limits import DEFAULT_MAX_ITER, DEFAULT_RTOL
from ..solvers.problem import Problem, Run

_PATIENCE = 10  # times the iterations so far, or their default: the most that is worth advising


def not_converged(method: str, run: Run, rank_defect: float, problem: Problem, scale: float) -> str:
    """`rank_defect` is in the user's units, which are the solver's times `scale`."""
    count, residual = len(run.history), run.history[-1].residual
    stopped = f"{method} did not converge in {count} iteration{'s' * (count != 1)}"
    if method == "auglag":  # it has a fixed schedule, and no tolerance
        return f"{stopped}; the result has the rank, but more error: leave out --max-iter"
    # DRSM can meet the residual's tolerance while it is still far from the rank.
    missed = f"residual {residual * scale:.3g}"
    if residual <= run.tolerance:
        missed = f"rank defect {rank_defect:.3g}"
    usual = run.tolerance >= DEFAULT_RTOL * problem.energy**0.5 and count < DEFAULT_MAX_ITER
    remedy = "raise --max-iter"
    if not usual and not _within_reach(run):
        remedy = "it is unlikely to get there: loosen the tolerance, or use auglag, which is exact"
    return f"{stopped} ({missed}, tolerance {run.tolerance * scale:.3g}); {remedy}"


def _within_reach(run: Run) -> bool:
    """Whether the residual would meet the tolerance, if it went on falling as a power of the count.

    That is about how it falls on photographs.
    """
    count = len(run.history)
    halfway, last = run.history[(count - 1) // 2].residual, run.history[-1].residual
    if not 0 < run.tolerance < last < halfway:
        return last <= run.tolerance
    doublings = math.log(last / run.tolerance) / math.log(halfway / last)
    return doublings <= math.log2(_PATIENCE * max(DEFAULT_MAX_ITER / count, 1))
