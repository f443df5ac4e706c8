"""An image in memory: upright colour, with everything that must travel beside it.

Its pixels have 8 bits a sample, or 16 in a *deep* picture. Where they only approximate what was
read, the picture keeps those values too, and it is those that are solved and scored.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import QuatcompressError
from .metadata import Metadata
from .read_options import BYTE_RANGE, DataRange

Pixels = NDArray[np.uint8]
Samples = NDArray[Any]  # uint8, or uint16 in a deep picture
Mask = NDArray[np.bool_]
DEEP_UNIT = 257  # 65535 / 255: the 16-bit steps in one 8-bit step


@dataclass(frozen=True)
class Picture:
    colour: Samples  # height × width × 3; a grey picture has three equal channels
    grey: bool = False
    alpha: Samples | None = None  # of the same depth
    metadata: Metadata = field(default_factory=Metadata)
    values: NDArray[Any] | None = None  # as they were read, where `colour` is not those
    visible: Mask | None = None  # the pixels that metrics count, once hidden colour is filled in
    data_range: DataRange = BYTE_RANGE  # of the samples as they were read
    own_units: bool = False  # errors are in the units of `values`, and not on the scale of 0 to 255
    has_holes: bool = False  # the pixels under alpha 0 are missing data
    real_norm: float = 0  # of a quaternion matrix's real part, which `values` leaves out
    changed: bool = False  # reading lost something that `values` does not hold either

    @property
    def width(self) -> int:
        return int(self.colour.shape[1])

    @property
    def height(self) -> int:
        return len(self.colour)

    @property
    def depth(self) -> int:
        return 8 * self.colour.itemsize

    @property
    def samples(self) -> NDArray[Any]:
        """The truest values that there are."""
        return self.colour if self.values is None else self.values

    @property
    def sample_range(self) -> DataRange:
        """Of `samples`."""
        return DataRange(0.0, 2.0**self.depth - 1) if self.values is None else self.data_range

    @property
    def unit(self) -> float:
        """The matrix A is `samples` times this."""
        return 1.0 if self.own_units and self.values is not None else 255 / self.sample_range.span

    def at_depth(self, depth: int) -> "Picture":
        """With the nearest samples of that depth."""
        alpha = None if self.alpha is None else rescaled(self.alpha, depth)
        if self.values is not None and depth != self.depth:
            return replace(self, colour=to_pixels(self.values, depth, self.data_range), alpha=alpha)
        return replace(self, colour=rescaled(self.colour, depth), alpha=alpha)

    @classmethod
    def from_array(cls, pixels: ArrayLike, depth: int = 8) -> "Picture":
        """From height × width (grey), or × 2 (grey and alpha), × 3 (RGB) or × 4 (RGBA)."""
        array = np.asarray(pixels)
        if array.ndim not in (2, 3) or not array.size or np.atleast_3d(array).shape[2] > 4:
            raise QuatcompressError(
                f"the array has shape {array.shape}; give (h, w) or (h, w, 1 to 4), not empty; "
                "or say how to read it, with `channel_axis`, `bands` or `frame`"
            )
        kind = np.dtype(f"uint{depth}")
        white = np.iinfo(kind).max
        if array.dtype != kind and (
            array.dtype.kind not in "ui" or array.min() < 0 or array.max() > white
        ):
            raise QuatcompressError(
                f"the array holds {array.dtype} values that are not all integers from 0 to "
                f"{white}; scale it and convert it to {kind}"
            )
        array = np.atleast_3d(array).astype(kind, copy=False)
        channels = array.shape[2]
        colour = array[..., :1].repeat(3, axis=2) if channels < 3 else array[..., :3]
        alpha = None if channels % 2 else array[..., -1].copy()
        return cls(np.ascontiguousarray(colour), channels < 3, alpha)

    def to_array(self) -> Samples:
        """The inverse of `from_array`."""
        colour = self.colour[..., 0].copy() if self.grey else self.colour
        return colour if self.alpha is None else np.dstack([colour, self.alpha])

    def stripped(self) -> "Picture":
        """With only the metadata that says how to show it."""
        old = self.metadata
        return replace(self, metadata=Metadata(old.icc, None, old.dpi, old.colour_tags))


def to_pixels(matrix: NDArray[Any], depth: int = 8, ends: DataRange = BYTE_RANGE) -> Samples:
    """Scale, clip and round, in strips so that no second float image is held."""
    pixels, unit = np.empty(matrix.shape, f"uint{depth}"), DEEP_UNIT if depth == 16 else 1
    for first in range(0, len(matrix), 64):
        strip = matrix[first : first + 64]
        if ends != BYTE_RANGE or strip.dtype.kind != "f":
            strip = to_levels(strip, ends)
        levels = strip.clip(0, 255) * unit if depth == 16 else strip.clip(0, 255)
        np.rint(levels, out=pixels[first : first + 64], casting="unsafe")
    return pixels


def to_levels(values: NDArray[Any], ends: DataRange) -> NDArray[np.float64]:
    """On the scale of 0 to 255, unrounded and unclipped."""
    levels: NDArray[np.float64] = np.subtract(values, ends.low, dtype=np.float64)
    levels *= 255
    levels /= ends.span
    return levels


def rescaled(samples: Samples, depth: int) -> Samples:
    """The nearest samples of that depth; the same array if it has that depth already."""
    if 8 * samples.itemsize == depth:
        return samples
    if depth == 16:
        return np.asarray(samples * np.uint16(DEEP_UNIT))
    nearest = (np.arange(65536) + DEEP_UNIT // 2) // DEEP_UNIT
    return nearest.astype(np.uint8)[samples]


def as_stored(pixels: Samples, grey: bool) -> Samples:
    """The colour as a file holds it: of a grey picture, the first channel three times."""
    return pixels[..., :1].repeat(3, axis=2) if grey else pixels
