"""The calls into C. Each method has the signature of its twin, whose docstring says what it does.

The C allocates nothing, so outputs and scratch space are made here, and it checks their lengths.
"""

import numpy as np

from ...errors import damaged
from ..arrays import Floats, Integers, Mask, Pixels
from ..entropy.classes import class_prior
from ..entropy.rans import Reader, Stream, Writer
from ..entropy.search import TALLIES, Costs, Wanted
from ..entropy.step_map import step_prior
from ..entropy.weights import MODE_PRIOR, last_bands
from ..models.constants import MAPS, ROWS, SIDE
from ..models.trained import Model
from ..transform.basis import ANGLE_UNIT, colour_rotation
from ..transform.patches import Frame
from ..transform.planes import UNDO_COSINES, patch_counts
from ..transform.restoration import Window
from . import _native
from .packing import aligned, dense, packed

_DONE, _BAD_CALL, _ENDS_EARLY, _OUT_OF_RANGE = range(4)
_TABLE_WORDS = 16_000


class Compiled:
    def __init__(self, vector: bool) -> None:
        self._vector = vector

    def _run(self, name: str, *arguments: object) -> None:
        status = _native.run(self._vector, name, *arguments)
        if status == _ENDS_EARLY:
            raise damaged("its coded stream ends early")
        if status == _OUT_OF_RANGE:
            raise damaged("a weight is out of range")
        if status != _DONE:
            raise RuntimeError(f"the {name} kernel refused its arguments")

    def _scan(
        self, name: str, stream: Stream, most: int, before: list[object], after: list[object]
    ) -> None:
        """A kernel that reads from the stream, or writes at most `most` codes to it."""
        end = np.zeros(1, np.int64)
        if isinstance(stream, Reader):
            coder = len(stream.states), stream.states, len(stream.words), stream.next_word
            self._run(name, *before, *coder, stream.words, end, *after)
            stream.next_word = int(end[0])
        else:
            codes = np.empty(most, np.uint32)
            self._run(name, *before, 0, np.zeros(0, np.int64), most, 0, codes, end, *after)
            stream.codes.append(codes[: end[0]])

    def scan_means(self, stream: Stream, model: Model, symbols: Integers) -> Integers:
        channels, rows, columns = symbols.shape
        contexts = np.zeros(symbols.shape, np.uint8)
        cells = np.empty((3 * ((rows + 1) // 2) + 5, (columns + 1) // 2 + 2, 8), np.int16)
        before = [rows, columns, channels, symbols, contexts]
        after: list[object] = [*packed(model).means, np.empty(_TABLE_WORDS, np.int64), cells]
        self._scan("scan_means", stream, symbols.size + 200, before, after)
        return contexts

    def scan_weights(
        self,
        stream: Stream,
        model: Model,
        modes: Integers,
        hints: Integers,
        magnitudes: Integers,
        contexts: Integers,
    ) -> None:
        _, rows, columns = hints.shape
        count, size = rows * columns, (rows + 2) * (columns + 2)
        lengths = last_bands(magnitudes) if isinstance(stream, Writer) else np.zeros(count, "u1")
        before = [rows, columns, modes, dense(MODE_PRIOR, "u4"), dense(hints, "u1"), lengths]
        scratch = [
            np.empty(2 * _TABLE_WORDS, np.int64),
            np.empty(2 * size, np.int64),  # cells
            np.empty(5 * size, np.int32),  # each patch's progress
            np.empty((MAPS, size), np.uint32),  # history
            np.empty((count + 3, 8), np.int32),  # sums for the next row
            np.empty(count, np.int16),  # outcomes
            np.empty(3 * count, np.uint32),  # lists of cells
        ]
        after: list[object] = [magnitudes, contexts, *packed(model).weights, *scratch]
        self._scan("scan_weights", stream, ROWS * (count + 4), before, after)

    def code_classes(self, stream: Stream, classes: Integers, active: Mask, count: int) -> Integers:
        if count == 1:
            return np.zeros_like(classes)
        return self._hierarchy(stream, 0, classes * active, active, class_prior(count))

    def code_step_map(self, stream: Stream, levels: Integers) -> Integers:
        return self._hierarchy(stream, 1, levels, np.ones(levels.shape, bool), step_prior())

    def _hierarchy(
        self, stream: Stream, steps: int, given: Integers, active: Mask, prior: Integers
    ) -> Integers:
        values = np.array(given, np.uint8, order="C")
        before = [*values.shape, steps, prior.shape[1], values, dense(active, "?")]
        after: list[object] = [
            dense(prior, "u4"),
            np.empty(_TABLE_WORDS, np.int64),
            np.empty_like(values),
        ]
        self._scan("scan_hierarchy", stream, values.size + 7, before, after)
        return values

    def split_levels(self, writer: Writer, levels: Integers) -> Integers:
        count, used = levels.shape[1], np.zeros(1, np.int64)
        magnitudes, bits = np.empty(levels.shape, np.uint8), np.empty(14 * levels.size, np.uint8)
        places = np.empty(count, np.uint32)
        self._run("split_levels", count, dense(levels, "i2"), magnitudes, bits, used, places)
        writer.bits(bits[: used[0]].copy())
        return magnitudes

    def join_levels(self, reader: Reader, magnitudes: Integers) -> Integers:
        count, bits, used = magnitudes.shape[1], reader.unread_bits(), np.zeros(1, np.int64)
        levels, places = np.zeros(magnitudes.shape, np.int16), np.empty(count, np.uint32)
        self._run("join_levels", count, magnitudes, len(bits), bits, levels, used, places)
        reader.bits(bits[: used[0]])
        return levels

    def push(self, codes: Integers, states: Integers) -> Integers:
        words, first = np.empty(len(codes), np.uint16), np.zeros(1, np.int64)
        self._run("push", len(codes), codes, len(states), states, words, first)
        return words[first[0] :]

    def search(
        self, wanted: Wanted, contexts: Integers, lengths: Integers, modes: Integers, costs: Costs
    ) -> tuple[Integers, Floats]:
        levels, tallies = np.zeros(wanted.weights.shape, "i2"), np.zeros((MAPS, TALLIES), "f4")
        floats = dense(wanted.weights, "f4"), dense(wanted.importance, "f4")
        sizes = len(lengths), len(wanted.importance)
        coding = dense(wanted.groups, "u1"), contexts, lengths, modes
        self._run("search", *sizes, *floats, *coding, *costs, levels, tallies)
        return levels, tallies

    def compensate(
        self, wanted: Wanted, maps: Integers, luma: Floats, leaks: Floats, levels: Integers | None
    ) -> None:
        weights, importance, groups = wanted
        given = weights, dense(importance, "f4"), dense(groups, "u1"), dense(maps, "u1")
        known = (0, np.zeros(0, "i2")) if levels is None else (1, dense(levels, "i2"))
        floats = dense(luma, "f4"), dense(leaks, "f4")
        self._run("compensate", weights.shape[1], len(importance), *given, *floats, *known)

    def to_planes(self, pixels: Pixels) -> Floats:
        rows, columns = patch_counts(*pixels.shape[:2])
        planes = np.empty((3, SIDE * rows, SIDE * columns), np.float32)
        self._run("to_planes", rows, columns, *pixels.shape[:2], dense(pixels, "u1"), planes)
        return planes

    def to_pixels(self, planes: Floats) -> Pixels:
        pixels = np.empty((*planes.shape[1:], 3), np.uint8)
        self._run("to_pixels", planes.size // 3, dense(planes, "f4"), pixels)
        return pixels

    def lap(self, planes: Floats, matrix: Floats) -> None:
        self._run("lap", *_grid(planes), planes, dense(matrix.T, "f4"))

    def cosines(self, planes: Floats, matrix: Floats, first: int, last: int) -> Floats:
        rows, columns = _grid(planes)
        found = np.empty((3, SIDE * SIDE, (last - first) * columns), np.float32)
        self._run("cosines", rows, columns, first, last, planes, dense(matrix, "f4"), found)
        return found

    def project(self, frame: Frame, coefficients: Floats) -> Floats:
        weights = np.empty((MAPS, frame.steps.size), np.float32)
        self._run("project", *_frame(frame), dense(coefficients, "f4"), weights)
        return weights

    def expand(
        self,
        frame: Frame,
        levels: Integers,
        top: int,
        left: int,
        shifts: Integers,
        planes: Floats,
        busy: Floats,
        first: int,
    ) -> None:
        if levels.dtype != np.int16:
            rows, columns = frame.steps.shape
            levels, top, left = (
                dense(levels[:, top : top + rows, left : left + columns], "i2"),
                0,
                0,
            )
        window = *levels.shape[1:], top, left, levels
        tables = dense(shifts / 128, "f4"), UNDO_COSINES, frame.model.kinds
        self._run("expand", *_frame(frame), *window, *tables, busy.shape[1], first, planes, busy)

    def restore(
        self, model: Model, planes: Floats, guides: Floats, window: Window, gains: Floats
    ) -> Floats:
        result = np.empty((3, SIDE * window.rows, SIDE * window.columns), np.float32)
        lines = aligned((5, 6, 4 * window.columns + 28, 16), "f4")
        given = planes, dense(guides, "f4"), *window, dense(gains, "f4"), *packed(model).filter
        self._run("restore", *_grid(planes), *given, lines, result)
        return result


def _grid(planes: Floats) -> tuple[int, int]:
    return planes.shape[1] // SIDE, planes.shape[2] // SIDE


def _frame(frame: Frame) -> list[object]:
    model, basis, means, steps, scales = frame
    angles = basis.twists[:, 2] * ANGLE_UNIT
    return [
        *steps.shape,
        *(dense(array, "f4") for array in (means, steps, scales)),
        packed(model).slopes,
        packed(model).maps,
        *(len(basis.colours), dense(basis.classes, "u1"), colour_rotation(basis.colours)),
        *(len(angles), dense(basis.twists[:, :2], "u1")),
        dense(np.stack([np.cos(angles), np.sin(angles)], axis=1), "f4"),
    ]
