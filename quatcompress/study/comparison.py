"""Running several methods on one picture."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image

from ..approximation.pipeline import spectrum, threads_for
from ..approximation.result import Result
from ..approximation.settings import Settings
from ..approximation.stages import Stages
from ..imaging.picture import Picture, Samples, rescaled
from ..linalg.quaternion import Array
from ..runtime.threads import ThreadPool
from ..solvers.problem import Step

_THUMBNAIL_SIDE = 900


def compare_methods(
    picture: Picture, each: Sequence[Settings], pool: ThreadPool
) -> Iterator[Result]:
    """Solve with settings that differ only in method, sharing the first QSVD and the bound.

    The shared QSVD's time counts toward every method, as it would in a run of its own.
    """
    with threads_for(each[0], pool):
        stages = Stages(picture, each[0], pool)
        started = time.perf_counter()
        problem = stages.problem(each[0].wanted_rank)
        shared_time = time.perf_counter() - started
        bound = stages.lower_bound(problem)
        for settings in each:
            solution, run = stages.solve(problem, settings, time.perf_counter() - shared_time)
            yield stages.measure(problem, settings, solution, run, bound)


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
