"""PSNR and SSIM, as scikit-image defines them, worked in strips."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..runtime.threads import SERIAL, ThreadPool
from .picture import DEEP_UNIT, Mask, Picture, Samples, to_levels
from .read_options import DataRange

_WINDOW = 7
_STRIP_SAMPLES = 100_000


def picture_psnr(picture: Picture, result: Samples) -> float:
    """Of `result`, against the picture as it was read. It is infinite only if nothing was lost."""
    ends = None if picture.values is None else picture.data_range
    found = decibels(*squared_error(picture.samples, result, picture.visible, ends))
    return min(found, rounding_psnr(picture.depth)) if picture.changed else found


def picture_ssim(picture: Picture, result: Samples, pool: ThreadPool = SERIAL) -> float:
    ends = None if picture.values is None else picture.data_range
    return ssim(picture.samples, result, picture.visible, pool, ends)


def rounding_psnr(depth: int) -> float:
    """What rounding to that depth leaves: an error of a twelfth of a step squared."""
    return 10 * math.log10(12 * (2**depth - 1) ** 2)


def squared_error(
    original: NDArray[Any],
    result: Samples,
    visible: Mask | None = None,
    ends: DataRange | None = None,
) -> tuple[float, int]:
    """Its sum on the scale of 0 to 255, over the visible pixels or all; and the count of samples.

    `original` is pixels like `result`, or else values whose range has these `ends`.
    """
    rows, total, deep = _rows_at_once(original), 0.0, result.itemsize > 1
    signed, unsigned = (np.int32, np.uint32) if deep else (np.int16, np.uint16)
    for first in range(0, len(original), rows):
        strip = slice(first, first + rows)
        if ends is None:
            squares = np.square(np.subtract(original[strip], result[strip], dtype=signed))
            squares = squares.view(unsigned)
        else:
            squares = np.square(_in_steps(original[strip], ends, result) - result[strip])
        if visible is not None:
            squares *= visible[strip, :, None]
        total += float(squares.sum())
    count = original.size if visible is None else original[0, 0].size * int(visible.sum())
    return total / DEEP_UNIT**2 if deep else total, count


def decibels(error: float, samples: int) -> float:
    return 10 * math.log10(255**2 * samples / error) if error else math.inf


def psnr(original: Samples, result: Samples, visible: Mask | None = None) -> float:
    """In dB, over all channels; infinite for equal images."""
    return decibels(*squared_error(original, result, visible))


def ssim(
    original: NDArray[Any],
    result: Samples,
    visible: Mask | None = None,
    pool: ThreadPool = SERIAL,
    ends: DataRange | None = None,
) -> float:
    """The mean over channels, with a uniform 7×7 window that shrinks to fit a smaller image.

    With `visible`, a window's statistics are of its visible pixels. It counts if its centre is one,
    and it has as many as would fill a row. If most such centres lack that, the result is NaN.
    `ends` is as in `squared_error`.
    """
    height, width, _ = original.shape
    side = min(_WINDOW, height, width)
    side -= 1 - side % 2
    # Everything is kept times count², where for pixels it is an exact integer.
    white = np.iinfo(result.dtype).max
    narrow, wide = ("f8", "f8") if ends else ("i2", "i4") if white == 255 else ("i4", "i8")
    black = white * ends.low / ends.span if ends else 0
    rows, reach = max(_rows_at_once(original), 4 * side), side // 2

    def strip_sum(first: int) -> tuple[float, int]:
        strip = slice(first, first + rows + side - 1)
        x, y = original[strip], result[strip]
        x = _in_steps(x, ends, y) if ends else x
        count: Any = side * side
        if visible is not None:
            shown = visible[strip, :, None]
            x, y, count = x * shown, y * shown, _window_sums(shown.astype(wide), side).clip(1)
        c1, c2 = (0.01 * white * count) ** 2, (0.03 * white) ** 2 * count * np.maximum(count - 1, 1)
        # With s = x + y and d = x − y, all that SSIM needs is the sums of s, d, s² and d².
        s, d = np.add(x, y, dtype=narrow), np.subtract(x, y, dtype=narrow)
        s_sums = _window_sums(s, side)
        s1, d1 = (np.square(v, dtype=wide) for v in (s_sums, _window_sums(d, side)))
        s2, d2 = (count * _window_sums(np.square(v, dtype=wide), side) for v in (s, d))
        s2 -= s1
        d2 -= d1
        if black:  # the means count from the data's own 0, which need not be black
            s1 = np.square(s_sums + 2 * count * black)
        scores, divisors = s1 - d1 + 2 * c1, s1 + d1 + 2 * c1
        scores *= s2 - d2 + 2 * c2
        divisors *= s2 + d2 + 2 * c2
        scores /= divisors
        if visible is not None:
            centres = visible[strip][reach : reach + len(scores), reach : width - reach]
            scores = scores[centres & (count[..., 0] >= side)]
        return float(scores.sum()), scores.size

    pool = pool.at_most(height * width // 500_000)  # a small image is done before threads start
    firsts = range(0, height - side + 1, rows)
    sums, counts = zip(*pool.map("measuring", strip_sum, firsts), strict=True)
    if visible is not None:
        centres = visible[reach : height - reach, reach : width - reach].sum() * original.shape[2]
        if 2 * sum(counts) <= centres:
            return math.nan if visible.any() else 1.0
    return float(sum(sums) / sum(counts))


def _in_steps(values: NDArray[Any], ends: DataRange, like: Samples) -> NDArray[Any]:
    """On the scale of those pixels."""
    levels = to_levels(values, ends)
    return levels if like.itemsize == 1 else levels * DEEP_UNIT


def _rows_at_once(image: Samples) -> int:
    return max(_STRIP_SAMPLES // int(image[0].size), 1)


def _window_sums(values: NDArray[Any], side: int) -> NDArray[Any]:
    """Over each side × side window, for an odd side."""
    for _ in range(2):
        length = len(values) - side + 1
        pairs, sums = values[:-1] + values[1:], values[side - 1 :]
        for shift in range(0, side - 1, 2):
            sums = sums + pairs[shift : shift + length]
        values = sums.swapaxes(0, 1)
    return values
