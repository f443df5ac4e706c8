"""Entropy coding of the AC coefficients.

They are coded a subband at a time, in a fixed order, each in two chequerboard passes. Subbands are
grouped in bands. Before each band, every block that has not yet ended codes an end-of-block (EOB)
flag, which says whether it has any coefficient left.
"""

from itertools import pairwise

import numpy as np

from ..arrays import Integers
from ..models.constants import (
    BAND_EDGES,
    CONTEXTS,
    NEXT_STATE,
    OFFSETS,
    SIDE_PLANES,
    STATE_GROUP,
    SUBBANDS,
)
from ..models.trained import Model
from .contexts import CELL, KNOWN, MAGNITUDE, PAST_EOB, Grid, clipped, predict
from .rans import Stream, Writer
from .tables import Table

OFFSET_PRIOR = np.array([[90, 40, 28, 28, 16, 16, 9, 9, 5, 5, 3, 3, 2, 2, 1, 1]]) * 256
_MIXED = [0, 1, 2, 4, 5, 6, 7]  # the numbers of a cell that the mixing gives


def _code_offsets(stream: Stream, offset_codes: Integers) -> Integers:
    table = Table(OFFSET_PRIOR)
    coded = []
    for first, last in pairwise(BAND_EDGES):
        coded.append(
            stream.symbols(table, np.zeros(last - first, np.int64), offset_codes[first:last])
        )
        table.adapt()
    return np.concatenate(coded)


def end_of_block(magnitudes: Integers) -> Integers:
    """For each block, how many bands it takes to hold all its nonzero AC coefficients."""
    counts = np.zeros(magnitudes.shape[1], np.uint8)
    for band, (first, last) in enumerate(pairwise(BAND_EDGES), 1):
        np.maximum(counts, (magnitudes[first:last].max(axis=0) > 0) * np.uint8(band), out=counts)
    return counts


def scan_ac(
    stream: Stream,
    model: Model,
    offset_codes: Integers,
    side_info: Integers,
    magnitudes: Integers,
    contexts: Integers,
) -> None:
    """Code the subbands' `offset_codes` and `magnitudes` (SUBBANDS × blocks), in place.

    A magnitude is 2 × its symbol, less 1 for an odd quantised value. `side_info` is SIDE_PLANES ×
    rows × columns. A writer also stores each symbol's context, without the subband's offset, in
    `contexts` (MODEL_ROWS × blocks).
    """
    offset_codes[:] = _code_offsets(stream, offset_codes)
    grid = Grid(*side_info.shape[1:])
    block_at = grid.pad(np.arange(magnitudes.shape[1])[None])[0]
    ac, eob_flags = Table(model.ac_prior), Table(model.eob_prior)
    present, eob = np.flatnonzero(offset_codes), end_of_block(magnitudes)
    # The side information, and then each present subband's features.
    history = np.zeros((SIDE_PLANES + len(present), grid.size), np.float32)
    history[:SIDE_PLANES] = grid.pad(side_info)
    mixing = model.mixing[:, :, [*range(SUBBANDS, SUBBANDS + SIDE_PLANES), *present]] / np.float32(
        128
    )
    cells = np.zeros((grid.size, CELL), np.float32)
    resting, states = np.zeros((2, grid.size), np.int64)
    before_eob = list(grid.halves)

    for band, edges in enumerate(pairwise(BAND_EDGES)):
        first, last = np.searchsorted(present, edges)
        if first == last:
            continue
        rows, old = [SUBBANDS + band, *present[first:last]], SIDE_PLANES + first
        earlier = mixing[rows, :, :old].reshape(-1, old) @ history[:old]
        for index, row in enumerate(rows):
            now = old + max(index - 1, 0)
            mixed = earlier[7 * index : 7 * index + 7] + mixing[row, :, old:now] @ history[old:now]
            cells[:, _MIXED] = np.floor(mixed).clip(np.float32(-1024), np.float32(1023)).T
            cells[:, 3] = resting
            for half, where in enumerate(before_eob):
                outputs, block = (predict(model.ac, cells, grid, where, row, half), block_at[where])
                if isinstance(stream, Writer):
                    contexts[row, block] = clipped(outputs)
                if row >= SUBBANDS:
                    more = stream.symbols(
                        eob_flags, clipped(outputs), (eob[block] > band).view("u1")
                    )
                    cells[where, 3] = np.where(more, KNOWN, PAST_EOB)
                    resting[where[more == 0]], before_eob[half] = PAST_EOB, where[more != 0]
                    continue
                state = states[where]
                chosen = (
                    clipped(outputs + OFFSETS[offset_codes[row]]) + CONTEXTS * STATE_GROUP[state]
                )
                symbols = stream.symbols(ac, chosen, (magnitudes[row, block] + 1) >> 1)
                if not isinstance(stream, Writer):
                    magnitudes[row, block] = 2 * symbols - (state & (symbols > 0))
                states[where] = NEXT_STATE[state, symbols & 1]
                history[now, where] = features = MAGNITUDE[magnitudes[row, block]]
                cells[where, 3] = features + KNOWN
        ac.adapt()
        eob_flags.adapt()
