"""Choosing the integers of the means."""

import numpy as np

from ..arrays import Floats, Integers
from ..entropy.rans import Writer
from ..entropy.tables import Table, to_symbols
from ..kernels.table import kernels
from ..models.trained import Model

_BIT = 0.1  # the squared error, in steps, that one bit is worth
_FIRST_ROUNDING = 0.36


def quantise_means(coefficients: Floats, importance: Floats, model: Model, passes: int) -> Integers:
    """Round each coefficient, given in steps, up or down: whichever costs less with its bits.

    Each pass takes the contexts from the one before.
    """
    sizes = np.abs(coefficients)
    below = sizes.astype(np.int32)
    saving = (2 * (sizes - below.astype(np.float32)) - 1) * importance
    magnitudes = (sizes + np.float32(_FIRST_ROUNDING)).astype(np.int32)
    costs = _BIT * Table(model.means_prior).signed_bits()
    down, up = to_symbols(below), to_symbols(below + 1)
    for _ in range(passes):
        rows = kernels().scan_means(Writer(), model, to_symbols(magnitudes)) * np.int32(
            costs.shape[1]
        )
        magnitudes = below + (saving > costs.take(rows + up) - costs.take(rows + down))
    magnitudes[:, 0, 0] = np.rint(sizes[:, 0, 0])
    return np.where(coefficients < 0, -magnitudes, magnitudes)
