"""The decoder's last step: a small convolutional filter that takes out ringing, then RGB.

The filter sees the image in units of the quantiser's step, as cells of 2×2 pixels, so one set of
trained weights serves every quality. The encoder measures how much of its correction to apply.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..arrays import Floats, Integers, Pixels
from ..models.constants import constants
from .patches import OPPONENT, SIDE

GAIN_UNIT = 128
_DEPTH = 4
_STRIP_CELLS = 3000  # keeps a strip's layers in cache


def to_cells(samples: Floats) -> Floats:
    """(3, 8, 8, rows, columns) samples to (12, height / 2, width / 2) cells."""
    rows, columns = samples.shape[3:]
    half = SIDE // 2
    split = samples.reshape(3, half, 2, half, 2, rows, columns)
    cells = np.empty((3, 2, 2, rows, half, columns, half), np.float32)
    for x in range(half):
        cells[..., x] = split[:, :, :, x].transpose(0, 2, 3, 4, 1, 5)
    return cells.reshape(12, rows * half, columns * half)


def pixel_cells(pixels: Pixels) -> Floats:
    """Pixels of even height and width, as opponent cells."""
    height, width, _ = pixels.shape
    split = pixels.reshape(height // 2, 2, width // 2, 2, 3).transpose(4, 1, 3, 0, 2)
    centred = np.subtract(split, 128, dtype=np.float32, order="C")
    cells: Floats = (OPPONENT @ centred.reshape(3, height * width)).reshape(
        12, height // 2, width // 2
    )
    return cells


def correction(cells: Floats, step: float) -> Floats:
    """The filter's output. Rows stream through all the layers, a few at a time."""
    _, height, width = cells.shape
    pitch = -(-(width + 2 * _DEPTH) // 3) * 3
    rows_at_once = max(_STRIP_CELLS // pitch, 1)
    layers = [_Layer(number, step, pitch, rows_at_once) for number in range(1, _DEPTH + 1)]
    result, done = np.empty_like(cells), 0
    for first in range(-_DEPTH, height + _DEPTH, rows_at_once):
        rows = np.arange(first, min(first + rows_at_once, height + _DEPTH)).clip(0, height - 1)
        signal: Floats = np.empty((len(rows), pitch, 12), np.float32)
        signal[:, _DEPTH : _DEPTH + width] = cells[:, rows].transpose(1, 2, 0)
        signal[:, :_DEPTH] = signal[:, _DEPTH, None]
        signal[:, _DEPTH + width :] = signal[:, _DEPTH + width - 1, None]
        for layer in layers[:-1]:
            signal = layer(signal)
            signal.clip(np.float32(0), np.float32(np.inf), out=signal)  # quicker than np.maximum
        signal = layers[-1](signal)
        result[:, done : done + len(signal)] = signal[:, :width].transpose(2, 0, 1)
        done += len(signal)
    return result


class _Layer:
    """A 3×3 convolution over rows (n, pitch, channels) that arrive in order, as plain GEMMs.

    With each cell stored beside the two below it, a 3×3 window is one run of memory, and the
    windows of every third cell lie end to end: a matrix that needs no further copy. The last two
    windows of a row run into the next; they fall in the margin, which is thrown away.
    """

    def __init__(self, number: int, step: float, pitch: int, most_rows: int) -> None:
        kernel, bias = (constants()[f"filter_{part}{number}"] / 4096 for part in "wb")
        outputs, inputs = kernel.shape[:2]
        self._kernel = kernel.transpose(3, 2, 1, 0).reshape(-1, outputs).astype(np.float32)
        # Scaling the bias by the step is the same as dividing the input and multiplying the output.
        self._bias = np.tile(bias * step, (pitch, 1)).astype(np.float32)
        stacked = np.zeros((most_rows + 1, pitch, 3, inputs), np.float32)
        self._cell = np.dtype((np.void, 4 * inputs))  # copies a cell's channels as one item
        self._stacked = stacked.view(self._cell)[..., 0]
        self._held = self._stacked[:0, :, 0]  # the last two rows seen
        row, cell = stacked.strides[:2]
        shape = most_rows, 3, pitch // 3, 9 * inputs
        self._windows = as_strided(stacked, shape, (row, cell, 3 * cell, 4), writeable=False)

    def __call__(self, rows: Floats) -> Floats:
        held, fresh = self._held, rows.view(self._cell)[..., 0]
        count = max(len(held) + len(fresh) - 2, 0)
        for below in range(3):
            old = held[below : below + count]
            self._stacked[: len(old), :, below] = old
            self._stacked[len(old) : count, :, below] = fresh[max(below - len(held), 0) :][
                : count - len(old)
            ]
        self._held = np.concatenate([held, fresh[-2:]])[-2:]
        pitch, outputs = self._bias.shape
        result = np.empty((count, pitch, outputs), np.float32)
        by_phase = result.reshape(count, pitch // 3, 3, outputs).transpose(0, 2, 1, 3)
        np.matmul(self._windows[:count], self._kernel, out=by_phase)
        result += self._bias
        return result


def best_gains(cells: Floats, change: Floats, original: Pixels) -> Integers:
    """For each opponent channel, the least-squares share of `change` to add to `cells`."""
    rows, columns = len(original) // 2, original.shape[1] // 2
    products = np.zeros((2, 12))
    for first in range(0, rows, 64):
        last = min(first + 64, rows)
        strip = np.s_[:, first:last, :columns]
        error = pixel_cells(original[2 * first : 2 * last, : 2 * columns]) - cells[strip]
        products += [
            np.einsum("cyx,cyx->c", other, change[strip]) for other in (error, change[strip])
        ]
    useful, total = products.reshape(2, 3, 4).sum(axis=2)
    gains: Integers = np.rint(GAIN_UNIT * useful / (total + 1)).clip(0, 255).astype(np.int64)
    return gains


def apply(cells: Floats, change: Floats, gains: Integers) -> None:
    """Add the correction to `cells`. Both arrays are changed."""
    change *= (gains.repeat(4) / GAIN_UNIT).astype(np.float32)[:, None, None]
    cells += change


def to_pixels(cells: Floats, height: int, width: int) -> Pixels:
    """Opponent cells to height × width × 3 pixels."""
    _, rows, columns = cells.shape
    pixels = np.empty((rows, 2, columns, 2, 3), np.uint8)
    for y, x in np.ndindex(2, 2):
        colours = OPPONENT.T @ cells[2 * y + x :: 4].reshape(3, -1)
        colours += 128.5
        levels = colours.clip(np.float32(0), np.float32(255), out=colours).astype(np.uint8)
        for channel in range(3):
            pixels[:, y, :, x, channel] = levels[channel].reshape(rows, columns)
    return np.ascontiguousarray(pixels.reshape(2 * rows, 2 * columns, 3)[:height, :width])
