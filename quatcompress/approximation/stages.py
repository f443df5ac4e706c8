"""The stages of one approximation: reduce, solve, expand, measure."""

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np

from ..imaging import metrics
from ..imaging.picture import Picture, Samples, as_stored, to_pixels
from ..imaging.read_options import DataRange
from ..imaging.transparency import without_invisible
from ..linalg.dense import singular_values
from ..linalg.frames import Framed
from ..linalg.parallel import in_pieces
from ..linalg.quaternion import matmul_real, norm, side_by_side, squared_norm
from ..linalg.scaling import planar_in_range
from ..linalg.truncation import Truncation
from ..runtime.limits import DEFAULT_RTOL
from ..runtime.progress import Phase
from ..runtime.threads import ThreadPool
from ..solvers.bound import certified_bound, qsvd_bound
from ..solvers.first_qsvd import first_qsvd
from ..solvers.problem import Problem, Run, Solution, Step
from ..solvers.qsvdtr import qsvdtr
from ..solvers.table import START_ROUGHLY, solver
from .advice import not_converged
from .result import Result
from .settings import Settings
from .stored_numbers import rank_of, stored_numbers

ROUGH_PIXELS = 1_000_000  # from here up, the methods that allow it start from a rough QSVD


def rounded_up(rank: int) -> int:
    """The least rank from `rank` up that has four significant bits, such as 96, 104 or 112."""
    return rank + -rank % (1 << max(rank.bit_length() - 4, 0))


class Stages:
    """One picture's matrix, and the stages on it.

    `matrix` is the picture's samples, over `divisor` if they are extreme. Times `scale`, it is A.
    """

    def __init__(self, picture: Picture, settings: Settings, pool: ThreadPool) -> None:
        picture = without_invisible(picture, settings.exact)
        self.picture, self.settings, self.pool = picture, settings, pool
        self.matrix, self.divisor = planar_in_range(picture.samples)
        self.scale = self.divisor * picture.unit
        self.matrix_range = DataRange(*(end / self.divisor for end in picture.sample_range))
        self.short_side = min(picture.width, picture.height)
        self._trying: int | None = None  # the rank, in a search
        self._rough: dict[int, Truncation] = {}

    def progress(self, phase: str, count: int, residual: float | None) -> None:
        if self._trying:
            phase = Phase.of(phase, phase.total if isinstance(phase, Phase) else 0, self._trying)
        self.pool.progress(phase, count, None if residual is None else residual * self.scale)

    def starts_roughly(self, settings: Settings) -> bool:
        large = self.picture.width * self.picture.height >= ROUGH_PIXELS
        return large and settings.method in START_ROUGHLY and settings.svd != "full"

    def truncation(self, rank: int, rough: bool) -> Truncation:
        """A rough one is cut from that at a round rank, and the last two of those are kept.

        So the nearby ranks of a search share one, and yet each has the result that it has alone.
        """
        terms = min(rounded_up(rank) if rough else rank, self.short_side)
        if not rough:
            full = self.settings.svd == "full"
            return first_qsvd(self.matrix, terms, self.progress, full=full, rough=False)
        if terms not in self._rough:
            self._rough = dict(list(self._rough.items())[-1:])
            self._rough[terms] = first_qsvd(
                self.matrix, terms, self.progress, full=False, rough=True
            )
        return self._rough[terms].leading(rank)

    def problem(self, rank: int, shared: Truncation | None = None) -> Problem:
        """From a QSVD of its own, or the leading terms of a `shared` one of a higher rank."""
        self._trying = min(rank, self.short_side) if self.settings.has_target else None
        truncation = shared or self.truncation(rank, self.starts_roughly(self.settings))
        return Problem(self.matrix, truncation.leading(rank), full=self.settings.svd == "full")

    def solve(self, problem: Problem, settings: Settings, started: float) -> tuple[Solution, Run]:
        rtol = DEFAULT_RTOL if settings.rtol is None else settings.rtol
        tolerance = rtol * problem.energy**0.5
        if settings.tol is not None:
            tolerance = settings.tol / self.scale
        run = Run(tolerance, settings.max_iter, settings.drsm_steps, self.progress, started)
        method = solver(settings.method)
        if settings.truncate_at:
            method = partial(qsvdtr, truncate_at=settings.truncate_at)
        return method(problem, run), run

    def lower_bound(self, problem: Problem) -> float:
        certify, self._trying = self.settings.certify, None  # any search is over
        return certified_bound(problem, self.progress) if certify else qsvd_bound(problem)

    def expand(self, result: Framed) -> tuple[Samples, float]:
        """The result's pixels and its error, from a strip of it at a time."""
        pixels, errors = np.empty_like(self.picture.colour), np.zeros(self.picture.height)
        wide = matmul_real(result.core, result.right.T)

        def expand(rows: slice) -> None:
            strip = (result.left[rows] @ side_by_side(wide)).reshape(pixels[rows].shape)
            original = self.picture.samples[rows]
            if self.divisor != 1:
                original = np.divide(original, self.divisor, dtype=np.float64)
            pixels[rows] = to_pixels(strip, self.picture.depth, self.matrix_range)
            strip -= original
            errors[rows.start] = squared_norm(strip)

        # Each strip reads all of `wide`, so the larger that is, the taller they are.
        in_pieces(expand, len(pixels), pixels.size // max(200_000, wide.size // 3))
        return as_stored(pixels, self.picture.grey), math.sqrt(errors.sum())

    def compression_ratio(self, stored: int) -> float:
        samples = self.picture.colour.size // (3 if self.picture.grey else 1)
        return samples / stored if stored else math.inf

    def measure(
        self,
        problem: Problem,
        settings: Settings,
        solution: Solution,
        run: Run,
        bound: float,
        decoded: Samples | None = None,
    ) -> Result:
        """The pixels are the solution's own, unless they were `decoded` from a file of it."""
        self.progress("measuring", 0, None)
        pixels, error = self.expand(solution.result)
        pixels = pixels if decoded is None else decoded
        values = singular_values(solution.result.core)
        own_rank = rank_of(values)
        stored = stored_numbers(solution.result, own_rank, solution.terms, self.matrix.grey)
        history = tuple(Step(s.phase, s.residual * self.scale, s.time) for s in run.history)
        rank_defect = norm(values[problem.rank :]) * self.scale
        converged = solution.stop_reason != "max_iter"

        warnings = []
        if not settings.has_target and settings.wanted_rank > problem.rank:
            warnings.append(
                f"rank {settings.wanted_rank} is above the image's shorter side, "
                f"and was lowered to {problem.rank}"
            )
        if not converged:
            warnings.append(not_converged(settings.method, run, rank_defect, problem, self.scale))
        return Result(
            pixels=pixels,
            method=settings.method,
            rank=problem.rank,
            error=error * self.scale,
            relative_error=error / problem.energy**0.5 if problem.energy else 0.0,
            residual=history[-1].residual,
            rank_defect=rank_defect,
            lower_bound=bound * self.scale,
            gap=error / bound - 1 if bound else None,
            converged=converged,
            stop_reason=solution.stop_reason,
            iterations=len(history),
            psnr=metrics.picture_psnr(self.picture, pixels),
            ssim=metrics.picture_ssim(self.picture, pixels, ThreadPool(self.pool.threads)),
            data_range=(self.picture.data_range.low, self.picture.data_range.high),
            stored_numbers=stored,
            compression_ratio=self.compression_ratio(stored),
            seconds=time.perf_counter() - run.started,
            history=history,
            warnings=tuple(warnings),
            _source=replace(self.picture, values=None),
            _framed=solution.result,
            _scale=self.scale,
            _framed_range=self.matrix_range,
            _terms=max(problem.rank, own_rank),
        )
