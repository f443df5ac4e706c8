"""Trellis-coded quantisation: the levels with the least distortion plus rate, by Viterbi search.

Each patch is a path through its weights, in map order. All patches are searched at once.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..models.constants import (
    BAND_EDGES,
    BANDS,
    CONTEXTS,
    LARGEST_INDEX,
    MAPS,
    NEXT_STATE,
    OFFSETS,
    STATE_GROUP,
)
from .contexts import clipped
from .tables import ALPHABET, to_symbols

SHIFTS, TALLIES = 24, 32
_UNREACHED = np.float32(1e30)
# For each state, its two predecessors, the parity that leads from each, and that branch's cost row.
_FROM, _PARITY = np.divmod(np.argsort(NEXT_STATE.ravel(), kind="stable").reshape(-1, 2).T, 2)
_BRANCH = 2 * STATE_GROUP[_FROM] + _PARITY


class Costs(NamedTuple):
    """The first two are in squared steps."""

    weights: Floats  # (3, CONTEXTS, ALPHABET)
    flags: Floats  # (CONTEXTS, 2)
    shifted_bits: (
        Floats  # (3, ALPHABET, CONTEXTS + SHIFTS): at context + s, for an offset of s − 11
    )


class Wanted(NamedTuple):
    weights: Floats  # (MAPS, patches), in steps
    importance: Floats  # (groups, patches): what each squared error is multiplied by
    groups: Integers  # (MAPS,)


def search(
    wanted: Wanted, contexts: Integers, lengths: Integers, modes: Integers, costs: Costs
) -> tuple[Integers, Floats]:
    """The levels, with at most `lengths` bands in each patch, and some tallies for each map.

    A map's tallies are its bits at each of SHIFTS offsets, the distortion that it saves, and for
    magnitudes 1, 2 and more, first the sum of what the weights lie above them and then their count.
    """
    # In order of length, the patches still in play are always the first ones.
    order = np.argsort(BANDS - lengths, kind="stable")
    sizes = np.minimum(np.abs(wanted.weights).take(order, 1), np.float32(2 * LARGEST_INDEX))
    importance, contexts = wanted.importance.take(order, 1), contexts.take(order, 1)
    # Costs are counted against dropping every weight, so that a path may stop anywhere.
    paths: Floats = np.full((len(NEXT_STATE), len(order)), _UNREACHED)
    paths[0] = 0
    best = np.full(len(order), _UNREACHED)
    stop, states = np.zeros((2, len(order)), np.intp)
    trail: list[tuple[int, int, Mask, Integers]] = []

    def offer_stop(band: int, flag: Floats | float) -> None:
        totals = paths.min(axis=0) + flag
        better = np.flatnonzero(totals < best[: len(totals)])
        best[better], stop[better] = totals[better], band
        states[better] = paths[:, better].argmin(axis=0)

    for band, (first, last) in enumerate(pairwise(BAND_EDGES)):
        rows = first + np.flatnonzero(modes[first:last])
        if not len(rows):
            continue
        flags = costs.flags[contexts[MAPS + band, : paths.shape[1]]]
        offer_stop(band, flags[:, 0])
        playing = np.count_nonzero(lengths > band)
        paths = paths[:, :playing] + flags[:playing, 1]
        for row in rows.tolist():
            shifted = clipped(contexts[row, :playing].astype(np.intp) + OFFSETS[modes[row]])
            branches, levels = _branches(
                sizes[row, :playing], importance[wanted.groups[row], :playing], shifted, costs
            )
            arrivals = paths[_FROM] + branches[_BRANCH]
            trail.append((band, row, arrivals[1] < arrivals[0], levels))
            paths = np.minimum(arrivals[0], arrivals[1])
    offer_stop(BANDS, 0.0)

    found, tallies = np.zeros(sizes.shape, np.int16), np.zeros((MAPS, TALLIES), np.float32)
    for band, row, choices, levels in reversed(trail):
        where = np.flatnonzero(stop > band)
        arrival = choices[states[where], where].view(np.uint8), states[where]
        states[where] = state = _FROM[arrival]
        level = levels[2 * (state & 1) + _PARITY[arrival], where]
        patch, size = order[where], sizes[row, where]
        found[row, patch] = np.where(wanted.weights[row, patch] < 0, -level, level)
        entries = (STATE_GROUP[state] * ALPHABET + to_symbols((level + 1) >> 1)) * (
            CONTEXTS + SHIFTS
        )
        counts = np.bincount(entries + contexts[row, where])
        used, kinds = np.flatnonzero(counts), np.minimum(level, 3)
        tallies[row, :SHIFTS] = counts[used] @ costs.shifted_bits.take(
            used[:, None] + np.arange(SHIFTS)
        )
        tallies[row, SHIFTS] = (level * (2 * size - level)) @ importance[wanted.groups[row], where]
        tallies[row, SHIFTS + 1 : SHIFTS + 4] = np.bincount(kinds, size - level, 4)[1:]
        tallies[row, SHIFTS + 4 : SHIFTS + 7] = np.bincount(kinds, minlength=4)[1:]
    return found, tallies


def _branches(
    sizes: Floats, importance: Floats, contexts: Integers, costs: Costs
) -> tuple[Floats, Integers]:
    """The cost of the best index of each (state group, parity), as (6, n), and the level of each
    (oddness of state, parity), as (4, n).
    """
    branches, levels = np.empty((6, len(sizes)), np.float32), np.empty((4, len(sizes)), np.int16)
    for odd, groups, zero_below in ((0, (0, 1), 2.3), (1, (2,), 1.8)):
        below = np.minimum((sizes + odd) * 0.5, LARGEST_INDEX - 1).astype(np.int16)
        for parity, index in enumerate((((below + 1) & -2) * (sizes > zero_below), below | 1)):
            levels[2 * odd + parity] = level = np.maximum(2 * index - odd, 0)
            distortion = level * (level - 2 * sizes) * importance
            entry = contexts * ALPHABET + to_symbols(index)
            for group in groups:
                branches[2 * group + parity] = distortion + costs.weights[group].take(entry)
    return branches, levels
