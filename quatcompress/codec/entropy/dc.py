"""Entropy coding of the DC layer, as wavelet coefficients from the coarsest level to the finest."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Integers
from ..models.trained import Model
from ..transform.wavelet import LEVEL_KINDS, ORIENTATIONS, level_count
from .contexts import CELL, KNOWN, MAGNITUDE, Grid, clipped, predict
from .rans import Stream
from .tables import Table


def passes(symbols: Integers) -> Iterator[tuple[Floats, Grid, Integers, int, int, Integers]]:
    """Each pass as (cells, grid, cell indices, model row, half, flat indices into `symbols`).

    `symbols` (channels × rows × columns) must hold a pass's outcome before the next is asked for.
    A level's three subbands lie one above the other in a grid, with an empty row after each.
    """
    channels, rows, columns = symbols.shape
    plane = rows * columns
    places = np.arange(plane).reshape(rows, columns)
    flat = symbols.reshape(channels, plane)

    def feature(channel: int, at: Integers) -> Integers:
        return np.where(at >= 0, MAGNITUDE[2 * flat[channel][at]], 0)

    for level in reversed(range(level_count(rows, columns))):
        spacing = 2 << level
        height, width = -(-rows // spacing), -(-columns // spacing)
        grid = Grid(3 * (height + 1), width)
        own, parents = np.full((2, 3, height + 1, width), -1)
        for orientation, (dy, dx) in enumerate(ORIENTATIONS):
            subband = places[dy << level :: spacing, dx << level :: spacing]
            own[orientation, : len(subband), : subband.shape[1]] = subband
            above = places[dy * spacing :: 2 * spacing, dx * spacing :: 2 * spacing]
            above = above.repeat(2, axis=0).repeat(2, axis=1)[:height, :width]
            parents[orientation, : len(above), : above.shape[1]] = above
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


def scan_dc(stream: Stream, model: Model, symbols: Integers) -> Integers:
    """Code `symbols` (channels × rows × columns) in place, but for each channel's first.

    Returns their contexts.
    """
    table, flat = Table(model.dc_prior), symbols.reshape(-1)
    contexts = np.zeros(flat.shape, np.uint8)
    for cells, grid, where, row, half, places in passes(symbols):
        contexts[places] = found = clipped(predict(model.dc, cells, grid, where, row, half))
        flat[places] = stream.symbols(table, found, flat[places])
        if half:
            table.adapt()
    return contexts.reshape(symbols.shape)
