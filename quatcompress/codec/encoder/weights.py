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
from .guesses import guessed_contexts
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
    """Keeps its contexts and modes, which serve again for a step that is near the last."""

    def __init__(self, rows: range, model: Model, basis: Basis) -> None:
        self.rows, self.basis, self._model = rows, basis, model
        self._modes: Integers = np.zeros(MAPS, np.uint8)
        self.forget()

    def forget(self) -> None:
        self._contexts: Integers = np.zeros((0, 0), np.uint8)

    def code(
        self,
        wanted: Wanted,
        hints: Integers,
        compensation: Compensation | None,
        passes: int,
        settled: bool,
    ) -> tuple[Strip, bytes]:
        """`passes` is for a start from nothing. If it is `settled`, nothing is kept from this."""
        if compensation:
            compensation.aim(None)
        if not self._contexts.size:
            strip, settled = self._from_nothing(wanted, hints, compensation, passes), False
        else:
            strip = self._search(wanted)
            if compensation and passes > 2:
                compensation.aim(strip.levels)
                strip = self._search(wanted)
        contexts = np.empty_like(self._contexts) if settled else self._contexts
        data = write_strip(strip, self._model, hints, contexts)
        self._modes = self._modes if settled else strip.modes
        if strip.levels.min() >= -128 and strip.levels.max() < 128:  # half the memory
            strip = replace(strip, levels=strip.levels.astype(np.int8))
        return strip, data

    def _from_nothing(
        self, wanted: Wanted, hints: Integers, compensation: Compensation | None, passes: int
    ) -> Strip:
        magnitudes = _first_guess(wanted)
        self._contexts = np.zeros((ROWS, magnitudes.shape[1]), np.uint8)
        self._modes, self._lengths = np.minimum(magnitudes.max(axis=1), 1), last_bands(magnitudes)
        if not passes:
            self._contexts = guessed_contexts(
                magnitudes, self._lengths, hints.shape[1:], self._model
            )
            strip = self._search(wanted)
            return replace(strip, modes=np.minimum(strip.modes, 1))  # offsets would fit the guess
        for left in reversed(range(passes)):
            scanned = self._model, self._modes, hints, magnitudes, self._contexts
            kernels().scan_weights(Writer(), *scanned)
            strip = self._search(wanted, may_drop=left > 0)
            if left:
                self._modes, magnitudes = (
                    strip.modes,
                    kernels().split_levels(Writer(), strip.levels),
                )
                if compensation:
                    compensation.aim(strip.levels)
        return strip

    def _search(self, wanted: Wanted, may_drop: bool = False) -> Strip:
        """The levels, and then each map's best offset.

        A map that saves less than it costs may be dropped only if another search follows, since
        even its zeros move the trellis.
        """
        levels, tallies = kernels().search(
            wanted, self._contexts, self._lengths, self._modes, costs_of(self._model)
        )
        bits = tallies[:, _NO_OFFSET + OFFSETS[1:]] + 2 + 0.7 * np.abs(OFFSETS[1:])
        kept = self._modes > 0
        if may_drop:
            kept &= tallies[:, SHIFTS] > BIT * (bits.min(axis=1) + _MAP_PRICE)
        modes = np.where(kept, 1 + bits.argmin(axis=1), 0).astype(np.uint8)
        sums, counts = tallies[:, SHIFTS + 1 : SHIFTS + 7].sum(axis=0).reshape(2, 3)
        shifts = np.rint(128 * sums / np.maximum(counts, 1)).clip(-127, 127).astype(np.int64)
        return Strip(self.rows, self.basis, modes, levels, shifts)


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
