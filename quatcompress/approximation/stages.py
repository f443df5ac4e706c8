"""The stages of a solve on one picture: the first QSVD, the method, and multiplying out."""

import math
import time
from typing import NamedTuple

import numpy as np

from ..imaging.picture import Picture, Samples, as_stored, to_pixels
from ..imaging.read_options import DataRange
from ..imaging.transparency import without_invisible
from ..linalg.frames import Framed
from ..linalg.parallel import in_pieces
from ..linalg.planar import PlanarMatrix
from ..linalg.quaternion import Array, matmul_real, side_by_side, squared_norm
from ..linalg.scaling import planar_in_range
from ..linalg.truncation import Truncation
from ..runtime.input_files import naming
from ..runtime.keywords import build
from ..runtime.limits import DEFAULT_RTOL
from ..runtime.progress import Phase
from ..runtime.threads import ThreadPool
from ..solvers.first_qsvd import first_qsvd
from ..solvers.problem import Problem, Run, Solution
from .other import Other, as_samples
from .settings import Settings

ROUGH_PIXELS = 1_000_000  # from here up, or given a start, the methods that can use a rough QSVD do


def rounded_up(rank: int) -> int:
    """The least rank from `rank` up that has four significant bits, such as 96, 104 or 112."""
    return rank + -rank % (1 << max(rank.bit_length() - 4, 0))


class Solved(NamedTuple):
    """A solve that has not been measured yet."""

    problem: Problem
    solution: Solution
    run: Run
    file: bytes | None = None  # if a size was given, the .qcz file
    decoded: Samples | None = None  # and that file's pixels


class Stages:
    """One picture's matrix, and the stages on it.

    `matrix` is the picture's samples, over `divisor` if they are extreme. Times `scale`, it is A.
    """

    def __init__(
        self, picture: Picture, settings: Settings, pool: ThreadPool, start: Other | None = None
    ) -> None:
        self.started = time.perf_counter()
        self.picture, self.pool = without_invisible(picture, settings.exact), pool
        self.full = settings.svd == "full"
        self.matrix, self.divisor = planar_in_range(self.picture.samples)
        self.scale = self.divisor * picture.unit
        self.matrix_range = DataRange(*(end / self.divisor for end in picture.sample_range))
        self.short_side = min(picture.width, picture.height)
        self.start = None
        if start is not None:
            with naming("`start`"):
                self.start = PlanarMatrix(self.on_scale(start))
        self.trying: int | None = None  # the rank that a search is at, for the progress
        self._rough: dict[int, Truncation] = {}

    def progress(self, phase: str, count: int, residual: float | None) -> None:
        if self.trying:
            phase = Phase.of(phase, phase.total if isinstance(phase, Phase) else 0, self.trying)
        self.pool.progress(phase, count, None if residual is None else residual * self.scale)

    def starts_roughly(self, settings: Settings) -> bool:
        large = self.picture.width * self.picture.height >= ROUGH_PIXELS
        return (large or self.start is not None) and settings.row.starts_roughly and not self.full

    def truncation(self, rank: int, rough: bool) -> Truncation:
        """The first QSVD. A rough one is cut from that at a round rank, of which two are kept.

        So the nearby ranks of a search share one, and yet each has the result that it has alone.
        """
        terms = min(rounded_up(rank) if rough else rank, self.short_side)
        if not rough:
            return first_qsvd(self.matrix, terms, self.progress, full=self.full, rough=False)
        if terms not in self._rough:
            self._rough = dict(list(self._rough.items())[-1:])
            self._rough[terms] = first_qsvd(
                self.matrix, terms, self.progress, full=False, rough=True
            )
        return self._rough[terms].leading(rank)

    def problem(self, truncation: Truncation) -> Problem:
        return Problem(self.matrix, truncation, full=self.full, start=self.start)

    def on_scale(self, other: Other) -> Array:
        """A matrix from outside, on the scale of `matrix`."""
        return as_samples(other, self.picture) / self.divisor

    def solve(self, problem: Problem, settings: Settings, started: float) -> Solved:
        """Run the method. The times in its history count from `started`."""
        rtol = DEFAULT_RTOL if settings.rtol is None else settings.rtol
        relative = rtol * problem.energy**0.5
        tolerance = relative if settings.tol is None else settings.tol / self.scale
        run = build(
            Run, vars(settings), tolerance=tolerance, progress=self.progress, started=started
        )
        return Solved(problem, settings.row.solver()(problem, run), run)

    def trial(self, rank: int, settings: Settings) -> Solved:
        """One solve of a search for a target."""
        self.trying = min(rank, self.short_side)
        truncation = self.truncation(rank, self.starts_roughly(settings))
        return self.solve(self.problem(truncation), settings, self.started)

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

    def distance(self, from_pure_part: float) -> float:
        """A pure matrix's distance from A in the user's units, given that from `matrix`."""
        return math.hypot(from_pure_part * self.scale, self.picture.real_norm)

    def compression_ratio(self, stored: int) -> float:
        samples = self.picture.colour.size // (3 if self.picture.grey else 1)
        return samples / stored if stored else math.inf
