"""Reading a result back from its file, to show it or to score it."""

import io
import math
from dataclasses import replace

import numpy as np

from ..errors import QuatcompressError
from ..imaging.formats.table import Format
from ..imaging.metrics import picture_psnr, picture_ssim
from ..imaging.picture import Picture, to_pixels
from ..imaging.read import read_picture
from ..imaging.read_options import DataRange, ReadOptions, WantedDepth
from ..imaging.transparency import without_invisible
from .result import Result
from .settings import Settings


def result_picture(source: Picture, data: bytes, output: Format) -> Picture | None:
    """The file's colour, with its source's alpha. None if it is no picture of that size."""
    try:
        if output.holds_matrix:
            ends = DataRange(*(end * source.unit for end in source.sample_range))
            colour = to_pixels(np.nan_to_num(np.load(io.BytesIO(data))), source.depth, ends)
        else:
            options = ReadOptions(WantedDepth.SIXTEEN, max_pixels=source.width * source.height)
            colour = read_picture(io.BytesIO(data), [], options).at_depth(source.depth).colour
    except (QuatcompressError, ValueError, EOFError):
        return None
    return (
        replace(source, colour=colour, values=None) if colour.shape == source.colour.shape else None
    )


def scores(source: Picture, shown: Picture | None, settings: Settings) -> dict[str, object]:
    """Under the report's names. None are known of a file that could not be read."""
    if shown is None:
        return {}
    source = without_invisible(source, settings.exact)
    return {**_scores(source, shown), "data_range": tuple(source.data_range)}


def scores_if_not_exact(result: Result, data: bytes, output: Format) -> dict[str, float]:
    """Scores come before any loss in writing, but only a file that lost nothing is called exact."""
    writer, source = output.writer(), result._source
    cut = source.depth > 8 and not writer.holds_16_bits(source) and not output.holds_matrix
    if math.isfinite(result.psnr) or not (writer.lossy or cut or output.holds_factors):
        return {}
    shown = result_picture(source, data, output)
    return _scores(source, shown) if shown else {}


def _scores(source: Picture, shown: Picture) -> dict[str, float]:
    return {"psnr": picture_psnr(source, shown.colour), "ssim": picture_ssim(source, shown.colour)}
