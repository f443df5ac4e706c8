"""An image in memory: upright 8-bit colour, with everything that must travel beside it."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import QuatcompressError

Pixels = NDArray[np.uint8]
Mask = NDArray[np.bool_]


class Text(NamedTuple):
    """One entry of a PNG's text."""

    keyword: str
    text: str
    language: str = ""
    translated_keyword: str = ""


@dataclass(frozen=True)
class Metadata:
    icc: bytes | None = None
    exif: bytes | None = None  # a TIFF structure, without JPEG's "Exif\0\0" before it
    dpi: tuple[float, float] | None = None
    png_colour: dict[bytes, bytes] = field(default_factory=dict)  # gAMA, cHRM, sRGB, cICP
    xmp: bytes | None = None
    iptc: bytes | None = None  # the datasets, without Photoshop's resource block around them
    texts: tuple[Text, ...] = ()
    comments: tuple[bytes, ...] = ()


@dataclass(frozen=True)
class Picture:
    colour: Pixels  # height × width × 3; a grey picture has three equal channels
    grey: bool = False
    alpha: Pixels | None = None
    metadata: Metadata = field(default_factory=Metadata)
    values: NDArray[np.float64] | None = None  # the unrounded matrix, where there is one
    visible: Mask | None = None  # the pixels that count, once the others' colour was replaced

    @property
    def width(self) -> int:
        return int(self.colour.shape[1])

    @property
    def height(self) -> int:
        return len(self.colour)

    @property
    def exact_values(self) -> NDArray[Any]:
        return self.colour if self.values is None else self.values

    def matrix(self) -> NDArray[np.float64]:
        return self.colour.astype(np.float64) if self.values is None else self.values

    @classmethod
    def from_array(cls, pixels: ArrayLike) -> "Picture":
        """From height × width (grey), or × 2 (grey and alpha), × 3 (RGB) or × 4 (RGBA)."""
        array = np.asarray(pixels)
        if array.ndim not in (2, 3) or not array.size or np.atleast_3d(array).shape[2] > 4:
            raise QuatcompressError(
                f"the array has shape {array.shape}; give (h, w) or (h, w, 1 to 4), not empty"
            )
        if array.dtype != np.uint8 and (
            array.dtype.kind not in "ui" or array.min() < 0 or array.max() > 255
        ):
            raise QuatcompressError(
                f"the array holds {array.dtype} values that are not all integers from 0 to 255; "
                "scale it and convert it to uint8"
            )
        array = np.atleast_3d(array).astype(np.uint8, copy=False)
        channels = array.shape[2]
        colour = array[..., :1].repeat(3, axis=2) if channels < 3 else array[..., :3]
        alpha = None if channels % 2 else array[..., -1].copy()
        return cls(np.ascontiguousarray(colour), channels < 3, alpha)

    def to_array(self) -> Pixels:
        """The inverse of `from_array`."""
        colour = self.colour[..., 0].copy() if self.grey else self.colour
        return colour if self.alpha is None else np.dstack([colour, self.alpha])

    def stripped(self) -> "Picture":
        """With only the metadata that says how to show it."""
        old = self.metadata
        return replace(self, metadata=Metadata(old.icc, None, old.dpi, old.png_colour))


def to_pixels(matrix: NDArray[np.float64]) -> Pixels:
    """Round and clip to 0..255, in strips so that no second float image is held."""
    pixels = np.empty(matrix.shape, np.uint8)
    for first in range(0, len(matrix), 64):
        pixels[first : first + 64] = np.rint(matrix[first : first + 64]).clip(0, 255)
    return pixels


def as_stored(pixels: Pixels, grey: bool) -> Pixels:
    """The colour as a file holds it: of a grey picture, the first channel three times."""
    return pixels[..., :1].repeat(3, axis=2) if grey else pixels
