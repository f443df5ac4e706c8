"""Finding the pixels whose data is missing."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..decoded import Decoded
from ..picture import Mask

_HUGE = 1e30  # a value beyond this is the type's limit, which writers round to as few as six digits


def holes_in(decoded: Decoded) -> Mask | None:
    """By the file's mask, its no-data value or an array's mask. None if there are none."""
    assert decoded.samples is not None
    samples, holes = decoded.samples, np.False_ if decoded.holes is None else decoded.holes
    if np.ndim(masked := getattr(samples, "mask", False)):  # numpy.ma is slow to import
        holes = holes | np.any(masked, axis=2)
    if decoded.no_data is not None:
        holes = holes | _lacking_data(samples, decoded.no_data)
    return np.asarray(holes) if holes.any() else None


def _lacking_data(samples: NDArray[Any], no_data: float) -> Any:
    """Where all bands have the value; or any band, if it cannot be data, such as NaN or −9999."""
    if _HUGE < abs(no_data) < np.inf:
        marked = np.isclose(samples, np.float64(no_data), rtol=1e-5)
    else:  # a float is compared in the samples' own precision
        marked = np.isnan(samples) if np.isnan(no_data) else samples == no_data
    is_data = samples.dtype.kind == "u" or no_data == 0
    if not is_data and (others := samples[~marked]).size:
        is_data = others.min() < no_data < others.max()
    return marked.all(axis=2) if is_data else marked.any(axis=2)
