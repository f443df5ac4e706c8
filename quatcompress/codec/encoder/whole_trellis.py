"""Rate-distortion optimised rounding of the whole-image layout's rows.

A smooth row is coded as differences, so what an integer costs depends on the one before it. The
Viterbi algorithm finds the integers with the least squared error plus λ times their bits.
"""

import numpy as np

from ..arrays import Floats, Integers
from ..container.whole_layout import DIFFERENCED, cheapest_modes, symbol_bits
from ..entropy.tables import to_symbols

LAMBDA = 0.2  # squared steps for a bit. It and the next were chosen on the training images
_OFFSETS = np.arange(-1, 3, dtype=np.int32)[:, None]  # the candidates, from the integer below
_CHANGES = np.arange(-3, 4, dtype=np.int32)[:, None]  # what two neighbours' offsets can differ by
_CHANGE_OF = 3 + _OFFSETS.T - _OFFSETS  # its index, by the earlier candidate and the later one
_SEGMENT = 64  # places whose costs are held at a time


def rounded(rows: Floats) -> Integers:
    """`rows` are in steps. Each keeps the mode that its plain rounding would have."""
    modes, _ = cheapest_modes(np.rint(rows).astype(np.int32))
    prices = np.float32(LAMBDA) * symbol_bits()[modes % DIFFERENCED]
    found = np.empty(rows.shape, np.int32)
    for these, method in (modes < DIFFERENCED, _each_alone), (modes >= DIFFERENCED, _viterbi):
        if these.any():
            values = np.ascontiguousarray(rows[these].T)[:, None]  # by place, candidate and row
            below = np.floor(values).astype(np.int32)
            chosen = method(below, (values - below).astype(np.float32), prices[these])
            found[these] = (below[:, 0] + _OFFSETS[chosen, 0]).T
    return found


def _rate(integers: Integers, prices: Floats) -> Floats:
    """λ times the bits of each integer. The last axis is by row, as is the first of `prices`."""
    return prices.take(to_symbols(np.abs(integers)) + np.arange(0, prices.size, prices.shape[1]))


def _distortion(fractions: Floats) -> Floats:
    return np.square(fractions - _OFFSETS.astype(np.float32))


def _each_alone(below: Integers, fractions: Floats, prices: Floats) -> Integers:
    """The best candidate at each place of rows that are coded as they are."""
    return np.asarray((_rate(below + _OFFSETS, prices) + _distortion(fractions)).argmin(axis=1))


def _viterbi(below: Integers, fractions: Floats, prices: Floats) -> Integers:
    """The candidates on the best path along each of the rows that are coded as differences."""
    places, _, count = below.shape
    totals = np.empty((places, len(_OFFSETS), count), np.float32)  # of the best path to each
    totals[0] = _rate(below[0] + _OFFSETS, prices) + _distortion(fractions[0])
    steps = np.diff(below, axis=0, prepend=0)
    for first in range(1, places, _SEGMENT):
        segment = slice(first, first + _SEGMENT)
        rates = _rate(steps[segment] + _CHANGES, prices)[:, _CHANGE_OF]
        totals[segment] = _distortion(fractions[segment])
        for place, rate in enumerate(rates, first):
            rate += totals[place - 1, :, None]
            totals[place] += rate.min(axis=0)

    chosen = np.empty((places, count), np.int32)
    chosen[-1] = totals[-1].argmin(axis=0)
    for place in range(places - 1, 0, -1):
        differences = steps[place] + chosen[place] - 1 - _OFFSETS
        chosen[place - 1] = (totals[place - 1] + _rate(differences, prices)).argmin(axis=0)
    return chosen
