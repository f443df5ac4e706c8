"""Running several methods, and their baselines, on one picture."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any, NamedTuple

from ..approximation.other import other_of
from ..approximation.pipeline import Pipeline
from ..approximation.result import Result
from ..approximation.settings import Settings
from ..errors import QuatcompressError
from ..imaging.metrics import picture_psnr, picture_ssim
from ..imaging.picture import Samples
from ..imaging.read_options import ReadOptions
from ..runtime.blas import single_threaded
from ..runtime.limits import MAX_PIXELS
from ..runtime.threads import ThreadPool
from . import own_methods
from .baselines.base import Ours
from .baselines.table import BASELINES, OUR_METHOD
from .rounds import OwnMethod, OwnResult, Round
from .rows import Row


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
        """Its fields as the JSON has them."""
        fields = self._asdict().items()
        return {name: value for name, value in fields if value is not None and name != "pixels"}


def compared(
    pipeline: Pipeline, settings: Settings, rounds: Sequence[Round], baselines: bool
) -> Iterator[Result | Baseline | Row]:
    """Each entrant's result at each rank, or a row that says why a user's own has none.

    Any baselines follow the result that sets their size.
    """
    for rank, entrants in rounds:
        ours = {m: replace(settings, method=m, rank=rank) for m in entrants if isinstance(m, str)}
        rough = len(ours) == len(entrants) and all(
            map(pipeline.stages.starts_roughly, ours.values())
        )
        pipeline.share_bound(rank, rough)
        for entrant in entrants:
            if not isinstance(entrant, str):
                yield _own(pipeline, entrant, rank, settings.max_iter)
                continue
            yield (result := pipeline.result(ours[entrant]))
            if baselines and entrant == OUR_METHOD:
                yield from _baselines_of(pipeline, result)


def _own(pipeline: Pipeline, own: OwnMethod | OwnResult, rank: int, max_iter: int) -> Result | Row:
    stages = pipeline.stages
    try:
        if isinstance(own, OwnMethod):
            result = own_methods.run(pipeline, own, rank, max_iter)
        else:
            pixels = stages.picture.width * stages.picture.height
            options = ReadOptions(variable=own.variable, max_pixels=max(pixels, MAX_PIXELS))
            result = own_methods.scored(pipeline, own.name, rank, other_of(own.data, options))
    except QuatcompressError as error:
        message = str(error).replace("`variable=NAME`", f"{own.name}:NAME")
        return Row(name=own.name, rank=min(rank, stages.short_side), message=message)
    return replace(result, warnings=tuple(f"{own.name}: {each}" for each in result.warnings))


def _baselines_of(pipeline: Pipeline, result: Result) -> Iterator[Baseline]:
    stages, pool = pipeline.stages, pipeline.stages.pool
    ours = Ours(stages.picture, stages.matrix.grey, result, ThreadPool(pool.threads))
    for name, entry in BASELINES.items():
        pool.progress(name, 0, None)
        rival, started = (
            import_module(f".baselines.{entry.module}", __package__).rival,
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
