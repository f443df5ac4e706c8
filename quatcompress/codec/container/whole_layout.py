"""The whole-image layout: a solver's X = P G Qᵀ, with all three factors quantised."""

import struct
from typing import NamedTuple

import numpy as np

from ...errors import damaged
from ...imaging.picture import Samples, to_pixels
from ...linalg.quaternion import Array, matmul_real, real_matmul
from ..arrays import Floats, Integers
from ..entropy.rans import Reader, Stream, Writer, signed_values
from ..entropy.tables import Table, to_symbols
from ..kernels.table import kernels
from ..models.constants import CONTEXTS
from ..models.trained import FORMAT_1, model

_HEAD = struct.Struct("<IIId")  # rank, the frames' widths p and q, the core's step
MOST_NUMBERS = 1 << 26
_NUMBERS_PER_LANE = 4096
_BYTES_PER_LANE = 100
DIFFERENCED = CONTEXTS  # added to a row's context when it is coded as differences


class Whole(NamedTuple):
    """The image is P̂ (step · core) Q̂ᵀ, where P̂ and Q̂ have these rows, normalised, as columns."""

    rank: int
    step: float
    left: Integers  # p × height
    right: Integers  # q × width
    core: Integers  # p × 3q


def unit_columns(rows: Integers) -> Array:
    columns = rows.T.astype(np.float64)
    unit: Array = columns / np.maximum(np.linalg.norm(columns, axis=0), 1)
    return unit


def reconstruct(whole: Whole, depth: int) -> Samples:
    left, right = unit_columns(whole.left), unit_columns(whole.right)
    pixels = np.zeros((len(left), len(right), 3), f"uint{depth}")
    if whole.core.size:
        wide = matmul_real(
            np.multiply(whole.core, whole.step).reshape(len(whole.left), -1, 3), right.T
        )
        rows = max((1 << 18) // len(right), 1)
        for first in range(0, len(left), rows):
            strip = real_matmul(left[first : first + rows], wide)
            pixels[first : first + rows] = to_pixels(strip, depth)
    return pixels


def symbol_bits() -> Floats:
    """What each (context, symbol) costs before the table has adapted."""
    return Table(model(FORMAT_1).dc_prior).signed_bits()


def cheapest_modes(rows: Integers) -> tuple[Integers, Floats]:
    """Each row's mode, and about how many bits it then takes."""
    bits = symbol_bits()
    modes, costs = np.zeros(len(rows), np.intp), np.zeros(len(rows))
    for index, row in enumerate(rows):
        forms = row, np.diff(row, prepend=0)
        counts = [np.bincount(to_symbols(np.abs(f)), minlength=bits.shape[1]) for f in forms]
        by_mode = np.ravel([bits @ count for count in counts])
        modes[index], costs[index] = by_mode.argmin(), by_mode.min()
    return modes, costs


def write(whole: Whole) -> bytes:
    modes = bytes(mode for block in whole[2:] for mode in cheapest_modes(block)[0].tolist())
    rows = zip(modes, (row for block in whole[2:] for row in block), strict=True)
    coded = [np.diff(row, prepend=0) if mode >= DIFFERENCED else row for mode, row in rows]
    writer = Writer()
    _code(writer, modes, coded)
    head = _HEAD.pack(whole.rank, len(whole.left), len(whole.right), whole.step)
    return (
        head
        + modes
        + writer.finish(
            sum(map(len, coded)) // _NUMBERS_PER_LANE, _BYTES_PER_LANE, kernels().rans_encode
        )
    )


def read(data: bytes, height: int, width: int, spent: dict[str, float]) -> Whole:
    if len(data) < _HEAD.size:
        raise damaged("its factor section is cut short")
    rank, p, q, step = _HEAD.unpack_from(data)
    short_side = min(height, width)
    fits = p <= min(height, 3 * width) and q <= min(width, 3 * height) and 1 <= rank <= short_side
    if not fits or not 0 < step < 1e9:
        raise damaged("its factor section has an impossible header")
    numbers = p * height + q * width + 3 * p * q
    if numbers > MOST_NUMBERS:
        raise damaged(f"its factors are past their cap of {MOST_NUMBERS} numbers")
    stream_at = _HEAD.size + 2 * p + q
    reader = Reader(data[stream_at:], numbers // _NUMBERS_PER_LANE, spent)
    modes = data[_HEAD.size : stream_at]
    if max(modes, default=0) >= 2 * DIFFERENCED:
        raise damaged("a factor has an impossible mode")

    shapes = (p, height), (q, width), (p, 3 * q)
    blocks = [np.zeros(shape, np.int64) for shape in shapes]
    rows = [row for block in blocks for row in block]
    for row, mode, values in zip(rows, modes, _code(reader, modes, rows), strict=True):
        row[:] = np.cumsum(values, dtype=np.int64) if mode >= DIFFERENCED else values
    reader.mark("factors")
    reader.finish()
    return Whole(rank, step, *blocks)


def _code(stream: Stream, modes: bytes, rows: list[Integers]) -> list[Integers]:
    table, symbols = Table(model(FORMAT_1).dc_prior), []
    for mode, row in zip(modes, rows, strict=True):
        contexts = np.full(len(row), mode % DIFFERENCED)
        symbols.append(stream.symbols(table, contexts, to_symbols(np.abs(row))).astype(np.uint8))
        table.adapt()
    return [signed_values(stream, *pair) for pair in zip(symbols, rows, strict=True)]
