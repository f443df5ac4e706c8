"""Running several methods, and their baselines, on one picture."""

import time
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any, NamedTuple

from ..approximation.pipeline import Pipeline
from ..approximation.result import Result
from ..approximation.settings import Settings
from ..errors import QuatcompressError
from ..imaging.metrics import picture_psnr, picture_ssim
from ..imaging.picture import Samples
from ..runtime.blas import single_threaded
from ..runtime.threads import ThreadPool
from .baselines.base import Ours
from .baselines.table import BASELINES, OUR_METHOD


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
    pipeline: Pipeline, rounds: Sequence[Sequence[Settings]], baselines: bool
) -> Iterator[Result | Baseline]:
    """Each method's result at each rank. Any baselines follow the result that sets their size."""
    for methods in rounds:
        pipeline.share_bound(methods)
        for settings in methods:
            yield (result := pipeline.result(settings))
            if baselines and settings.method == OUR_METHOD:
                yield from _baselines_of(pipeline, result)


def _baselines_of(pipeline: Pipeline, result: Result) -> Iterator[Baseline]:
    pool = pipeline.stages.pool
    ours = Ours(pipeline.stages.picture, result, ThreadPool(pool.threads))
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
