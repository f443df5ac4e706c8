"""MATLAB's .mat files of versions 5 to 7, through SciPy.

SciPy trusts a variable's tags, and can crash or inflate gigabytes on a damaged one. So the tags are
read here (MathWorks, "MAT-File Format", chapter 1), and SciPy gets one variable that is sound.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import QuatcompressError
from . import npy

_FILE_HEADER, _MOST_VARIABLE_HEADER = 128, 1024  # bytes
_COMPRESSED = 15  # a data type
_NUMBER_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}  # by data type
_OBJECT, _OPAQUE = 3, 17  # array classes. An object of a classdef is opaque
_NUMERIC = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], start=6))
_COMPLEX, _LOGICAL = 0x800, 0x200  # flags
_SAVE = "save('A.mat', 'A', '-v7')"


class _Part(NamedTuple):
    kind: int
    size: int
    end: int  # in its variable, with padding
    data: bytes


class _Variable(NamedTuple):
    flags: int  # the array's class is in the low byte
    shape: tuple[int, ...]
    start: int  # of its element in the file
    length: int  # of the element once it is inflated, if it is a real array


class Reader(npy.Reader):
    def size(self) -> tuple[int, int]:
        if not self.read(_FILE_HEADER).startswith(b"MATLAB 5"):
            kind = "Octave's text format" if self.read(1) == b"#" else "a version 7.3 .mat file"
            raise QuatcompressError(f"{kind} is not supported; write it with {_SAVE}")
        self._order = "<" if self.read(2, _FILE_HEADER - 2) == b"IM" else ">"
        found = dict(self._variables())
        numeric = {name: each.shape for name, each in found.items() if each.length}
        objects = [name for name, each in found.items() if each.flags & 0xFF in (_OBJECT, _OPAQUE)]
        unasked = self.variable is None and all(min(shape) < 2 for shape in numeric.values())
        if self.variable in objects or (objects and unasked):
            name = self.variable or objects[0]
            raise QuatcompressError(
                f"{name} is a MATLAB object; write a quaternion matrix with "
                f"[w, x, y, z] = parts({name}); A = cat(3, w, x, y, z); {_SAVE}"
            )
        self.variable = self.chosen(numeric)
        self._chosen = found[self.variable]
        return self.within_limit(self._chosen.shape)

    def array(self) -> NDArray[Any]:
        from scipy.io import loadmat

        flags, _, start, length = self._chosen
        element = self._element(start, length, whole=True)
        loaded = loadmat(io.BytesIO(self.read(_FILE_HEADER) + element))[self.variable]
        # MATLAB stores whole numbers in the smallest type that holds them.
        return np.ascontiguousarray(loaded, bool if flags & _LOGICAL else _NUMERIC[flags & 0xFF])

    def _variables(self) -> Iterator[tuple[str, _Variable]]:
        start, end = _FILE_HEADER, self.file.seek(0, io.SEEK_END)
        while start < end:
            parts = self._parts(self._element(start, _MOST_VARIABLE_HEADER))
            (flags,) = struct.unpack_from(self._order + "I", next(parts).data)
            dimensions = b"" if flags & 0xFF == _OPAQUE else next(parts).data
            shape = struct.unpack(f"{self._order}{len(dimensions) // 4}i", dimensions)
            name, length = next(parts).data.decode("latin-1"), 0
            if name and flags & 0xFF in _NUMERIC and not flags & _COMPLEX:
                kind, size, length, _ = next(parts)
                if size != _NUMBER_BYTES[kind] * math.prod(shape):
                    raise ValueError("an array is not of its stated size")
            yield name, _Variable(flags, shape, start, length)
            start += 8 + struct.unpack(self._order + "I", self.read(4, start + 4))[0]
        if start > end:
            raise ValueError("its last variable is cut short")

    def _element(self, start: int, length: int, *, whole: bool = False) -> bytes:
        """The first `length` bytes of a variable, inflated. A `whole` one is checked to its end."""
        kind, stored = struct.unpack(self._order + "II", self.read(8, start))
        if kind != _COMPRESSED:
            return self.read(min(length, 8 + stored), start)
        inflater = zlib.decompressobj()
        deflated = self.read(stored if whole else min(stored, 64 * length), start + 8)
        data = inflater.decompress(deflated, length + 1)
        if whole and not inflater.eof:
            raise ValueError("an array is not of its stated size")
        return data

    def _parts(self, head: bytes) -> Iterator[_Part]:
        """A variable's flags, dimensions, name and numbers, as far as its `head` holds them."""
        end = 8
        while True:
            kind, size = struct.unpack_from(self._order + "II", head, end)
            if kind >> 16:  # up to four bytes of data share eight with their tag
                kind, size, start, end = kind & 0xFFFF, kind >> 16, end + 4, end + 8
            else:
                start, end = end + 8, end + 8 + size + -size % 8
            yield _Part(kind, size, end, head[start : start + size])


def mat_bytes(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """Its header has no date, so the same arrays give the same bytes."""
    from scipy.io import savemat

    savemat(file := io.BytesIO(), arrays, oned_as="column")
    return b"MATLAB 5.0 MAT-file, written by quatcompress".ljust(116) + file.getvalue()[116:]


class Writer(npy.Writer):
    def saved(self, matrix: NDArray[Any]) -> bytes:
        return mat_bytes({"X": matrix})
