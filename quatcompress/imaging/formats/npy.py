"""NumPy's .npy files, read without pickle and without trusting the header."""

import io
import math
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...errors import QuatcompressError
from ...runtime.limits import check_pixel_count
from ...runtime.threads import ThreadPool
from ..decoded import Decoded, check_array
from ..metadata import LABELS
from ..picture import Picture
from . import base


def header_of(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The array's shape and type. The file is left at the start of its data."""
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, kind = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    return shape, kind


def holds_no_picture(path: Path) -> bool:
    """Whether its header is sound, and is that of an array that no single picture could be."""
    try:
        with open(path, "rb") as file:
            shape, kind = header_of(file)
        check_array(shape, kind)
    except Exception as error:  # NumPy's parser raises many kinds
        return isinstance(error, QuatcompressError)
    return len(shape) > 3


class Reader(base.Reader):
    def size(self) -> tuple[int, int]:
        self.file.seek(0)
        shape, kind = header_of(self.file)
        check_array(shape, kind)
        size = self.within_limit(shape)
        if self.file.tell() + math.prod(shape) * kind.itemsize > self.file.seek(0, io.SEEK_END):
            raise QuatcompressError("the .npy file is truncated; save it again")
        return size

    def check(self) -> None:
        self.size()

    def decode(self, frame: int | None) -> Decoded:
        self.file.seek(0)
        return Decoded.from_array(self.array())

    def array(self) -> NDArray[Any]:
        loaded: NDArray[Any] = np.load(self.file, allow_pickle=False)
        return loaded

    def within_limit(self, shape: tuple[int, ...]) -> tuple[int, int]:
        """Unless the array is too large, its width and height, taken to be its longest sides."""
        check_array(shape, np.dtype(float))
        height, width = (shape[axis] for axis in sorted(np.argsort(shape)[-2:]))
        check_pixel_count(width, height, self.max_pixels, math.prod(shape) // (width * height))
        return width, height

    def chosen(self, numeric: Mapping[str, tuple[int, ...]]) -> str:
        """The array to take, of a file whose numeric arrays have these names and shapes."""
        fitting = [n for n, shape in numeric.items() if len(shape) in (2, 3) and min(shape[:2]) > 1]
        if self.variable in numeric or (self.variable is None and len(fitting) == 1):
            return self.variable or fitting[0]
        if not fitting:
            raise QuatcompressError("it holds no matrix of real numbers; save one of m×n×3")
        cause = f"no array {self.variable!r}" if self.variable else "several arrays"
        names = ", ".join(map(repr, fitting[:8])) + ", …" * (len(fitting) > 8)
        raise QuatcompressError(f"it has {cause}; pick one of {names} with `variable=NAME`")


class Writer(base.Writer):
    def write(self, picture: Picture, warnings: list[str], pool: ThreadPool) -> bytes:
        matrix = np.divide(picture.samples, 1 / picture.unit, dtype=np.float64)
        kind = f".{self.name.lower()}"
        if picture.has_holes:
            matrix[picture.alpha == 0] = np.nan
            warnings.append(f"{kind} holds no mask, so the missing data is NaN")
        elif picture.alpha is not None:
            warnings.append(f"{kind} holds the colour matrix alone, so alpha was left out")
        if lost := [label for kind, label in LABELS.items() if getattr(picture.metadata, kind)]:
            warnings.append(f"{kind} holds no metadata, so left out: {', '.join(lost)}")
        return self.saved(matrix)

    def saved(self, matrix: NDArray[Any]) -> bytes:
        np.save(file := io.BytesIO(), matrix)
        return file.getvalue()
