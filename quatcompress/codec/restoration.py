"""The decoder's last step: a small convolutional filter that takes out ringing, then RGB.

The filter sees the image in units of the quantiser's step, as cells of 2×2 pixels, so one set of
trained weights serves every quality. The encoder measures how much of its correction to apply.
"""

import numpy as np

from .arrays import Floats, Integers, Pixels
from .model import constants
from .patches import OPPONENT, SIDE

GAIN_UNIT = 128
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
    """The filter's output, worked out a strip of rows at a time."""
    model = constants()
    depth = sum(name.startswith("filter_w") for name in model)
    layers = [
        (model[f"filter_w{index}"] / 4096, model[f"filter_b{index}"] / 4096 * step)
        for index in range(1, depth + 1)
    ]
    # Scaling the biases by the step is the same as dividing the input and multiplying the output.
    stacked = [
        (kernel.transpose(2, 0, 3, 1).reshape(3 * len(kernel), -1).astype("f4"), bias.astype("f4"))
        for kernel, bias in layers
    ]
    _, height, width = cells.shape
    pitch = width + 2 * depth
    # Rows are laid end to end, so a neighbour is a shift. Layers carry their last two rows over to
    # the next strip; outputs that straddle two rows fall in the margin and are thrown away.
    carried: list[Floats] = [
        np.zeros((kernel.shape[1] // 3, 0), np.float32) for kernel, _ in stacked
    ]
    rows_at_once = max(_STRIP_CELLS // pitch, 1)
    result, done = np.empty_like(cells), 0
    for first in range(-depth, height + depth, rows_at_once):
        rows = np.arange(first, min(first + rows_at_once, height + depth)).clip(0, height - 1)
        strip = np.empty((12, len(rows), pitch), np.float32)
        strip[:, :, depth:-depth] = cells[:, rows]
        strip[:, :, :depth] = strip[:, :, depth : depth + 1]
        strip[:, :, -depth:] = strip[:, :, -depth - 1 : -depth]
        signal: Floats = strip.reshape(12, -1)
        for index, (kernel, bias) in enumerate(stacked):
            signal, carried[index] = _convolve(signal, carried[index], kernel, bias, pitch)
            if index < depth - 1:
                signal.clip(np.float32(0), np.float32(np.inf), out=signal)  # beats np.maximum
        count = signal.shape[1] // pitch
        result[:, done : done + count] = signal.reshape(12, count, pitch)[:, :, :width]
        done += count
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


def _convolve(
    signal: Floats, carried: Floats, kernel: Floats, bias: Floats, pitch: int
) -> tuple[Floats, Floats]:
    """A 3×3 convolution of flat rows that follow `carried`; also returns the rows to carry next."""
    before = carried.shape[1]
    length = before + signal.shape[1]
    shifted = np.empty((3, len(signal), length), np.float32)
    shifted[0, :, :before], shifted[0, :, before:] = carried, signal
    for shift in (1, 2):
        shifted[shift, :, :-shift] = shifted[0, :, shift:]
        shifted[shift, :, -shift:] = 0
    count = max(length - 2 * pitch, 0)
    sums = (kernel @ shifted.reshape(3 * len(signal), length)).reshape(3, len(bias), length)
    result = sums[0, :, :count] + sums[1, :, pitch : pitch + count]
    result += sums[2, :, 2 * pitch :]
    result += bias[:, None]
    return result, shifted[0, :, count:]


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
