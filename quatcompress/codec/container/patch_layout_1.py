"""Format 1's patch section, read as an image of one strip and one step."""

import struct

import numpy as np

from ...errors import damaged
from ..entropy.rans import signed_values
from ..kernels.table import kernels
from ..models.constants import HINTS
from ..models.trained import FORMAT_1, model
from ..transform.basis import Basis
from ..transform.planes import patch_counts
from ..transform.quantised import Backdrops, Outline, Quantised, Strip
from ..transform.steps import STEP_UNIT, Steps
from .patch_streams import code_mean_symbols, read_rotations, read_weight_symbols, reader_for

# Step, the means' step, their channels and rotation, level shifts, filter gains, classes, twists.
_HEAD = struct.Struct("<IIB3b3b3BBH")


def read(data: bytes, height: int, width: int, spent: dict[str, float]) -> Quantised:
    if len(data) < _HEAD.size:
        raise damaged("its patch section is cut short")
    step, mean_step, channels, *triples, class_count, twist_count = _HEAD.unpack_from(data)
    if not step or not mean_step or channels not in (1, 3):
        raise damaged("its patch section has an impossible header")
    colours, twists = read_rotations(data[_HEAD.size :], class_count, twist_count)
    spent["basis"] = 8 * (colours.size + twists.size)
    rows, columns = patch_counts(height, width)
    reader = reader_for(data[_HEAD.size + colours.size + twists.size :], rows * columns, spent)

    trained, blank = model(FORMAT_1), np.zeros((3, rows, columns), np.int32)
    symbols = code_mean_symbols(reader, trained, blank, channels)
    no_hints = np.zeros((HINTS, rows, columns), np.uint8)
    modes, magnitudes, classes = read_weight_symbols(reader, trained, no_hints, class_count)
    means = signed_values(reader, symbols.ravel(), blank.ravel()).reshape(blank.shape)
    reader.mark("means")
    levels = kernels().join_levels(reader, magnitudes)
    reader.mark("weights")
    reader.finish()

    mean_colours, shifts, gains = np.reshape(triples, (3, 3))
    steps = Steps(step / STEP_UNIT, mean_step / STEP_UNIT)
    backdrops = Backdrops(np.zeros((0, 3), np.uint8), np.zeros((0, 0), np.uint8))
    return Quantised(
        Outline(height, width, trained, steps, mean_colours, means, backdrops, gains),
        [Strip(range(rows), Basis(colours, classes, twists), modes, levels, shifts)],
    )
