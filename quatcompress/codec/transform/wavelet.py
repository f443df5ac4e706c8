"""The CDF 9/7 wavelet, in place, for the small image of the patches' means.

After `forward`, the detail of level l sits at the multiples of 2^l that are not both multiples of
2^(l+1), and position (0, 0) holds the overall mean.
"""

import numpy as np

from ..arrays import Floats

_LIFTS = (-1.586134342, -0.052980118, 0.882911075, 0.443506852)
_GAIN = 1.149604398
SUBBANDS = ((0, 1), (1, 0), (1, 1))  # where each starts, in units of 2^level
LEVEL_KINDS = 4  # levels from the fourth on are treated alike


def level_count(rows: int, columns: int) -> int:
    return (max(rows, columns) - 1).bit_length()


def forward(planes: Floats) -> Floats:
    """Transform (channels, rows, columns) planes. The result is nearly orthonormal."""
    planes = planes.copy()
    for level in range(level_count(*planes.shape[1:])):
        grid = planes[:, :: 1 << level, :: 1 << level]
        for lines in (grid.transpose(1, 0, 2), grid.transpose(2, 0, 1)):
            if len(lines) > 1:
                for index, weight in enumerate(_LIFTS):
                    _lift(lines, index, weight)
                lines[::2] *= _GAIN
                lines[1::2] /= _GAIN
    return planes


def inverse(planes: Floats) -> Floats:
    planes = planes.copy()
    for level in reversed(range(level_count(*planes.shape[1:]))):
        grid = planes[:, :: 1 << level, :: 1 << level]
        for lines in (grid.transpose(2, 0, 1), grid.transpose(1, 0, 2)):
            if len(lines) > 1:
                lines[::2] /= _GAIN
                lines[1::2] *= _GAIN
                for index in reversed(range(4)):
                    _lift(lines, index, -_LIFTS[index])
    return planes


def _lift(lines: Floats, index: int, weight: float) -> None:
    """Add to the odd lines (steps 0 and 2) or the even ones their two neighbours, mirrored."""
    mirrored = np.concatenate([lines[1:2], lines, lines[-2:-1]])
    first = 1 - index % 2
    lines[first::2] += weight * (mirrored[first:-2:2] + mirrored[first + 2 :: 2])
