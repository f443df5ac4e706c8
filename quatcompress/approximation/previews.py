"""What a page or a notebook shows of an approximation, made small enough to embed."""

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image

from ..imaging.picture import Picture
from ..solvers.step import Step
from .pipeline import Pipeline

PAGE_PIXELS = 6_000_000  # in all of a page's pictures. A photograph's take about 2 bytes each
_FEWEST_PIXELS = 40_000  # a smaller picture would show too little to be worth its bytes
_THUMBNAIL_SIDE = 96
_STEPS_PLOTTED = 100  # evenly spaced, and as many again for a logarithmic axis


@dataclass(frozen=True)
class Original:
    """This and the next two have the fields that reports/assets/data.d.ts describes."""

    picture: str
    size: tuple[int, int]
    singular_values: list[float]
    lower_bounds: list[float]


@dataclass(frozen=True)
class InputPreview:
    size: tuple[int, int]
    thumbnail: str
    original: Original | None = None


@dataclass(frozen=True)
class ResultPreview:
    residuals: list[tuple[int, float, float, float | None]] | None = None
    picture: str | None = None


def pixel_budgets(result_counts: Sequence[int]) -> list[int]:
    """For each input of a page, the most pixels that its original and each result may have.

    The first inputs share the page evenly. Those that there is no room for get 0.
    """
    pictures = np.cumsum([count + 1 for count in result_counts])
    shown = max(int(np.count_nonzero(pictures * _FEWEST_PIXELS <= PAGE_PIXELS)), 1)
    return [
        PAGE_PIXELS // int(pictures[shown - 1]) if index < shown else 0
        for index in range(len(result_counts))
    ]


def of_input(picture: Picture, pipeline: Pipeline, top_rank: int, budget: int) -> InputPreview:
    """With a `budget` of 0 there is only a thumbnail."""
    image, original = _reduced(picture, budget or 16 * _THUMBNAIL_SIDE**2), None
    if budget:
        spectrum = pipeline.spectrum(top_rank + max(top_rank // 2, 8))
        values, bounds = ([*map(_short, each)] for each in spectrum)
        original = Original(_data_url(image, "png"), image.size, values, bounds)
    return InputPreview((picture.width, picture.height), _thumbnail(image), original)


def of_result(shown: Picture | None, history: Sequence[Step], budget: int) -> ResultPreview:
    """`shown` is None for a stored output that cannot be read."""
    if not budget:
        return ResultPreview()
    count = len(history)
    spaced = np.linspace(1, count, _STEPS_PLOTTED), np.geomspace(1, count, _STEPS_PLOTTED)
    steps = {int(number): history[int(number) - 1] for number in np.unique(np.rint(spaced))}
    residuals = [
        (n, _short(step.time), _short(step.residual), step.error and _short(step.error))
        for n, step in steps.items()
    ]
    return ResultPreview(residuals, picture_url(shown, budget) if shown else None)


def picture_url(picture: Picture, budget: int) -> str:
    """A data URL for a PNG of at most `budget` pixels, with its alpha but no metadata."""
    return _data_url(_reduced(picture, budget), "png")


def _reduced(picture: Picture, budget: int) -> Image.Image:
    image = Image.fromarray(picture.at_depth(8).to_array())
    scale = math.sqrt(budget / (picture.width * picture.height))
    if scale >= 1:
        return image
    width, height = (min(max(int(side * scale), 1), budget) for side in image.size)
    return image.resize((width, height), Image.Resampling.BOX)


def _thumbnail(image: Image.Image) -> str:
    small = image.convert("RGBA")
    small.thumbnail((_THUMBNAIL_SIDE, _THUMBNAIL_SIDE))
    on_white = Image.alpha_composite(Image.new("RGBA", small.size, "white"), small)
    return _data_url(on_white.convert("RGB"), "jpeg")


def _data_url(image: Image.Image, kind: str) -> str:
    buffer = io.BytesIO()
    image.save(buffer, kind)
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _short(value: float) -> float:
    return float(f"{value:.7g}")
