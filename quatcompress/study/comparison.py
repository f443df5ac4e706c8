"""Running several methods, and their baselines, on one picture."""

import time
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from ..approximation.pipeline import spectrum, threads_for
from ..approximation.result import Result
from ..approximation.settings import Settings
from ..approximation.stages import Stages
from ..errors import QuatcompressError
from ..imaging.metrics import picture_psnr, picture_ssim
from ..imaging.picture import Picture, Samples, rescaled
from ..imaging.transparency import without_invisible
from ..linalg.quaternion import Array
from ..runtime.blas import single_threaded
from ..runtime.threads import ThreadPool
from ..solvers.problem import Step
from .baselines.base import Ours
from .baselines.table import BASELINES

_THUMBNAIL_SIDE = 900


def compare_methods(
    picture: Picture, each: Sequence[Settings], pool: ThreadPool
) -> Iterator[Result]:
    """Solve with settings that differ only in method, sharing the bound and the first QSVD.

    A method that starts roughly when it is alone does so here too. A shared QSVD's time counts
    toward every method that uses it, as it would in a run of its own.
    """
    with threads_for(each[0], pool):
        stages, problems = Stages(picture, each[0], pool), {}
        for rough in {stages.starts_roughly(settings) for settings in each}:
            started, rank = time.perf_counter(), each[0].wanted_rank
            problem = stages.problem(rank, stages.truncation(rank, rough))
            problems[rough] = problem, time.perf_counter() - started
        bound = stages.lower_bound(problems[min(problems)][0])  # the accurate one's, if any
        for settings in each:
            problem, shared_time = problems[stages.starts_roughly(settings)]
            solution, run = stages.solve(problem, settings, time.perf_counter() - shared_time)
            yield stages.measure(problem, settings, solution, run, bound)


class Baseline(NamedTuple):
    """A rival to auglag's result at `rank`, with as many numbers or as many bytes."""

    name: str
    rank: int
    psnr: float | None = None
    ssim: float | None = None
    seconds: float | None = None
    stored_numbers: int | None = None
    bytes: int | None = None
    message: str | None = None
    """Why it has no result of a like size. It then has no figures."""
    pixels: Samples | None = None

    def figures(self) -> dict[str, Any]:
        """As in the JSON."""
        fields = self._asdict().items()
        return {name: value for name, value in fields if value is not None and name != "pixels"}


def baselines_of(
    picture: Picture, result: Result, exact: bool, pool: ThreadPool
) -> Iterator[Baseline]:
    """The rivals of auglag's `result`."""
    ours = Ours(without_invisible(picture, exact), result, ThreadPool(pool.threads))
    for name, module in BASELINES.items():
        pool.progress(name, 0, None)
        rival, started = (
            import_module(f".baselines.{module}", __package__).rival,
            time.perf_counter(),
        )
        try:
            with single_threaded():
                pixels, numbers, size, earlier = rival(ours)
        except QuatcompressError as error:
            yield Baseline(name, result.rank, message=str(error))
            continue
        seconds = earlier + time.perf_counter() - started
        scores = picture_psnr(ours.picture, pixels), picture_ssim(ours.picture, pixels, ours.pool)
        yield Baseline(name, result.rank, *scores, seconds, numbers, size, pixels=pixels)


class Trace(NamedTuple):
    """What a figure needs of a result: little enough to keep for every method and rank."""

    method: str
    rank: int
    psnr: float
    picture: Image.Image
    history: Sequence[Step]
    values: Array

    @classmethod
    def of(cls, result: Result) -> "Trace":
        picture = _thumbnail(result.pixels)
        return cls(
            result.method, result.rank, result.psnr, picture, result.history, result.factors.s
        )


class Traced(NamedTuple):
    """What a figure needs of a comparison."""

    original: Image.Image
    singular_values: Array
    ranks: list[list[Trace]]  # for each rank, each method's trace

    @classmethod
    def of(cls, picture: Picture, highest: Settings, pool: ThreadPool) -> "Traced":
        """With no traces yet."""
        values, _ = spectrum(picture, highest, 2 * highest.wanted_rank + 3, pool)
        return cls(_thumbnail(picture.colour), np.array(values), [])


def _thumbnail(pixels: Samples) -> Image.Image:
    image = Image.fromarray(rescaled(pixels, 8))
    image.thumbnail((_THUMBNAIL_SIDE, _THUMBNAIL_SIDE))
    return image
