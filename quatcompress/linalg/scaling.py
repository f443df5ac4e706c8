"""Checking callers' matrices, and keeping their squares within floating-point range."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import QuatcompressError
from ..runtime.limits import LARGEST_VALUE
from .planar import PlanarMatrix
from .quaternion import Array


def is_quaternion(array: NDArray[Any]) -> bool:
    """Whether it has numpy-quaternion's dtype, which is four doubles with the real part first."""
    return array.dtype.type.__name__ == "quaternion"


def as_parts(array: NDArray[Any]) -> NDArray[Any]:
    """An m×n array of that dtype as m×n×4, and any other array as it is."""
    if not is_quaternion(array):
        return array
    if array.ndim != 2:
        raise QuatcompressError(f"the quaternion array has shape {array.shape}; give (m, n)")
    return np.ascontiguousarray(array).view(np.float64).reshape(*array.shape, 4)


def checked_matrix(values: ArrayLike) -> Array:
    """`values` as a finite, contiguous float64 array of shape (m, n, 4), or (m, n, 3) if pure."""
    if np.ma.is_masked(values):
        raise QuatcompressError("the array has masked entries; fill them, or use approximate")
    array = as_parts(np.asarray(values))
    if array.ndim != 3 or array.shape[2] not in (3, 4) or array.size == 0:
        raise QuatcompressError(
            f"the array has shape {array.shape}; give (m, n, 4) or (m, n, 3), not empty"
        )
    if array.dtype.kind not in "buif":
        raise QuatcompressError(f"the array holds {array.dtype} values; give real numbers")
    matrix = np.ascontiguousarray(array, dtype=np.float64)
    largest = _largest(matrix)
    if not math.isfinite(largest):
        raise QuatcompressError("the array holds NaN or infinity; replace them with finite values")
    if largest > LARGEST_VALUE:
        raise QuatcompressError("the array holds values above 1e300; scale it down")
    return matrix


def in_range(matrix: Array) -> tuple[Array, float]:
    """`matrix` divided by a power of two (nearly always 1), and that power."""
    largest = _largest(matrix)
    if largest == 0 or 1e-10 < largest < 1e10:
        return matrix, 1.0
    scale = math.ldexp(1.0, math.frexp(largest)[1])
    return np.divide(matrix, scale, dtype=np.float64), scale


def planar_in_range(matrix: NDArray[Any]) -> tuple[PlanarMatrix, float]:
    """The same, for a matrix that may be of any real type."""
    scaled, scale = (matrix, 1.0) if matrix.dtype.kind != "f" else in_range(matrix)
    return PlanarMatrix(scaled), scale


def _largest(matrix: Array) -> float:
    return float(np.maximum(matrix.max(), -matrix.min()))
