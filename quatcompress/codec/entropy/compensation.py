"""Moving luma's weights by a share of the errors that the search leaves in chroma's."""

import numpy as np

from ..arrays import Floats, Integers
from .search import Wanted

_DROPPED_BELOW = 1.4  # steps
_UNSETTLED = 0.5


def dropped_share(sizes: Floats) -> Floats:
    """About how much of a weight the quantiser leaves out, from its square in steps."""
    share: Floats = 1 / (1 + np.square(sizes * np.float32(_DROPPED_BELOW**-2)))
    return share


def compensate(
    wanted: Wanted, maps: Integers, luma: Floats, leaks: Floats, levels: Integers | None
) -> None:
    """Set the wanted luma to `luma` plus chroma's errors times their group's `leaks`.

    `maps` has each channel's by frequency. The errors are those of an earlier search's `levels`,
    or else what is likely dropped.
    """
    weights, importance, groups = wanted
    for own in maps[1:]:
        errors = weights[own]
        if levels is None:
            errors *= dropped_share(errors * errors * importance[groups[own]])
        else:
            errors -= levels[own]
            # The next search will drop the same weights, but may round others differently.
            errors *= 1 - np.float32(_UNSETTLED) * (levels[own] != 0)
        luma = luma + leaks[groups[own]] * errors
    weights[maps[0]] = luma
