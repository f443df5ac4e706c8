"""NumPy's .npy files, read without pickle and without trusting the header."""

import io
import math

import numpy as np

from ...errors import QuatcompressError
from ...runtime.limits import check_pixel_count
from ...runtime.threads import ThreadPool
from ..decoded import Decoded, check_array
from ..metadata import LABELS
from ..picture import Picture
from . import base


class Reader(base.Reader):
    def size(self) -> tuple[int, int]:
        self.file.seek(0)
        npy = np.lib.format
        old = npy.read_magic(self.file) == (1, 0)
        read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, _, dtype = read_header(self.file)
        check_array(shape, dtype)
        height, width, *bands = shape
        check_pixel_count(width, height, self.max_pixels, *bands)
        if self.file.tell() + math.prod(shape) * dtype.itemsize > self.file.seek(0, io.SEEK_END):
            raise QuatcompressError("the .npy file is truncated; save it again")
        return width, height

    def check(self) -> None:
        self.size()

    def decode(self, frame: int | None) -> Decoded:
        self.file.seek(0)
        return Decoded.from_array(np.load(self.file, allow_pickle=False))


class Writer(base.Writer):
    def write(self, picture: Picture, warnings: list[str], pool: ThreadPool) -> bytes:
        matrix = np.divide(picture.samples, 1 / picture.unit, dtype=np.float64)
        if picture.has_holes:
            matrix[picture.alpha == 0] = np.nan
            warnings.append(".npy holds no mask, so the missing data is NaN")
        elif picture.alpha is not None:
            warnings.append(".npy holds the colour matrix alone, so alpha was left out")
        if lost := [label for kind, label in LABELS.items() if getattr(picture.metadata, kind)]:
            warnings.append(f".npy holds no metadata, so left out: {', '.join(lost)}")
        file = io.BytesIO()
        np.save(file, matrix)
        return file.getvalue()
