"""A result as the bytes of a file."""

import io
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..imaging.formats.base import Factors
from ..imaging.formats.table import Format
from ..imaging.read_options import DataRange
from ..imaging.write import picture_bytes
from ..linalg.frames import Framed
from ..runtime.threads import SERIAL, ThreadPool
from .result import Result


def output_bytes(
    result: Result, output: Format, warnings: list[str], pool: ThreadPool = SERIAL
) -> bytes:
    """The output file, with its source's alpha and metadata."""
    picture = result.picture
    if output.holds_factors and result.file:
        return result.file
    if output.holds_factors:
        framed = on_pixel_scale(result.framed, result.framed_range)
        factors = Factors(framed, result.rank, picture.colour)
        return output.writer().write_factors(result.source, factors, warnings)
    if output.holds_matrix:
        picture = replace(picture, values=result.matrix(), own_units=True)
    return picture_bytes(picture, output, warnings, pool)


def on_pixel_scale(framed: Framed, ends: DataRange) -> Framed:
    """The matrix, shifted and scaled so that `ends` become 0 and 255."""
    framed = framed.plus_constant(-ends.low) if ends.low else framed
    return framed.scaled(255 / ends.span)


def factor_bytes(result: Result, *, as_mat: bool) -> bytes:
    arrays = dict(zip("UsVPGQ", (*result.factors(), *result.frames()), strict=True))
    if as_mat:
        from ..imaging.formats.mat import mat_bytes

        return mat_bytes(arrays)
    np.savez(buffer := io.BytesIO(), **cast(Any, arrays))
    return buffer.getvalue()
