"""What the weights' contexts are told beforehand: where the means vary, and the steps."""

import numpy as np

from ..arrays import Integers
from ..models.constants import HINTS
from ..transform.steps import of_blocks
from .contexts import MAGNITUDE
from .tables import to_symbols


def hints(means: Integers, step_map: Integers | None, strip: range | None = None) -> Integers:
    """HINTS × rows × columns bytes, from the means' integers: of all the rows, or of a strip's."""
    if strip is not None:
        top = max(strip.start - 1, 0) // 2 * 2
        near = hints(
            means[:, top : strip.stop + 1],
            None if step_map is None else step_map[top // 2 : strip.stop // 2 + 1],
        )
        return near[:, strip.start - top : strip.stop - top]
    _, rows, columns = means.shape
    features = MAGNITUDE.take(2 * to_symbols(np.abs(means)))
    spread = np.zeros((HINTS - 1, rows + 2, columns + 2), np.uint16)
    inner = spread[:, 1:-1, 1:-1]
    for plane, (y, x) in enumerate(np.ndindex(2, 2)):
        inner[plane, y::2, x::2] = features[0, y::2, x::2]
    np.add(features[1], features[2], out=inner[4], dtype=np.uint16)
    spread = spread[:, :-2] + 2 * spread[:, 1:-1] + spread[:, 2:]
    spread = spread[:, :, :-2] + 2 * spread[:, :, 1:-1] + spread[:, :, 2:]
    found = np.zeros((HINTS, rows, columns), np.uint8)
    found[:4], found[4] = spread[:4] >> 2, spread[4] >> 5
    if step_map is not None:
        found[5] = 8 * of_blocks(step_map, rows, columns)
    return found
