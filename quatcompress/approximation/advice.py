"""What to say of a solve that ran out of iterations, or of a result that is not feasible."""

import math
from collections.abc import Iterator

from ..runtime.limits import DEFAULT_MAX_ITER, DEFAULT_RTOL
from ..solvers.problem import Problem, Run
from ..solvers.table import DEFAULT_METHOD
from .figures import Figures
from .settings import Settings

_ROUNDING = 1e-6  # of a matrix's norm: more than single precision leaves
_HOPELESS = 0.9  # of ‖A‖
_PATIENCE = 10  # times the iterations so far, or their default: the most that is worth advising


def infeasible(result: Figures, size: float) -> Iterator[str]:
    """The warnings for a matrix from outside, whose norm is `size`."""
    beats = "so its error can be below the bound"
    if result.residual > _ROUNDING * size:
        real = f"its real part, of norm {result.residual:.3g}, was dropped"
        yield f"it is not pure ({real}), {beats}"
    if result.rank_defect > result.residual + _ROUNDING * size:  # more than dropping that explains
        yield f"it is not of rank {result.rank} (rank defect {result.rank_defect:.3g}), {beats}"
    if result.relative_error > _HOPELESS and result.error > 2 * result.lower_bound:
        yield "it is about as far from A as zero is, or further; check that it is in A's units"


def not_converged(
    settings: Settings, run: Run, rank_defect: float, problem: Problem, scale: float
) -> str:
    """The warning. `rank_defect` is in the user's units, which are the solver's times `scale`."""
    count, residual = len(run.history), run.history[-1].residual
    stopped = f"{settings.method} did not converge in {count} iteration{'s' * (count != 1)}"
    if "tol" not in settings.row.options:  # it has a fixed schedule
        return f"{stopped}; the result has the rank, but more error: leave out `max_iter`"
    # DRSM can meet the residual's tolerance while it is still far from the rank.
    missed = f"residual {residual * scale:.3g}"
    if residual <= run.tolerance:
        missed = f"rank defect {rank_defect:.3g}"
    usual = run.tolerance >= DEFAULT_RTOL * problem.energy**0.5 and count < DEFAULT_MAX_ITER
    remedy = "raise `max_iter`"
    if not usual and not _within_reach(run):
        exact = f"use {DEFAULT_METHOD}, which is exact"
        remedy = f"it is unlikely to get there: loosen the tolerance, or {exact}"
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
