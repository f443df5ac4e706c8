"""Coding the wavelet coefficients of the patches' mean colours, coarsest level first."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Integers
from ..models.constants import constants
from ..transform.wavelet import level_count
from .contexts import CELL, KNOWN, MAGNITUDE, Grid, clipped, network
from .rans import Stream
from .tables import ALPHABET, Table, to_symbols

LEVEL_KINDS = 4  # levels from the fourth on share their biases
_PHASES = ((0, 1), (1, 0), (1, 1))


def means_table() -> Table:
    return Table(constants()["means_prior"])


def passes(
    symbols: Integers, channels: int
) -> Iterator[tuple[Floats, Grid, Integers, int, int, Integers]]:
    """Each pass as (cells, grid, cell indices, model row, half, flat indices into `symbols`).

    `symbols` (3 × rows × columns) must hold a pass's outcome before the next pass is asked for.
    A level's three subbands lie one above the other in a grid, with an empty row after each.
    """
    _, rows, columns = symbols.shape
    plane = rows * columns
    places = np.arange(plane).reshape(rows, columns)
    flat = symbols.reshape(3, plane)

    def feature(channel: int, at: Integers) -> Floats:
        return np.where(at >= 0, MAGNITUDE[2 * flat[channel][at]], 0)

    for level in reversed(range(level_count(rows, columns))):
        spacing = 2 << level
        height, width = -(-rows // spacing), -(-columns // spacing)
        grid = Grid(3 * (height + 1), width)
        own, parents = np.full((2, 3, height + 1, width), -1)
        for band, (dy, dx) in enumerate(_PHASES):
            subband = places[dy << level :: spacing, dx << level :: spacing]
            own[band, : len(subband), : subband.shape[1]] = subband
            above = places[dy * spacing :: 2 * spacing, dx * spacing :: 2 * spacing]
            above = above.repeat(2, axis=0).repeat(2, axis=1)[:height, :width]
            parents[band, : len(above), : above.shape[1]] = above
        own, parents = grid.pad(np.stack([own, parents]) + 1) - 1
        for channel in range(channels):
            cells = np.zeros((grid.size, CELL), np.float32)
            cells[:, 0] = feature(channel, parents)
            for earlier in range(channel):
                cells[:, 1 + earlier] = feature(earlier, own)
            row = 3 * min(level, LEVEL_KINDS - 1) + channel
            for half, candidates in enumerate(grid.halves):
                where = candidates[own[candidates] >= 0]
                if len(where):
                    yield cells, grid, where, row, half, channel * plane + own[where]
                    cells[where, 3] = feature(channel, own[where]) + KNOWN


def code_mean_symbols(stream: Stream, coefficients: Integers, channels: int) -> Integers:
    """The magnitude symbols of the first `channels` planes; the others are zero."""
    symbols = to_symbols(np.abs(coefficients))
    flat = symbols.ravel()
    overall = Table(np.ones((1, ALPHABET), np.int64))
    symbols[:channels, 0, 0] = stream.symbols(
        overall, np.zeros(channels, np.int64), symbols[:channels, 0, 0]
    )
    table, contexts_of = means_table(), network("means")
    for cells, grid, where, row, half, places in passes(symbols, channels):
        contexts = clipped(contexts_of(cells, grid, where, row, half))
        flat[places] = stream.symbols(table, contexts, flat[places])
        if half:
            table.adapt()
    return symbols


def quantise_means(coefficients: Floats, bit: float) -> Integers:
    """Round each coefficient up or down, whichever costs less with a bit worth `bit`."""
    sizes = np.abs(coefficients).ravel()
    magnitudes = np.rint(sizes).astype(np.int32)
    symbols = to_symbols(magnitudes)
    costs, contexts_of = bit * means_table().signed_bits(), network("means")
    for cells, grid, where, row, half, places in passes(symbols.reshape(coefficients.shape), 3):
        contexts = clipped(contexts_of(cells, grid, where, row, half))
        choices = sizes[places].astype(np.int32) + np.array([[0], [1]])
        down, up = (sizes[places] - choices) ** 2 + costs[contexts, to_symbols(choices)]
        magnitudes[places] = choices[0] + (up < down)
        symbols[places] = to_symbols(magnitudes[places])
    signed: Integers = magnitudes.reshape(coefficients.shape) * np.sign(coefficients).astype(
        np.int32
    )
    return signed
