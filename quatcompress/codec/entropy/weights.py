"""Coding the weight maps: one map for each basis patch, one weight in it for each image patch.

Maps are coded in a fixed order, each in two chequerboard passes. They are grouped in bands, and
before each band every patch still in play says whether it has any weight left.
"""

from itertools import pairwise

import numpy as np

from ..arrays import Integers
from ..models.constants import BAND_EDGES, CONTEXTS, HINTS, MAPS, NEXT_STATE, OFFSETS, STATE_GROUP
from ..models.trained import Model
from .contexts import CELL, KNOWN, MAGNITUDE, RETIRED, Grid, clipped, predict
from .rans import Stream, Writer
from .tables import Table

MODE_PRIOR = np.array([[90, 40, 28, 28, 16, 16, 9, 9, 5, 5, 3, 3, 2, 2, 1, 1]]) * 256
_MIXED = [0, 1, 2, 4, 5, 6, 7]  # the numbers of a cell that the mixing gives


def _code_modes(stream: Stream, modes: Integers) -> Integers:
    table = Table(MODE_PRIOR)
    coded = []
    for first, last in pairwise(BAND_EDGES):
        coded.append(stream.symbols(table, np.zeros(last - first, np.int64), modes[first:last]))
        table.adapt()
    return np.concatenate(coded)


def last_bands(magnitudes: Integers) -> Integers:
    """For each patch, how many bands it takes to hold all its nonzero weights."""
    counts = np.zeros(magnitudes.shape[1], np.uint8)
    for band, (first, last) in enumerate(pairwise(BAND_EDGES), 1):
        np.maximum(counts, (magnitudes[first:last].max(axis=0) > 0) * np.uint8(band), out=counts)
    return counts


def scan_weights(
    stream: Stream,
    model: Model,
    modes: Integers,
    hints: Integers,
    magnitudes: Integers,
    contexts: Integers,
) -> None:
    """Code the maps' `modes` and `magnitudes` (MAPS × patches), both bytes, in place.

    A magnitude is 2 × its symbol, less 1 for an odd level. `hints` is HINTS × rows × columns. A
    writer also sets, in `contexts` (ROWS × patches), the context of everything that it codes,
    without the map's offset.
    """
    modes[:] = _code_modes(stream, modes)
    grid = Grid(*hints.shape[1:])
    patch_at = grid.pad(np.arange(magnitudes.shape[1])[None])[0]
    weights, flags = Table(model.weights_prior), Table(model.flags_prior)
    present, lengths = np.flatnonzero(modes), last_bands(magnitudes)
    # The hints, and then each present map's features.
    history = np.zeros((HINTS + len(present), grid.size), np.float32)
    history[:HINTS] = grid.pad(hints)
    mixing = model.mixing[:, :, [*range(MAPS, MAPS + HINTS), *present]] / np.float32(128)
    cells = np.zeros((grid.size, CELL), np.float32)
    resting, states = np.zeros((2, grid.size), np.int64)
    playing = list(grid.halves)

    for band, edges in enumerate(pairwise(BAND_EDGES)):
        first, last = np.searchsorted(present, edges)
        if first == last:
            continue
        rows, old = [MAPS + band, *present[first:last]], HINTS + first
        earlier = mixing[rows, :, :old].reshape(-1, old) @ history[:old]
        for index, row in enumerate(rows):
            now = old + max(index - 1, 0)
            mixed = earlier[7 * index : 7 * index + 7] + mixing[row, :, old:now] @ history[old:now]
            cells[:, _MIXED] = np.floor(mixed).clip(np.float32(-1024), np.float32(1023)).T
            cells[:, 3] = resting
            for half, where in enumerate(playing):
                outputs, patch = (
                    predict(model.weights, cells, grid, where, row, half),
                    patch_at[where],
                )
                if isinstance(stream, Writer):
                    contexts[row, patch] = clipped(outputs)
                if row >= MAPS:
                    more = stream.symbols(
                        flags, clipped(outputs), (lengths[patch] > band).view("u1")
                    )
                    cells[where, 3] = np.where(more, KNOWN, RETIRED)
                    resting[where[more == 0]], playing[half] = RETIRED, where[more != 0]
                    continue
                state = states[where]
                chosen = clipped(outputs + OFFSETS[modes[row]]) + CONTEXTS * STATE_GROUP[state]
                symbols = stream.symbols(weights, chosen, (magnitudes[row, patch] + 1) >> 1)
                if not isinstance(stream, Writer):
                    magnitudes[row, patch] = 2 * symbols - (state & (symbols > 0))
                states[where] = NEXT_STATE[state, symbols & 1]
                history[now, where] = features = MAGNITUDE[magnitudes[row, patch]]
                cells[where, 3] = features + KNOWN
        weights.adapt()
        flags.adapt()
