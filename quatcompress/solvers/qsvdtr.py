"""QsvdTr: truncate the QSVD and drop the real part (Song, Ding and Ng, section 5)."""

from ..linalg.quaternion import norm
from .core import Core
from .problem import Problem, Run, Solution


def qsvdtr(problem: Problem, run: Run) -> Solution:
    """π2 of the truncation at ⌊r/4⌋, because dropping the real part can quadruple the rank.

    A rank below 4 reaches here only as the short side of a tiny matrix, which no result exceeds.
    """
    terms = run.truncate_at or max(problem.rank // 4, 1)
    factors = problem.truncation.factors if problem.full else problem.core_factors
    y, core = factors.truncated(terms).matrix(), Core.of(problem, tolerance=0)
    run.record("qsvdtr", norm(y[..., 0]), core.error(y))
    return Solution(core.expand(y), "exact", terms)
