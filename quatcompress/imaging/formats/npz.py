"""NumPy's .npz files. Only the headers are inflated, until an array is known to be small enough."""

from typing import Any
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray

from . import npy


class Reader(npy.Reader):
    def size(self) -> tuple[int, int]:
        shapes = {}
        with ZipFile(self.file) as archive:
            for name in (name for name in archive.namelist() if name.endswith(".npy")):
                with archive.open(name) as member:
                    shape, kind = npy.header_of(member)
                if kind.kind in "buif":
                    shapes[name.removesuffix(".npy")] = shape
        self.variable = self.chosen(shapes)
        return self.within_limit(shapes[self.variable])

    def array(self) -> NDArray[Any]:
        with ZipFile(self.file) as archive, archive.open(f"{self.variable}.npy") as member:
            return np.lib.format.read_array(member, allow_pickle=False)
