"""Reading a result back from its file, to show it or to score it."""

import io
from dataclasses import replace

import numpy as np

from ..errors import QuatcompressError
from ..imaging.formats.table import Format
from ..imaging.picture import Picture, to_pixels
from ..imaging.read import read_array, read_picture
from ..imaging.read_options import DataRange, ReadOptions, WantedDepth


def result_picture(source: Picture, data: bytes) -> Picture | None:
    """The file's colour, with its source's alpha. None if it is no picture of that size."""
    pixels = source.width * source.height
    try:
        if (matrix := read_array(io.BytesIO(data), ReadOptions(max_pixels=pixels))) is not None:
            ends = DataRange(*(end * source.unit for end in source.sample_range))
            colour = to_pixels(np.nan_to_num(matrix), source.depth, ends)
        else:
            options = ReadOptions(WantedDepth.SIXTEEN, max_pixels=pixels)
            colour = read_picture(io.BytesIO(data), [], options).at_depth(source.depth).colour
    except QuatcompressError:
        return None
    return (
        replace(source, colour=colour, values=None) if colour.shape == source.colour.shape else None
    )


def may_lose(source: Picture, output: Format) -> bool:
    """Whether a file of this format may hold less than a result's pixels."""
    if output.keeps_pixels:
        return False
    writer = output.writer()
    cut = source.depth > 8 and not writer.holds_16_bits(source)
    flattened = source.alpha is not None and "alpha" not in writer.holds
    return writer.lossy or cut or flattened or output.holds_factors
