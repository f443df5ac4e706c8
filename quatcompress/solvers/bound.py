"""Lower bounds on the error of every pure matrix of rank r.

For real Λ and pure X, ‖A − X‖² = ‖A + Λ − X‖² − ‖Λ‖², so ‖A − X‖² ≥ ‖A‖² − Σ_{i≤r} σ_i(A + Λ)².
Any Λ gives a valid bound. Only its tightness depends on the search below.
"""

from collections.abc import Callable
from itertools import count

import numpy as np

from ..linalg.dense import hermitian_eigh
from ..linalg.frames import frame_of
from ..linalg.planar import PlanarMatrix
from ..linalg.quaternion import (
    Array,
    matmul,
    matmul_real,
    real_matmul,
    side_by_side,
    star_matmul,
    with_real_part,
)
from ..linalg.truncation import truncated_qsvd
from ..runtime.blas import newly_loaded_limited
from ..runtime.progress import Phase, Progress
from .problem import Problem

_SPARE_RANK = 10
# For each round, the smoothing temperatures as shares of σ_r². The second round has new frames.
_ROUNDS = ((0.05, 0.015), (0.004,))
_STEPS_PER_TEMPERATURE = 25


def qsvd_bound(problem: Problem) -> float:
    """The bound for Λ = 0: the error of the unconstrained truncation."""
    return problem.truncation.error_bound(problem.energy)


def certified_bound(problem: Problem, progress: Progress) -> float:
    """The bound for a Λ that is searched on a core and then judged on the full matrix."""
    rank, plain = problem.rank, qsvd_bound(problem)
    if plain == 0:
        return 0.0
    steps, usual = count(1), _STEPS_PER_TEMPERATURE * sum(map(len, _ROUNDS))

    def on_step() -> None:
        step = next(steps)
        progress(Phase.of("certify", max(usual, step + 1)), step, None)

    shifted = with_real_part(problem.matrix.dense())
    for temperatures in _ROUNDS:
        factors = truncated_qsvd(PlanarMatrix(shifted), rank + _SPARE_RANK).factors
        left, right = frame_of(factors.U), frame_of(factors.V)
        core = matmul_real(real_matmul(left.T, shifted), right)
        before = core[..., 0].copy()
        for share in temperatures:
            temperature = share * float(factors.s[rank - 1]) ** 2
            core[..., 0] = _descend(core, rank, temperature, on_step)
        shifted[..., 0] += left @ (core[..., 0] - before) @ right.T
    return max(plain, truncated_qsvd(PlanarMatrix(shifted), rank).error_bound(problem.energy))


def _descend(core: Array, rank: int, temperature: float, on_step: Callable[[], None]) -> Array:
    """The real part that lowers Σ_{i≤r} σ_i², by L-BFGS.

    At the minimum σ_r ties with its neighbours and the sum has a kink, where descent stalls. So it
    is smoothed to min over μ of r μ + T Σ log(1 + exp((σ_i² − μ)/T)), which is convex as well.
    """
    from scipy.optimize import brentq, minimize
    from scipy.special import expit

    unit = temperature**0.5
    trial = core / unit

    def smoothed(real_part: Array) -> tuple[float, Array]:
        on_step()
        trial[..., 0] = real_part.reshape(trial.shape[:2])
        terms = min(rank + 2 * _SPARE_RANK, trial.shape[1])
        squares, vectors = hermitian_eigh(star_matmul(trial, trial), terms)
        level = brentq(
            lambda mu: expit(squares - mu).sum() - rank, squares[-1] - 50, squares[rank - 1] + 50
        )
        weighted = matmul(trial, vectors) * expit(squares - level)[:, None]
        gradient = 2 * side_by_side(weighted) @ side_by_side(vectors).T
        return rank * level + np.logaddexp(0, squares - level).sum(), gradient.ravel()

    limits = {"maxiter": _STEPS_PER_TEMPERATURE, "maxfun": 2 * _STEPS_PER_TEMPERATURE, "ftol": 0}
    with newly_loaded_limited():  # SciPy brings a BLAS of its own, loaded only now
        found = minimize(
            smoothed, trial[..., 0].flatten(), jac=True, method="L-BFGS-B", options=limits
        )
    best: Array = found.x.reshape(trial.shape[:2]) * unit
    return best
