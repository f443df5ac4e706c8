"""What a page or a notebook shows of an approximation, made small enough to embed."""

import base64
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from PIL import Image

from ..imaging.picture import Picture
from ..runtime.threads import ThreadPool
from .pipeline import spectrum
from .settings import Settings

Preview = dict[str, Any]
"""JSON values, with the names that reports/assets/data.d.ts gives them."""

PAGE_PIXELS = 6_000_000  # in all of a page's pictures. A photograph's take about 2 bytes each
_FEWEST_PIXELS = 40_000  # a smaller picture would show too little to be worth its bytes
_THUMBNAIL_SIDE = 96
_STEPS_PLOTTED = 100  # evenly spaced, and as many again for a logarithmic axis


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


def of_input(
    picture: Picture, settings: Settings, highest_rank: int, budget: int, pool: ThreadPool
) -> Preview:
    image = _reduced(picture, budget or 16 * _THUMBNAIL_SIDE**2)
    preview: Preview = {"size": (picture.width, picture.height), "thumbnail": _thumbnail(image)}
    if budget:
        count = highest_rank + max(highest_rank // 2, 8)
        values, bounds = spectrum(picture, settings, count, pool)
        preview["original"] = {
            "picture": _data_url(image, "png"),
            "size": image.size,
            "singular_values": [_short(value) for value in values],
            "lower_bounds": [_short(bound) for bound in bounds],
        }
    return preview


def of_result(shown: Picture | None, history: Sequence[Mapping[str, Any]], budget: int) -> Preview:
    """`history` is as in a report. Nothing is `shown` of a stored output that cannot be read."""
    if not budget:
        return {}
    count = len(history)
    spaced = np.linspace(1, count, _STEPS_PLOTTED), np.geomspace(1, count, _STEPS_PLOTTED)
    steps = {int(number): history[int(number) - 1] for number in np.unique(np.rint(spaced))}
    residuals = [(n, _short(step["time"]), _short(step["residual"])) for n, step in steps.items()]
    return {"residuals": residuals} | ({"picture": picture_url(shown, budget)} if shown else {})


def picture_url(picture: Picture, budget: int) -> str:
    """As a PNG of at most `budget` pixels, with its alpha but no metadata."""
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
    return float(f"{value:.5g}")
