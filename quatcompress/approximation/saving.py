"""A result as the bytes of a file."""

import io
from dataclasses import replace

import numpy as np

from ..imaging.formats.base import Factors
from ..imaging.formats.table import Format
from ..imaging.write import picture_bytes
from ..runtime.threads import SERIAL, ThreadPool
from .result import Result


def output_bytes(
    result: Result, output: Format, warnings: list[str], pool: ThreadPool = SERIAL
) -> bytes:
    """With its source's alpha and metadata."""
    if output.holds_factors:
        factors = Factors(result._unscaled, result.rank, result.pixels)
        return output.writer().write_factors(result._source, factors, warnings)
    picture = replace(result._picture, values=result.matrix if output.holds_matrix else None)
    return picture_bytes(picture, output, warnings, pool)


def factor_bytes(result: Result) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, U=result.factors.U, s=result.factors.s, V=result.factors.V)
    return buffer.getvalue()
