"""AugLag: an augmented Lagrangian on the factors, finished exactly. It is not from the paper."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..linalg.orthogonal import inverse_cholesky, orthonormalise, reorthonormalise
from ..linalg.parallel import each, product
from ..linalg.planar import PlanarMatrix
from ..linalg.quaternion import (
    Array,
    Multiplier,
    matmul_star,
    norm,
    real_matmul,
    side_by_side,
    squared_norm,
    star_matmul,
)
from ..runtime.progress import Phase
from .feasible import Feasible, splits, sweep
from .problem import Problem, Run, Solution
from .unfolding import best_unfolding


class _Schedule(NamedTuple):
    first_penalty: float
    last_penalty: float
    sweeps: int
    splits: int  # how many values of p the exact finish tries


# Chosen on the training images. A penalty that starts lower wanders; one that ends lower leaves
# more for the exact finish to cut off.
_SCHEDULE = _Schedule(5, 100, 60, 3)
_HIGH_RANK, _SCHEDULE_AT_HIGH_RANK = 50, _Schedule(20, 200, 22, 2)  # Time without: +64% (rank 100)
# A start is near if its left factor adds at most this share to the truncation's squared error.
_NEAR, _SCHEDULE_FROM_NEAR = 0.3, _Schedule(50, 100, 6, 2)
_FINISHING_SWEEPS = 8
_ERROR_FROM_FACTORS = 0.015  # of ‖A‖
# After a rough QSVD that lacks at most this share of the squared error, sweeps on the image take
# under 0.05% off the error.
_NEEDS_NO_FINISH = 3.5e-3


def auglag(problem: Problem, run: Run) -> Solution:
    """A result that is pure and of rank at most r to rounding error, however early it stops."""
    y = problem.core_factors.matrix()
    if norm(y[..., 0]) <= 1e-12 * problem.energy**0.5:
        # π1(A) is pure, so it is the optimum: grey and flat images, and those of rank r or less.
        run.record("auglag", norm(y[..., 0]), problem.error(squared_norm(y)))
        return Solution(problem.reduced._replace(core=y[..., 1:].copy()), "exact")

    start, schedule = _start_and_schedule(problem)
    sweeps = min(schedule.sweeps, run.max_iter - 1)
    penalties = np.geomspace(schedule.first_penalty, schedule.last_penalty, sweeps)
    # These sweeps only choose where the exact finish starts, so float32 serves.
    # Time without: +24% (rank 100).
    left, right = _penalised_sweeps(problem, start, penalties, run)

    exact_core = PlanarMatrix(problem.reduced.core)
    tried = each(partial(sweep, exact_core), splits(exact_core, left, right, schedule.splits))
    best = _finish(problem, max(tried, key=lambda feasible: feasible.energy), run)
    # An unfolding gains little outside the core, so one that is far behind on it cannot win.
    reach = problem.tolerated or 0.1 * (problem.energy - best.energy)
    matrix, reduced = problem.working_matrix, problem.reduced
    unfolding = best_unfolding(matrix, reduced, problem.rank, best.energy, reach)
    return Solution(unfolding or best.result, "exact" if sweeps == schedule.sweeps else "max_iter")


def _start_and_schedule(problem: Problem) -> tuple[Array, _Schedule]:
    """The first left factor, on the core. From a start that is nearly optimal, few sweeps do."""
    schedule = _SCHEDULE if problem.rank <= _HIGH_RANK else _SCHEDULE_AT_HIGH_RANK
    if problem.start is None:
        return problem.core_factors.U, schedule
    _, values, right = problem.truncation.factors
    left = orthonormalise(real_matmul(problem.reduced.left.T, problem.start.times(right)))
    best = squared_norm(values)
    lacking = best - squared_norm(star_matmul(problem.reduced.core, left))
    return left, _SCHEDULE_FROM_NEAR if lacking <= _NEAR * (problem.energy - best) else schedule


def _penalised_sweeps(
    problem: Problem, start: Array, penalties: Array, run: Run
) -> tuple[Array, Array]:
    """Alternately minimise ‖C − Im X‖² + τ ‖Re X‖² + 2 ⟨Λ, Re X⟩ over each factor of X."""
    core = problem.reduced.core.astype(problem.core_precision)
    u, v = start.astype(core.dtype), problem.core_factors.V
    c, multiplier = Multiplier(core), np.zeros(core.shape[:2], core.dtype)
    phase = Phase.of("auglag", len(penalties))
    for tau in penalties.tolist():
        v = reorthonormalise(_best_factor(u, c.star_times(u), multiplier.T, tau))
        w = _best_factor(v, cv := c.times(v), multiplier, tau)
        real_part = product(side_by_side(w), side_by_side(v).T)
        multiplier += tau / 2 * real_part
        u = reorthonormalise(w)
        run.record(phase, norm(real_part), _error(problem, w, v, cv, norm(real_part)))
    return u.astype(np.float64), v.astype(np.float64)


def _error(problem: Problem, w: Array, v: Array, cv: Array, residual: float) -> float:
    """‖A − X‖ for the pure part X of W V*, where V is orthonormal and `cv` is C V."""
    # This cancels in float32, and so serves only a large error. Time without: +6% (rank 100)
    error = problem.error(squared_norm(cv.astype(np.float64)) - squared_norm(cv - w) + residual**2)
    if error > _ERROR_FROM_FACTORS * problem.energy**0.5:
        return error
    core = problem.reduced.core
    return problem.error(squared_norm(core) - squared_norm(core - matmul_star(w, v)[..., 1:]))


def _best_factor(known: Array, unconstrained: Array, multiplier: Array, tau: float) -> Array:
    """Solve W♭ (I + (τ − 1) U♭ᵀU♭) = (C* U)♭ − Λᵀ U♭. With U orthonormal it is never singular."""
    flat, free = side_by_side(known), side_by_side(unconstrained)
    wide = len(flat) < 0.8 * flat.shape[1]
    system = (tau - 1) * (flat @ flat.T if wide else flat.T @ flat)
    system.flat[:: len(system) + 1] += 1
    if len(system) <= 128:
        inverse = np.linalg.inv(system)
    else:  # Time without: +14% (rank 100)
        root = inverse_cholesky(system)
        inverse = root.T @ root
    if wide:  # Woodbury's identity, since U♭ U♭ᵀ is the smaller. Time without: +12% (rank 400)
        pull = (tau - 1) * product(free, flat.T) + multiplier
        solved: Array = free - product(product(pull, inverse), flat)
    else:
        solved = product(free - product(multiplier, flat), inverse)
    return solved.reshape(unconstrained.shape)


def _finish(problem: Problem, on_core: Feasible, run: Run) -> Feasible:
    """Exact sweeps on the image, until one gains under 0.001% or a rough QSVD's shortfall."""
    if 0 < problem.tolerated <= _NEEDS_NO_FINISH * (problem.energy - on_core.energy):
        run.record("finish", on_core.residual, problem.error(on_core.energy))
        return on_core._replace(result=problem.reduced.around(on_core.result))
    left, energy, tried = on_core.left.lifted(problem.reduced.left), on_core.energy, []
    for _ in range(min(_FINISHING_SWEEPS, run.remaining)):
        tried.append(latest := sweep(problem.working_matrix, left))
        run.record("finish", latest.residual, problem.error(latest.energy))
        least_gain = problem.tolerated or 2e-5 * (problem.energy - latest.energy)
        if latest.energy - energy <= least_gain:
            break
        left, energy = latest.left, latest.energy
        del tried[:-1]
    # Near full rank a factor is so ill-conditioned that rounding can make the last sweep a loss.
    return max(tried, key=lambda feasible: feasible.energy)
