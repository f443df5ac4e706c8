"""What a baseline is given, and what it gives back."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...approximation.result import Result
from ...approximation.saving import output_bytes
from ...errors import QuatcompressError
from ...imaging.formats.table import QCZ
from ...imaging.picture import Picture, Samples, to_levels, to_pixels
from ...linalg.quaternion import Array
from ...runtime.threads import ThreadPool

LEAST_SHARE = 0.85  # of our bytes. A smaller file is not of a like size


class Rival(NamedTuple):
    pixels: Samples
    stored_numbers: int | None = None
    bytes: int | None = None
    earlier_seconds: float = 0  # of work that it rests on, and did not do itself


class Ours:
    """auglag's result for a picture, whose size each rival may have."""

    def __init__(self, picture: Picture, grey: bool, result: Result, pool: ThreadPool) -> None:
        self.picture, self.result, self.pool = picture, result, pool
        self.grey = grey  # whether its channels are equal, however the file stored them
        self._zero = 255 * picture.sample_range.low / picture.sample_range.span

    def channels(self) -> Array:
        """The matrix that was solved, up to scale: 3×m×n, or 1×m×n if it is grey."""
        samples = self.picture.samples[..., : 1 if self.grey else 3].transpose(2, 0, 1)
        return np.ascontiguousarray(to_levels(samples, self.picture.sample_range) + self._zero)

    def pixels_of(self, channels: Array) -> Samples:
        """Rounded and clipped, as ours are."""
        pixels = to_pixels((channels - self._zero).transpose(1, 2, 0), self.picture.depth)
        return pixels.repeat(3, axis=2) if self.grey else pixels

    @cached_property
    def file(self) -> bytes:
        """As `-o out.qcz` writes it."""
        return output_bytes(self.result, QCZ, [])

    def check_size(self, size: int) -> None:
        """Refuse a rival's file that is not of a like size."""
        ours = len(self.file)
        if size > ours:
            raise QuatcompressError(f"it cannot get down to {ours:,} bytes; its least is {size:,}")
        if size < LEAST_SHARE * ours:
            raise QuatcompressError(
                f"it has no file of about {ours:,} bytes; its nearest is {size:,}"
            )


def leading_vectors(matrix: Array, count: int) -> tuple[Array, Array]:
    """At most `count` left singular vectors and squared values, from the smaller Gram matrix."""
    if len(matrix) <= matrix.shape[1]:
        squares, vectors = np.linalg.eigh(matrix @ matrix.T)
        return vectors[:, ::-1][:, :count].copy(), squares[::-1][:count]
    right, squares = leading_vectors(matrix.T, count)
    return np.linalg.qr(matrix @ right)[0], squares
