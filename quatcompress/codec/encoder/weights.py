"""Choosing the levels of one strip's weights.

A level's cost depends on its context, and so on other levels. Each search takes the contexts from
the coding before it, and the first from plain rounding.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..arrays import Floats, Integers
from ..container.patch_layout import write_strip
from ..entropy.contexts import clipped
from ..entropy.rans import Writer
from ..entropy.search import SHIFTS, Costs, Wanted
from ..entropy.tables import ALPHABET, Table
from ..entropy.weights import last_bands
from ..kernels.table import kernels
from ..models.constants import CONTEXTS, MAPS, OFFSETS, ROWS
from ..models.trained import Model
from ..transform.basis import Basis
from ..transform.quantised import Strip
from .luminance import Compensation

BIT = 0.28  # the squared error, in steps, that one bit is worth
_FIRST_THRESHOLD = 1.1  # the first guess keeps weights above this many steps
_NONZERO_TAX = 0.3  # bits: a nonzero level also makes its neighbours' zeros dearer
_SYMBOL_TAX = 0.08  # bits: each symbol, even a zero, costs the decoder time
_MAP_PRICE = 6  # bits
_NO_OFFSET = 11  # its place among a map's tallies


@lru_cache(maxsize=4)
def costs_of(model: Model) -> Costs:
    bits = Table(model.weights_prior).signed_bits().reshape(3, CONTEXTS, ALPHABET)
    shifted = bits[:, clipped(np.arange(CONTEXTS + SHIFTS) - _NO_OFFSET)].transpose(0, 2, 1).copy()
    bits[:, :, 1:] += _NONZERO_TAX
    shifted += _SYMBOL_TAX
    bits += _SYMBOL_TAX
    return Costs(BIT * bits, BIT * Table(model.flags_prior).bits(), shifted)


class StripCoder:
    """Keeps its last contexts and modes, which serve again for a step that is near the last."""

    def __init__(self, rows: range, model: Model, basis: Basis) -> None:
        self.rows, self.basis, self._model = rows, basis, model
        self._contexts = np.zeros((0, 0), np.uint8)

    def forget(self) -> None:
        self._contexts = np.zeros((0, 0), np.uint8)

    def code(
        self, wanted: Wanted, hints: Integers, passes: int, compensation: Compensation | None
    ) -> tuple[Strip, bytes]:
        """`passes` is for a start from nothing; the contexts need none after that."""
        if compensation:
            compensation.aim(None)
        if self._contexts.size:
            self._search(wanted)
            if compensation and passes > 2:
                compensation.aim(self._levels)
                self._search(wanted)
        else:
            magnitudes = _first_guess(wanted)
            self._contexts = np.zeros((ROWS, magnitudes.shape[1]), np.uint8)
            self._modes: Integers = np.minimum(magnitudes.max(axis=1), 1)
            self._lengths = last_bands(magnitudes)
            for index in range(passes):
                if index:
                    magnitudes = kernels().split_levels(Writer(), self._levels)
                    if compensation:
                        compensation.aim(self._levels)
                kernels().scan_weights(
                    Writer(), self._model, self._modes, hints, magnitudes, self._contexts
                )
                self._search(wanted, may_drop=index + 1 < passes)
        strip = Strip(self.rows, self.basis, self._modes, self._levels, self._shifts)
        del self._levels
        data = write_strip(strip, self._model, hints, self._contexts)
        if strip.levels.min() >= -128 and strip.levels.max() < 128:  # half the memory
            strip = replace(strip, levels=strip.levels.astype(np.int8))
        return strip, data

    def _search(self, wanted: Wanted, may_drop: bool = False) -> None:
        """Sets the levels, and then each map's best offset.

        A map that saves less than it costs may be dropped only if another search follows, since
        even its zeros move the trellis.
        """
        self._levels, tallies = kernels().search(
            wanted, self._contexts, self._lengths, self._modes, costs_of(self._model)
        )
        bits = tallies[:, _NO_OFFSET + OFFSETS[1:]] + 2 + 0.7 * np.abs(OFFSETS[1:])
        kept = self._modes > 0
        if may_drop:
            kept &= tallies[:, SHIFTS] > BIT * (bits.min(axis=1) + _MAP_PRICE)
        self._modes = np.where(kept, 1 + bits.argmin(axis=1), 0).astype(np.uint8)
        sums, counts = tallies[:, SHIFTS + 1 : SHIFTS + 7].sum(axis=0).reshape(2, 3)
        self._shifts = np.rint(128 * sums / np.maximum(counts, 1)).clip(-127, 127).astype(np.int64)


def _first_guess(wanted: Wanted) -> Integers:
    """Magnitudes, which need only be near enough to give contexts."""
    thresholds: Floats = _FIRST_THRESHOLD / np.sqrt(wanted.importance)
    magnitudes = np.empty(wanted.weights.shape, np.uint8)
    for first in range(0, MAPS, 9):
        some = slice(first, first + 9)
        sizes = np.abs(wanted.weights[some])
        kept = sizes > thresholds[wanted.groups[some]]
        sizes += np.float32(0.5)
        magnitudes[some] = sizes.clip(np.float32(0), np.float32(40), out=sizes)
        magnitudes[some] *= kept
    return magnitudes
