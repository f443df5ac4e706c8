"""Rate-distortion optimised rounding of the whole-image layout's rows.

A smooth row is coded as differences, so what an integer costs depends on the one before it. The
Viterbi algorithm finds the integers with the least squared error plus λ times their bits.
"""

import numpy as np

from ..arrays import Floats, Integers
from ..container.whole_layout import DIFFERENCED, cheapest_modes, symbol_bits
from ..entropy.tables import to_symbols

LAMBDA = 0.2  # squared steps for a bit. It and the next were chosen on the training images
_OFFSETS = np.arange(-1, 3, dtype=np.int32)  # the candidates, from the integer below a value
_SEGMENT = 256  # places whose costs are held at a time


def rounded(rows: Floats) -> Integers:
    """`rows` are in steps. Each keeps the mode that its plain rounding would have."""
    modes, _ = cheapest_modes(np.rint(rows).astype(np.int32))
    price = np.float32(LAMBDA) * symbol_bits()[modes % DIFFERENCED]
    candidates = np.floor(rows.T).astype(np.int32)[..., None] + _OFFSETS  # place, row, candidate
    before = np.roll(candidates, 1, axis=0) * (modes >= DIFFERENCED)[:, None]
    before[0] = 0
    each_row = np.arange(len(rows))
    best_before = np.empty(candidates.shape, np.int8)
    totals = np.zeros((len(_OFFSETS), 1, len(rows)), np.float32)
    for first in range(0, len(candidates), _SEGMENT):
        places = slice(first, first + _SEGMENT)
        now, earlier = candidates[places].swapaxes(1, 2), before[places].swapaxes(1, 2)
        # By place, earlier candidate, candidate and row.
        costs = price[each_row, to_symbols(np.abs(now[:, None] - earlier[:, :, None]))]
        costs += np.square(now - rows.T[places, None], dtype=np.float32)[:, None]
        for cost in costs:
            cost += totals
            totals = cost.min(axis=0)[:, None]
        best_before[places] = costs.argmin(axis=1).swapaxes(1, 2)

    chosen, found = totals[:, 0].argmin(axis=0), np.empty(rows.shape, np.int32)
    for place in reversed(range(len(candidates))):
        found[:, place] = candidates[place, each_row, chosen]
        chosen = best_before[place, each_row, chosen]
    return found
