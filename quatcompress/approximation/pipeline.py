"""The one way from a picture and settings to results, for the API, the command and compare."""

import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from ..imaging.picture import Picture
from ..linalg.parallel import using_threads
from ..linalg.quaternion import Array, norm
from ..linalg.truncation import Truncation
from ..runtime.threads import ThreadPool
from ..solvers.bound import certified_bound, qsvd_bound
from ..solvers.first_qsvd import first_qsvd
from ..solvers.problem import Problem, Run
from ..solvers.step import Step
from .advice import infeasible
from .measuring import measure
from .other import Other, as_solution
from .result import Result
from .settings import Settings
from .stages import Solved, Stages
from .targets import reach_psnr, reach_ratio


class Pipeline:
    """Gives one picture's results, for settings that differ at most in method and rank.

    Results that follow each other share their first QSVD, their problem and their bound where they
    can. The shared QSVD's time counts toward each, as it would in a run of its own.
    """

    def __init__(
        self, picture: Picture, settings: Settings, pool: ThreadPool, start: Other | None = None
    ) -> None:
        self._settings, self._pool = settings, pool
        with self._threads():
            self.stages = Stages(picture, settings, pool, start)
        self._setting_up = time.perf_counter() - self.stages.started
        # The latest QSVD, with its terms and seconds, and its problem: by whether it is rough.
        self._qsvds: dict[bool, tuple[int, Truncation, float]] = {}
        self._problems: dict[bool, Problem] = {}
        self._bounds: dict[int, float] = {}  # by rank
        self._at_full_rank: dict[str, Solved] = {}  # by method, since all higher ranks are the same

    def result(self, settings: Settings, top_rank: int = 0) -> Result:
        """In a sweep, the QSVD is taken at the `top_rank`, which affects the last digits."""
        with self._threads():
            solved = self._search(settings) if settings.has_target else self._at(settings, top_rank)
            self.stages.trying = None
            return measure(self.stages, settings, solved, self._bound(solved.problem))

    def score(self, name: str, rank: int, matrix: Array, history: Sequence[Step]) -> Result:
        """The figures of a matrix from outside. It and its `history` are on the stages' scale."""
        with self._threads():
            problem = self._problem(rank, rank, rough=False)[0]
            run = Run(progress=self.stages.progress, history=list(history))
            solved = Solved(problem, as_solution(matrix, problem.rank), run)
            settings = replace(self._settings, rank=rank)
            result = measure(self.stages, settings, solved, self._bound(problem))
        size = norm(matrix) * self.stages.scale
        warnings = (*result.warnings, *infeasible(result, size))
        return replace(result, method=name, seconds=history[-1].time, warnings=warnings)

    def share_bound(self, rank: int, rough: bool) -> None:
        """Find the bound for several methods now, so that its time counts toward none of them."""
        with self._threads():
            self._bound(self._problem(rank, rank, rough)[0])

    def spectrum(self, count: int) -> tuple[list[float], list[float]]:
        """The first `count` singular values, and the plain lower bound at each of those ranks."""
        matrix, scale = self.stages.matrix, self.stages.scale
        with using_threads(self._pool.threads):
            terms = min(count, self.stages.short_side)
            found = first_qsvd(matrix, terms, self.stages.progress, full=False, rough=False)
        bounds = (found.leading(rank + 1).error_bound(matrix.energy) for rank in range(terms))
        return (found.factors.s * scale).tolist(), [*map(self.stages.distance, bounds)]

    def _search(self, settings: Settings) -> Solved:
        if settings.psnr is not None:
            return reach_psnr(self.stages, settings, settings.psnr)
        if settings.ratio is not None:
            return reach_ratio(self.stages, settings, settings.ratio)
        from .size_target import reach_size  # which alone needs the codec

        return reach_size(self.stages, settings)

    def _at(self, settings: Settings, top_rank: int) -> Solved:
        rank, rough = settings.wanted_rank, self.stages.starts_roughly(settings)
        terms = rank if settings.row.wide_core else max(rank, top_rank)
        problem, seconds = self._problem(rank, terms, rough)
        started = time.perf_counter() - seconds - self._setting_up
        if problem.rank < self.stages.short_side:
            return self.stages.solve(problem, settings, started)
        if settings.method not in self._at_full_rank:
            self._at_full_rank[settings.method] = self.stages.solve(problem, settings, started)
        solved = self._at_full_rank[settings.method]
        return solved._replace(run=replace(solved.run, started=started))

    def _problem(self, rank: int, terms: int, rough: bool) -> tuple[Problem, float]:
        """The problem at `rank`, from a QSVD of `terms` terms; and the seconds that that took."""
        rank, terms = (min(each, self.stages.short_side) for each in (rank, terms))
        if rough not in self._qsvds or self._qsvds[rough][0] != terms:
            self._problems.pop(rough, None)
            started, truncation = time.perf_counter(), self.stages.truncation(terms, rough)
            self._qsvds[rough] = terms, truncation, time.perf_counter() - started
        _, truncation, seconds = self._qsvds[rough]
        if rough not in self._problems or self._problems[rough].rank != rank:
            self._problems[rough] = self.stages.problem(truncation.leading(rank))
        return self._problems[rough], seconds

    def _bound(self, problem: Problem) -> float:
        if problem.rank not in self._bounds:
            certify, progress = self._settings.certify, self.stages.progress
            bound = certified_bound(problem, progress) if certify else qsvd_bound(problem)
            self._bounds[problem.rank] = bound
        return self._bounds[problem.rank]

    def _threads(self) -> AbstractContextManager[None]:
        """Dense SVDs gain more from BLAS's own threads than from ours."""
        return nullcontext() if self._settings.svd == "full" else using_threads(self._pool.threads)
