"""From a picture to an Approximation: reduce, solve, expand, measure."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import QuatcompressError
from ..imaging import metrics
from ..imaging.invisible import without_invisible
from ..imaging.picture import Picture, Pixels, as_stored, to_pixels
from ..linalg.dense import QSVD
from ..linalg.frames import Framed
from ..linalg.quaternion import Array, norm, squared_norm
from ..linalg.scaling import in_range
from ..runtime.blas import single_threaded
from ..runtime.limits import DEFAULT_RTOL
from ..runtime.progress import Progress
from ..runtime.threads import Crew
from ..solvers.bound import certified_bound, qsvd_bound
from ..solvers.problem import Problem, Run, Solution
from ..solvers.qsvdtr import qsvdtr
from ..solvers.ranks import smallest_rank
from ..solvers.table import solver
from .result import Approximation
from .settings import Settings


def approximate_picture(picture: Picture, settings: Settings, crew: Crew) -> Approximation:
    started = time.perf_counter()
    with _threads(settings):
        work = _Work(picture, settings, crew)
        if settings.psnr is None:
            problem = work.problem(settings.wanted_rank)
            solution, run = work.solve(problem, settings, started)
        else:
            problem, solution, run = work.reach_psnr(settings.psnr, started)
        return work.measure(problem, settings, solution, run, work.lower_bound(problem))


def compare_methods(
    picture: Picture, each: Sequence[Settings], crew: Crew
) -> Iterator[Approximation]:
    """Solve with settings that differ only in method, sharing the first QSVD and the bound.

    The shared QSVD's time counts toward every method, as it would in a run of its own.
    """
    with _threads(each[0]):
        work = _Work(picture, each[0], crew)
        started = time.perf_counter()
        problem = work.problem(each[0].wanted_rank)
        shared = time.perf_counter() - started
        bound = work.lower_bound(problem)
        for settings in each:
            solution, run = work.solve(problem, settings, time.perf_counter() - shared)
            yield work.measure(problem, settings, solution, run, bound)


def _threads(settings: Settings) -> AbstractContextManager[None]:
    return nullcontext() if settings.svd == "full" else single_threaded()


class _Work:
    """One picture's matrix, divided by `scale` if its values are extreme, and the steps on it."""

    def __init__(self, picture: Picture, settings: Settings, crew: Crew) -> None:
        picture = picture if settings.exact else without_invisible(picture)
        self.picture, self.settings, self.crew = picture, settings, crew
        self.matrix, self.scale = in_range(picture.matrix())
        self.short_side = min(picture.width, picture.height)
        self.progress: Progress = lambda phase, count, residual: crew.progress(
            phase, count, None if residual is None else residual * self.scale
        )

    def problem(self, rank: int) -> Problem:
        full = self.settings.svd == "full"
        return Problem(self.matrix, min(rank, self.short_side), full=full, progress=self.progress)

    def solve(self, problem: Problem, settings: Settings, started: float) -> tuple[Solution, Run]:
        if settings.tol is not None:
            tolerance = settings.tol / self.scale
        else:
            tolerance = (
                DEFAULT_RTOL if settings.rtol is None else settings.rtol
            ) * problem.energy**0.5
        run = Run(tolerance, settings.max_iter, settings.drsm_steps, self.progress, started)
        method = solver(settings.method)
        if settings.truncate_at:
            method = partial(qsvdtr, truncate_at=settings.truncate_at)
        return method(problem, run), run

    def lower_bound(self, problem: Problem) -> float:
        return (
            certified_bound(problem, self.progress)
            if self.settings.certify
            else qsvd_bound(problem)
        )

    def reach_psnr(self, target: float, started: float) -> tuple[Problem, Solution, Run]:
        tried: dict[int, tuple[Problem, Solution, Run]] = {}
        reached: dict[int, float] = {}

        def squared_error(rank: int) -> float:
            problem = self.problem(rank)
            solution, run = self.solve(problem, self.settings, started)
            reached[rank] = metrics.psnr(
                self.picture.colour, self._expand(solution.result)[1], self.picture.visible
            )
            tried[rank] = problem, solution, run
            return as_error(reached[rank])

        def as_error(decibels: float) -> float:
            return float(self.matrix.size * 255**2 * 10 ** (-decibels / 10))

        stride = 4 if self.settings.method == "qsvdtr" else 1
        values = self.matrix if self.scale == 1 else self.picture.colour.astype(np.float64)
        rank = smallest_rank(values, as_error(target), stride, squared_error, self.progress)
        if rank is None:
            raise QuatcompressError(
                f"{self.settings.method} cannot reach {target:g} dB on this image, only "
                f"{math.floor(max(reached.values()) * 100) / 100:.2f} dB; "
                "lower --psnr, or use auglag"
            )
        return tried[rank]

    def _expand(self, result: Framed) -> tuple[Array, Pixels]:
        matrix = result.with_core(result.core * self.scale).matrix()
        return matrix, as_stored(to_pixels(matrix), self.picture.grey)

    def measure(
        self, problem: Problem, settings: Settings, solution: Solution, run: Run, bound: float
    ) -> Approximation:
        matrix, pixels = self._expand(solution.result)
        strips = (np.s_[first : first + 64] for first in range(0, len(matrix), 64))
        error = math.sqrt(
            sum(squared_norm(self.matrix[s] - matrix[s] / self.scale) for s in strips)
        )
        left, values, right = solution.result.qsvd()
        terms = max(problem.rank, int(np.count_nonzero(values > 1e-13 * values[0])))
        history = tuple(replace(step, residual=step.residual * self.scale) for step in run.history)
        converged = solution.stop_reason != "max_iter"

        warnings = []
        if settings.psnr is None and settings.wanted_rank > problem.rank:
            warnings.append(
                f"rank {settings.wanted_rank} is above the image's shorter side, "
                f"and was lowered to {problem.rank}"
            )
        if not converged:
            warnings.append(
                f"{settings.method} did not converge in {len(history)} iterations (residual "
                f"{history[-1].residual:.3g}, tolerance {run.tolerance * self.scale:.3g}); "
                "raise --max-iter"
            )
        return Approximation(
            matrix=matrix,
            pixels=pixels,
            factors=QSVD(left, values * self.scale, right).truncated(terms),
            method=settings.method,
            rank=problem.rank,
            error=error * self.scale,
            relative_error=error / problem.energy**0.5 if problem.energy else 0.0,
            residual=history[-1].residual,
            rank_defect=norm(values[problem.rank :]) * self.scale,
            lower_bound=bound * self.scale,
            gap=error / bound - 1 if bound else None,
            converged=converged,
            stop_reason=solution.stop_reason,
            iterations=len(history),
            psnr=metrics.psnr(self.picture.colour, pixels, self.picture.visible),
            ssim=metrics.ssim(
                self.picture.colour, pixels, self.picture.visible, Crew(self.crew.threads)
            ),
            seconds=time.perf_counter() - run.started,
            history=history,
            warnings=tuple(warnings),
            _source=replace(self.picture, values=None),
            _framed=solution.result.with_core(solution.result.core * self.scale),
        )
