"""From pixels to the patch layout's integers, at a given step."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Pixels
from ..container.patch_layout import STEP_UNIT, Quantised, decoded_means, unfiltered_cells
from ..entropy.contexts import Grid
from ..entropy.means import quantise_means
from ..entropy.tables import LARGEST
from ..transform import patches, restoration, wavelet
from ..transform.basis import Basis, colour_rotation
from . import learning, trellis

FINEST_STEP, COARSEST_STEP = 0.25, 65536.0
_MEAN_STEP = 1.55  # in steps: the trellis makes a step act about this much wider
_MEAN_BIT = 0.3  # the squared error, in steps, that one of the means' bits is worth


class Effort(NamedTuple):
    classes: int  # 0 leaves the basis at the fixed DCT
    learning_rounds: int
    trellis_passes: int


EFFORTS = {
    1: Effort(1, 1, 1),
    2: Effort(4, 3, 2),
    3: Effort(8, 5, 2),
    4: Effort(12, 8, 3),
    5: Effort(16, 14, 5),
}


class Encoder:
    """Transforms an image once, and quantises it at as many steps as rate control asks for."""

    def __init__(self, pixels: Pixels, effort: Effort) -> None:
        self.pixels = pixels
        self._effort = effort
        self._shape = patches.patch_counts(*pixels.shape[:2])
        coefficients = patches.analyse(pixels)
        self.means = wavelet.forward(coefficients[:, 0].reshape(3, *self._shape))
        self.detail = coefficients[:, 1:]
        self.forget()

    def forget(self) -> None:
        """Go back to the fixed DCT."""
        self._basis = Basis.fixed(self.detail.shape[2])
        self._mean_colours: Integers = np.zeros(3, np.int8)

    def learn(self, step: float) -> None:
        """Fit the basis for steps near this one."""
        classes, rounds, _ = self._effort
        if classes:
            self._mean_colours = learning.mean_colour_axes(self.means.reshape(3, -1)[:, 1:], step)
            self._basis = learning.learn_basis(self.detail, self._shape, step, classes, rounds)

    def quantise(self, step: float) -> Quantised:
        """The integers for `step`, with the filter still switched off."""
        step = _storable(step)
        mean_step, means, detail = self._unpredicted(step)
        sizes = self._basis.weights(detail)
        del detail
        negative = np.packbits(sizes < 0, axis=1)  # a bit each: memory peaks in the trellis
        np.abs(sizes, out=sizes)
        sizes /= np.float32(step)
        levels, modes = trellis.quantise(sizes, Grid(*self._shape), self._effort.trellis_passes)
        shifts, gains = _level_shifts(sizes, levels), np.zeros(3, np.int64)
        for level, signs in zip(levels, negative, strict=True):
            level *= 1 - 2 * np.unpackbits(signs, count=len(level)).view(np.int8)
        height, width, _ = self.pixels.shape
        return Quantised(
            height,
            width,
            step,
            mean_step,
            self._mean_colours,
            means,
            self._basis,
            modes,
            levels,
            shifts,
            gains,
        )

    def finish(self, image: Quantised) -> tuple[Quantised, Pixels]:
        """Set the filter's strength. Also returns the pixels that a decoder will give."""
        cells = unfiltered_cells(image)
        correction = restoration.correction(cells, image.step)
        gains = restoration.best_gains(cells, correction, self.pixels)
        restoration.apply(cells, correction, gains)
        del correction
        return replace(image, gains=gains), restoration.to_pixels(cells, image.height, image.width)

    def _unpredicted(self, step: float) -> tuple[float, Integers, Floats]:
        """The means' step, their integers, and the detail that the decoded means leave over."""
        turned = colour_rotation(self._mean_colours) @ self.means.reshape(3, -1)
        mean_step = _storable(max(step * _MEAN_STEP, 1.01 * float(np.abs(turned).max()) / LARGEST))
        bit = _MEAN_BIT * (step / mean_step) ** 2
        means = quantise_means(turned.reshape(self.means.shape) / mean_step, bit)
        detail = self.detail.copy()
        patches.add_slopes(detail, decoded_means(means, self._mean_colours, mean_step), step, -1)
        return mean_step, means, detail


def _storable(step: float) -> float:
    return round(step * STEP_UNIT) / STEP_UNIT


def _level_shifts(sizes: Floats, levels: Integers) -> Integers:
    """How far the weights at levels 1, 2 and above lie from their level on average, × 128."""
    sums, counts = np.zeros((2, 4))
    for size, level in zip(sizes, levels, strict=True):
        where = np.flatnonzero(level != 0)
        kinds = np.minimum(level[where], 3)
        sums += np.bincount(kinds, size[where] - level[where], 4)
        counts += np.bincount(kinds, minlength=4)
    return np.rint(128 * sums / np.maximum(counts, 1))[1:].clip(-127, 127).astype(np.int64)
