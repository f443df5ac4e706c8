"""A matrix from outside, beside the picture's own: a start, or a result that is to be scored."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..errors import QuatcompressError
from ..imaging.decoded import Decoded
from ..imaging.from_pillow import read_argument
from ..imaging.picture import Picture
from ..imaging.read import read_array, read_picture
from ..imaging.read_options import ReadOptions, WantedDepth
from ..linalg.dense import singular_values
from ..linalg.frames import Framed, restrict
from ..linalg.orthogonal import pseudorandom
from ..linalg.planar import PlanarMatrix
from ..linalg.quaternion import Array
from ..runtime.input_files import open_source
from ..runtime.threads import SERIAL
from ..solvers.problem import Solution
from .stored_numbers import rank_of

Other = NDArray[Any] | Picture
"""An array is in the units of A. A picture's black and white stand for those of A."""

_FURTHEST = 1e12  # times the span of A's range. Beyond it, squares could overflow
_SPARE = 8  # columns of a frame that must be left empty, to show that it holds the whole matrix


def other_of(source: Any, options: ReadOptions | None = None) -> Other:
    """From an array, a QSVD, a Pillow image, a path, or a file's bytes."""
    options = (options or ReadOptions())._replace(depth=WantedDepth.SIXTEEN)
    if isinstance(source, Image.Image):
        return read_argument(source, [], options, SERIAL)
    if not isinstance(source, bytes | str | os.PathLike):
        return np.asarray(Decoded.from_array(source).samples)
    with open_source(source) as file:
        array = read_array(file, options)
        return read_picture(file, [], options) if array is None else array


def as_samples(other: Other, picture: Picture) -> Array:
    """A new m×n×3 or m×n×4 array, in the units of the picture's samples."""
    ends = picture.sample_range
    if not isinstance(other, Picture):
        values = np.divide(other, picture.unit, dtype=np.float64)
    elif other.values is None:
        values = ends.low + ends.span * (other.colour / 65535)
    else:  # its format states no black or white
        values = other.values.astype(np.float64)
    size = picture.colour.shape[:2]
    if values.shape not in (size, (*size, 1), (*size, 3), (*size, 4)):
        wanted = f"{(*size, 3)}, or {(*size, 4)} with the real part first"
        raise QuatcompressError(f"its shape is {values.shape}; give {wanted}")
    if not np.isfinite(values).all():
        raise QuatcompressError("it holds NaN or infinity; give finite values")
    if np.abs(values).max() / _FURTHEST > max(ends.span, abs(ends.low)):
        raise QuatcompressError("its values are far beyond those of A; give it in the same units")
    values = values.reshape(*size, -1)
    return values.repeat(3, axis=2) if values.shape[2] == 1 else values


def as_solution(matrix: Array, rank: int) -> Solution:
    """The matrix's pure part, within frames that are as narrow as its own rank allows."""
    planar = PlanarMatrix(matrix)
    left, core, right = restrict(planar, _frame(planar, rank, False), _frame(planar, rank, True))
    terms = rank_of(singular_values(core)) if matrix.shape[2] == 4 else None
    return Solution(Framed(left, np.ascontiguousarray(core[..., -3:]), right), "returned", terms)


def _frame(matrix: PlanarMatrix, rank: int, transposed: bool) -> Array:
    """An orthonormal real basis that holds all the matrix's columns, or all its rows."""
    side, other_side = (
        (matrix.columns, matrix.rows) if transposed else (matrix.rows, matrix.columns)
    )
    width = 4 * rank + _SPARE
    while 2 * width <= side:
        random = pseudorandom((matrix.parts, other_side, width))
        frame, triangle = np.linalg.qr(matrix.unfolding_times(random, transposed))
        pivots = np.abs(triangle.diagonal())
        if pivots[-_SPARE:].max() <= 1e-14 * pivots.max():
            return frame
        width *= 2
    return np.eye(side)
