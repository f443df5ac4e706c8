"""What the paper's figures need of a comparison: little enough to keep for every result."""

from collections.abc import Sequence
from typing import NamedTuple

from PIL import Image

from ..approximation.result import Result
from ..imaging.picture import Samples, rescaled
from ..linalg.quaternion import Array
from ..solvers.step import Step

_THUMBNAIL_SIDE = 900


class Trace(NamedTuple):
    method: str
    rank: int
    psnr: float
    picture: Image.Image
    history: Sequence[Step]
    values: Array  # its singular values

    @classmethod
    def of(cls, result: Result) -> "Trace":
        picture, values = thumbnail(result.pixels), result.factors().s
        return cls(result.method, result.rank, result.psnr, picture, result.history, values)


class Traced(NamedTuple):
    original: Image.Image
    singular_values: Sequence[float]
    traces: Sequence[Trace]


def thumbnail(pixels: Samples) -> Image.Image:
    image = Image.fromarray(rescaled(pixels, 8))
    image.thumbnail((_THUMBNAIL_SIDE, _THUMBNAIL_SIDE))
    return image
