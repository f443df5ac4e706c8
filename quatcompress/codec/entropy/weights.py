"""Coding the weight maps: one map for each basis patch, one weight in it for each image patch.

Maps are coded in a fixed order, each in two chequerboard passes. They are grouped in bands, and
before each band every patch still in play says whether it has any weight left.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ...errors import damaged
from ..arrays import Integers, Mask
from ..models.constants import MAPS, constants
from .contexts import CELL, CONTEXTS, KNOWN, MAGNITUDE, RETIRED, Grid, clipped, network
from .rans import Stream, signed_values
from .tables import Table, to_symbols

LARGEST_INDEX = 16383
BAND_EDGES = (0, 3, 7, 12, 18, 25, 33, 42, 52, 64, 78, 95, 115, 138, 162, MAPS)
BANDS = len(BAND_EDGES) - 1
ROWS = MAPS + BANDS  # a row of the model is a map, or at MAPS + b the flags of band b

# The trellis. A weight's level is an even multiple of the step in an even state, and an odd
# multiple or zero in an odd one; its index ⌈|level| / 2⌉ is coded, and moves the state by parity.
NEXT_STATE = np.array([[0, 2], [5, 7], [1, 3], [6, 4], [2, 0], [4, 6], [3, 1], [7, 5]])
STATE_GROUP = np.array([0, 2, 1, 2, 1, 2, 1, 2])  # which third of the table a state uses

_OFFSET_PRIOR = np.array([[90, 40, 28, 28, 16, 16, 9, 9, 5, 5, 3, 3, 2, 2, 1, 1]]) * 256
OFFSETS = np.array([0, 0, -1, 1, -2, 2, -3, 3, -4, 4, -6, 6, -8, 8, -11, 11])
"""A map's mode is 0 if it is absent, and otherwise picks the offset added to its contexts."""

Visit = Callable[[int, Integers, Integers], Integers]


def scan(grid: Grid, present: Mask, visit: Visit, end_band: Callable[[], None]) -> None:
    """Walk the passes in order, with `visit(row, cells, contexts)` giving each pass's outcome.

    For a map that is the magnitudes of its levels, as 2 × symbol − oddness; for flags, 0 or 1.
    """
    contexts_of = network("weights")
    mixing = (constants()["weights_mixing"] / 128).astype(np.float32)
    coded = np.flatnonzero(present)
    history = np.zeros((len(coded), grid.size), np.float32)
    cells = np.zeros((grid.size, CELL), np.float32)
    current = np.zeros(grid.size, np.float32)
    playing = list(grid.halves)
    for band, edges in enumerate(pairwise(BAND_EDGES)):
        first, last = np.searchsorted(coded, edges)
        if first == last:
            continue
        rows = [MAPS + band, *coded[first:last]]
        weights = mixing[rows][:, :, coded[:last]]
        earlier = weights[:, :, :first].reshape(3 * len(rows), first) @ history[:first]
        for index, row in enumerate(rows):
            features = earlier[3 * index : 3 * index + 3]
            now = first + index - 1
            if index > 1:
                features += weights[index, :, first:now] @ history[first:now]
            np.floor(features, out=features).clip(np.float32(-1024), np.float32(1023), out=features)
            cells[:, 0], cells[:, 1], cells[:, 2] = features
            cells[:, 3] = current
            for half, where in enumerate(playing):
                if not len(where):
                    continue
                outcome = visit(row, where, contexts_of(cells, grid, where, row, half))
                if index:
                    history[now][where] = magnitudes = MAGNITUDE[outcome]
                    cells[:, 3][where] = magnitudes + KNOWN
                else:
                    cells[:, 3][where] = np.where(outcome, KNOWN, RETIRED)
                    current[where[outcome == 0]] = RETIRED
                    playing[half] = where[outcome != 0]
        end_band()


def last_bands(levels: Integers) -> Integers:
    """For each patch, how many bands it takes to hold all its nonzero levels."""
    counts = np.zeros(levels.shape[1], np.uint8)
    for band, (first, last) in enumerate(pairwise(BAND_EDGES)):
        counts[levels[first:last].any(axis=0)] = band + 1
    return counts


def weight_table() -> Table:
    return Table(constants()["weights_prior"])


def flag_table() -> Table:
    return Table(constants()["flags_prior"])


def code_modes(stream: Stream, modes: Integers) -> Integers:
    table = Table(_OFFSET_PRIOR)
    coded = []
    for first, last in pairwise(BAND_EDGES):
        coded.append(stream.symbols(table, np.zeros(last - first, np.int64), modes[first:last]))
        table.adapt()
    return np.concatenate(coded)


class WeightCoder:
    """Codes `levels` (MAPS × patches) in two stages: `code_symbols`, and later `code_values`."""

    def __init__(self, grid: Grid, modes: Integers, levels: Integers | None) -> None:
        self._grid, self._modes = grid, modes
        self._writing = levels is not None
        self._levels = np.zeros((MAPS, grid.size), np.int16) if levels is None else grid.pad(levels)
        self._symbols = np.zeros((MAPS, grid.size), np.uint8)
        self._odd = np.zeros((MAPS, grid.size), np.uint8)

    def code_symbols(self, stream: Stream) -> Mask:
        """Returns which patches have a nonzero level."""
        weights, flags = weight_table(), flag_table()
        states = np.zeros(self._grid.size, np.int64)
        bands = last_bands(self._levels) if self._writing else np.zeros(self._grid.size, np.uint8)
        table_starts, moves = STATE_GROUP * CONTEXTS, NEXT_STATE.ravel()

        def visit(row: int, where: Integers, contexts: Integers) -> Integers:
            if row >= MAPS:
                more = (bands[where] > row - MAPS).view(np.uint8)
                return stream.symbols(flags, clipped(contexts), more)
            state = states[where]
            contexts = clipped(contexts + OFFSETS[self._modes[row]]) + table_starts[state]
            known = where  # a reader ignores it
            if self._writing:
                known = to_symbols((np.abs(self._levels[row][where]) + 1) >> 1)
            self._symbols[row][where] = symbols = stream.symbols(weights, contexts, known)
            self._odd[row][where] = odd = state & (symbols > 0)
            states[where] = moves[2 * state + (symbols & 1)]
            return 2 * symbols - odd

        def end_band() -> None:
            weights.adapt()
            flags.adapt()

        scan(self._grid, self._modes > 0, visit, end_band)
        return np.asarray(self._symbols.any(axis=0))[self._grid.inside]

    def code_values(self, stream: Stream) -> Integers:
        """Returns the levels."""
        for row in np.flatnonzero(self._modes):
            where = np.flatnonzero(self._symbols[row] > 0)
            known = self._levels[row][where]
            indices = signed_values(
                stream, self._symbols[row][where], np.sign(known) * ((np.abs(known) + 1) >> 1)
            )
            if np.abs(indices).max(initial=0) > LARGEST_INDEX:
                raise damaged("a weight is out of range")
            self._levels[row][where] = 2 * indices - np.sign(indices) * self._odd[row][where]
        return self._grid.crop(self._levels)
