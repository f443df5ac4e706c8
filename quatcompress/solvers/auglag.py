"""AugLag: an augmented Lagrangian on the factors, finished exactly. It is not from the paper."""

import numpy as np

from ..linalg.orthogonal import reorthonormalise
from ..linalg.quaternion import Array, matmul, norm, side_by_side, star_matmul
from .feasible import Feasible, best_unfolding, splits, sweep
from .problem import Problem, Run, Solution

# Chosen on the training images. A penalty that starts lower wanders; one that ends lower leaves
# more for the exact finish to cut off.
_FIRST_PENALTY, _LAST_PENALTY = 5.0, 100.0
_SWEEPS = 60
_SWEEPS_AT_HIGH_RANK = 30
_SPLITS_TRIED = 3
_FINISHING_SWEEPS = 8


def auglag(problem: Problem, run: Run) -> Solution:
    """A result that is pure and of rank at most r to rounding error, however early it stops."""
    y = problem.core_factors.matrix()
    if norm(y[..., 0]) <= 1e-12 * problem.energy**0.5:
        # π1(A) is pure, so it is the optimum: grey and flat images, and those of rank r or less.
        run.record("auglag", norm(y[..., 0]))
        return Solution(problem.reduced.with_core(y[..., 1:].copy()), "exact")

    core = problem.reduced.core
    wanted = _SWEEPS if problem.rank <= 50 else _SWEEPS_AT_HIGH_RANK
    sweeps = min(wanted, run.max_iter - 1)
    left, right = _penalised_sweeps(
        core, problem.core_factors.U, problem.core_factors.V, sweeps, run
    )
    on_core = max(
        (sweep(core, split) for split in splits(core, left, right, _SPLITS_TRIED)),
        key=lambda feasible: feasible.energy,
    )
    best = _finish(problem, on_core, run)
    unfolding = best_unfolding(problem.matrix, problem.reduced, problem.rank, best.energy)
    return Solution(unfolding or best.result, "exact" if sweeps == wanted else "max_iter")


def _penalised_sweeps(
    core: Array, u: Array, v: Array, sweeps: int, run: Run
) -> tuple[Array, Array]:
    """Alternately minimise ‖C − Im X‖² + τ ‖Re X‖² + 2 ⟨Λ, Re X⟩ over each factor of X."""
    multiplier = np.zeros(core.shape[:2])
    for tau in np.geomspace(_FIRST_PENALTY, _LAST_PENALTY, sweeps):
        v = reorthonormalise(_best_factor(u, star_matmul(core, u), multiplier.T, tau))
        w = _best_factor(v, matmul(core, v), multiplier, tau)
        real_part = side_by_side(w) @ side_by_side(v).T
        multiplier += tau / 2 * real_part
        u = reorthonormalise(w)
        run.record("auglag", norm(real_part))
    return u, v


def _best_factor(known: Array, unconstrained: Array, multiplier: Array, tau: float) -> Array:
    """Solve W♭ (I + (τ − 1) U♭ᵀU♭) = (C* U)♭ − Λᵀ U♭. With U orthonormal it is never singular."""
    flat = side_by_side(known)
    system = (tau - 1) * (flat.T @ flat) + np.eye(flat.shape[1])
    solved = np.linalg.solve(system, (side_by_side(unconstrained) - multiplier @ flat).T)
    return np.asarray(solved.T.reshape(unconstrained.shape), np.float64)


def _finish(problem: Problem, on_core: Feasible, run: Run) -> Feasible:
    """Exact sweeps on the full image, while each takes 0.001% off the error."""
    left, energy = on_core.left.lifted(problem.reduced.left), on_core.energy
    for _ in range(min(_FINISHING_SWEEPS, run.remaining)):
        best = sweep(problem.matrix, left)
        run.record("finish", best.residual)
        if best.energy - energy <= 2e-5 * (problem.energy - best.energy):
            break
        left, energy = best.left, best.energy
    return best
