"""Reading .npy files, without pickle and without trusting their headers."""

import io
from typing import BinaryIO

import numpy as np

from ..errors import QuatcompressError
from ..linalg.scaling import checked_matrix
from ..runtime.limits import check_pixel_count
from .picture import Picture, to_pixels


def matrix_size(file: BinaryIO, max_pixels: int) -> tuple[int, int]:
    """Width and height, from the header of an m×n×3 array of real numbers."""
    file.seek(0)
    try:
        old = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(file)
    except Exception:  # the header is Python source, and fails in all of a parser's ways
        raise QuatcompressError("the .npy header is truncated or corrupt; save it again") from None
    if dtype.kind not in "buif":
        raise QuatcompressError(
            f"the array holds {dtype} values; save real numbers, without pickle"
        )
    if len(shape) != 3 or shape[2] != 3 or min(shape) < 1:
        raise QuatcompressError(f"the array has shape {shape}; save one of shape (m, n, 3)")
    height, width, _ = shape
    check_pixel_count(width, height, max_pixels)
    if file.tell() + 3 * height * width * dtype.itemsize > file.seek(0, io.SEEK_END):
        raise QuatcompressError("the .npy file is truncated; save it again")
    return width, height


def read_matrix(file: BinaryIO, max_pixels: int) -> Picture:
    matrix_size(file, max_pixels)
    file.seek(0)
    values = checked_matrix(np.load(file, allow_pickle=False), 3)
    return Picture(to_pixels(values), values=values)


def scale_warnings(picture: Picture) -> list[str]:
    """Say so when a matrix is plainly not on the 0..255 scale of the pixels made from it."""
    if picture.values is not None:
        low, high = float(picture.values.min()), float(picture.values.max())
        if low < -0.5 or high > 255.5 or 0 < high <= 1:
            return [
                f"the values run from {low:.4g} to {high:.4g}, but pixels, PSNR and SSIM round and "
                "clip them to 0..255; only .npy output keeps them"
            ]
    return []
