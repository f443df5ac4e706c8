"""Trellis-coded quantisation: the levels with the least distortion plus rate, by Viterbi search.

Each patch is a path through its weights, in map order. All patches are searched at once.
"""

from itertools import pairwise

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..entropy.contexts import CONTEXTS, Grid, clipped
from ..entropy.tables import ALPHABET, to_symbols
from ..entropy.weights import (
    BAND_EDGES,
    BANDS,
    LARGEST_INDEX,
    NEXT_STATE,
    OFFSETS,
    ROWS,
    STATE_GROUP,
    flag_table,
    last_bands,
    scan,
    weight_table,
)
from ..models.constants import MAPS

BIT = 0.28  # the squared error, in steps, that one bit is worth
_FIRST_THRESHOLD = 1.1  # the first guess keeps weights above this many steps
_NONZERO_TAX = 0.3  # bits: a nonzero level also makes its neighbours' zeros dearer
_MAP_PRICE = 6  # bits
_CHUNK = 8192

# For each state, its two predecessors, the parity that leads from each, and that branch's cost row.
_ARRIVALS = np.argsort(NEXT_STATE.ravel(), kind="stable").reshape(-1, 2).T
_FROM, _PARITY = np.divmod(_ARRIVALS, 2)
_BRANCH = 2 * STATE_GROUP[_FROM] + _PARITY


def quantise(sizes: Floats, grid: Grid, passes: int) -> tuple[Integers, Integers]:
    """Levels for the weights' `sizes` (MAPS × patches, in steps), and each map's mode.

    A level's cost depends on its context, and so on other levels. Each pass takes the contexts
    from the one before, and the first from plain rounding.
    """
    levels = np.zeros(sizes.shape, np.int16)
    for row, size in enumerate(sizes):
        levels[row] = np.minimum(size + 0.5, LARGEST_INDEX) * (size > _FIRST_THRESHOLD)
    modes: Integers = np.array(levels.any(axis=1), np.int64)
    for index in range(passes):
        bands = last_bands(levels)
        contexts = _contexts(grid, levels, bands, modes > 0)
        if index:
            modes = _choose_modes(sizes, levels, contexts, modes > 0)
        for row in np.flatnonzero(modes).tolist():
            contexts[row] = clipped(contexts[row] + OFFSETS[modes[row]])
        for first in range(0, len(bands), _CHUNK):
            chunk = np.s_[:, first : first + _CHUNK]
            lengths = bands[chunk[1]]
            # In order of length, the patches still in play are always the first ones.
            order = np.argsort(BANDS - lengths, kind="stable")
            found = _search(
                sizes[chunk].take(order, 1),
                contexts[chunk].take(order, 1),
                lengths[order],
                modes > 0,
            )
            levels[chunk] = found.take(np.argsort(order), axis=1)
        del contexts
    return levels, modes


def _contexts(grid: Grid, levels: Integers, bands: Integers, present: Mask) -> Integers:
    """The context of every flag and weight, were `levels` (magnitudes) to be coded."""
    contexts = np.zeros((ROWS, grid.size), np.int8)
    padded, lengths = grid.pad(levels), grid.pad(bands[None])[0]

    def visit(row: int, where: Integers, found: Integers) -> Integers:
        contexts[row][where] = clipped(found)
        if row >= MAPS:
            return np.asarray(lengths[where] > row - MAPS, np.uint8)
        level: Integers = padded[row][where]
        return 2 * to_symbols((level + 1) >> 1) - (level & 1)

    scan(grid, present, visit, lambda: None)
    return grid.crop(contexts)


def _choose_modes(sizes: Floats, levels: Integers, contexts: Integers, present: Mask) -> Integers:
    """Each map's best context offset. A map that saves less than it costs is dropped."""
    bits = weight_table().signed_bits().reshape(3, CONTEXTS, ALPHABET)
    shifted = bits[:, clipped(np.arange(CONTEXTS) + OFFSETS[1:, None])].transpose(1, 0, 2, 3)
    shifted = shifted.reshape(len(shifted), -1)
    signalling = 2 + np.abs(OFFSETS[1:]) * 0.7
    modes = np.zeros(MAPS, np.int64)
    states = np.zeros(levels.shape[1], np.int64)
    bands = last_bands(levels)
    for band, (first, last) in enumerate(pairwise(BAND_EDGES)):
        where = np.flatnonzero(bands > band)
        for row in first + np.flatnonzero(present[first:last]):
            level, size, state = levels[row][where], sizes[row][where], states[where]
            symbols = to_symbols((level + 1) >> 1)
            entries = (STATE_GROUP[state] * CONTEXTS + contexts[row][where]) * ALPHABET + symbols
            states[where] = NEXT_STATE[state, symbols & 1]
            counts = np.bincount(entries, minlength=shifted.shape[1]).astype(np.float32)
            costs = shifted @ counts + signalling
            if (2 * size - level) @ level > BIT * (costs.min() + _MAP_PRICE):
                modes[row] = 1 + costs.argmin()
    return modes


def _branches(sizes: Floats, contexts: Integers, costs: Floats) -> tuple[Floats, Integers]:
    """For weights of shape (maps, n): the cost of the best index of each (state group, parity),
    as (maps, 6, n), and the level of each (oddness of state, parity), as (maps, 4, n).
    """
    branches = np.empty((len(sizes), 6, sizes.shape[1]), np.float32)
    levels = np.empty((len(sizes), 4, sizes.shape[1]), np.int16)
    entries = contexts.astype(np.intp) * ALPHABET
    for odd, groups, zero_below in ((0, (0, 1), 2.3), (1, (2,), 1.8)):
        below = np.minimum((sizes + odd) * 0.5, LARGEST_INDEX - 1).astype(np.int16)
        for parity, index in enumerate((((below + 1) & -2) * (sizes > zero_below), below | 1)):
            levels[:, 2 * odd + parity] = level = np.maximum(2 * index - odd, 0)
            distortion = np.square(sizes - level)
            entry = entries + to_symbols(index)
            for group in groups:
                np.add(distortion, costs[group].take(entry), out=branches[:, 2 * group + parity])
    return branches, levels


def _search(sizes: Floats, contexts: Integers, bands: Integers, present: Mask) -> Integers:
    """The best paths for patches sorted by `bands`, longest first. None grows past its `bands`."""
    bits = weight_table().signed_bits()
    bits[:, 1:] += _NONZERO_TAX
    weight_costs, flag_costs = (BIT * bits).reshape(3, -1), BIT * flag_table().bits()
    count = len(bands)
    # Costs are counted against dropping every weight, so that a path may stop anywhere.
    paths = np.full((len(NEXT_STATE), count), np.inf, np.float32)
    paths[0] = 0
    best = np.full(count, np.inf, np.float32)
    stop, states = np.zeros((2, count), np.intp)
    trail: list[tuple[int, int, Mask, Integers]] = []

    def offer_stop(band: int, flag: Floats | float) -> None:
        totals = paths.min(axis=0) + flag
        better = np.flatnonzero(totals < best[: len(totals)])
        best[better], stop[better] = totals[better], band
        states[better] = paths[:, better].argmin(axis=0)

    for band, (first, last) in enumerate(pairwise(BAND_EDGES)):
        rows = first + np.flatnonzero(present[first:last])
        if not len(rows):
            continue
        flags = flag_costs[contexts[MAPS + band, : paths.shape[1]]]
        offer_stop(band, flags[:, 0])
        playing = np.count_nonzero(bands > band)
        paths = paths[:, :playing] + flags[:playing, 1]
        if not playing:
            break
        weights = sizes[rows, :playing]
        branches, levels = _branches(weights, contexts[rows, :playing], weight_costs)
        branches -= np.square(weights)[:, None]
        for row, branch, level in zip(rows.tolist(), branches, levels, strict=True):
            arrivals = paths[_FROM]
            arrivals += branch[_BRANCH]
            trail.append((band, row, arrivals[1] < arrivals[0], level))
            paths = np.minimum(arrivals[0], arrivals[1])
    offer_stop(BANDS, 0.0)
    return _trace_back(trail, stop, states)


def _trace_back(
    trail: list[tuple[int, int, Mask, Integers]], stop: Integers, states: Integers
) -> Integers:
    found = np.zeros((MAPS, len(stop)), np.int16)
    sources, level_rows = _FROM.ravel(), (2 * (_FROM & 1) + _PARITY).ravel()
    for band, row, choices, levels in reversed(trail):
        width = choices.shape[1]
        where = np.flatnonzero(stop[:width] > band)
        state = states[where]
        arrival = state + len(NEXT_STATE) * choices.ravel()[state * width + where]
        found[row][where] = levels.ravel()[level_rows[arrival] * width + where]
        states[where] = sources[arrival]
    return found
