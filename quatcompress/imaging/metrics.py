"""PSNR and SSIM of 8-bit images, as scikit-image defines them, worked in strips."""

import math

import numpy as np
from numpy.typing import NDArray

from .picture import Pixels

_WINDOW = 7
_STRIP_SAMPLES = 100_000


def psnr(original: Pixels, result: Pixels) -> float:
    """In dB, over all channels; infinite for equal images."""
    rows, total = _rows_at_once(original), 0.0
    for first in range(0, len(original), rows):
        strip = slice(first, first + rows)
        difference = np.subtract(original[strip], result[strip], dtype=np.float64).ravel()
        total += float(difference @ difference)
    return 10 * math.log10(255**2 * original.size / total) if total else math.inf


def ssim(original: Pixels, result: Pixels) -> float:
    """The mean over channels, with a uniform 7×7 window that shrinks to fit a smaller image."""
    height, width, channels = original.shape
    side = min(_WINDOW, height, width)
    side -= 1 - side % 2
    count = side * side
    # Everything is kept times count², where it is an exact integer.
    c1, c2 = (0.01 * 255 * count) ** 2, (0.03 * 255) ** 2 * count * max(count - 1, 1)
    rows, total = max(_rows_at_once(original), 4 * side), 0.0
    for first in range(0, height - side + 1, rows):
        x, y = (
            image[first : first + rows + side - 1].astype(np.int32) for image in (original, result)
        )
        sx, sy, squares, products = (_window_sums(v, side) for v in (x, y, x * x + y * y, x * y))
        means, mean_squares = sx * sy, sx * sx + sy * sy
        above = (2 * means + c1) * (2 * (count * products - means) + c2)
        total += float(
            (above / ((mean_squares + c1) * (count * squares - mean_squares + c2))).sum()
        )
    return total / int((height - side + 1) * (width - side + 1) * channels)


def _rows_at_once(image: Pixels) -> int:
    return max(_STRIP_SAMPLES // int(image[0].size), 1)


def _window_sums(values: NDArray[np.int32], side: int) -> NDArray[np.int32]:
    for _ in range(2):
        length = len(values) - side + 1
        sums = values[:length].copy(order="K")
        for shift in range(1, side):
            sums += values[shift : shift + length]
        values = sums.swapaxes(0, 1)
    return values
