"""Which axes of an array are the picture. Where its shape leaves doubt, the user has to say."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import QuatcompressError
from .formats.base import check_frame
from .read_options import ReadOptions

_MOST_CHANNELS = 4  # colour and alpha, or a quaternion's parts


def picture_in(array: NDArray[Any], options: ReadOptions, warnings: list[str]) -> NDArray[Any]:
    """The chosen frame, as height × width, or × bands."""
    axis, shape = options.channel_axis, array.shape
    # Frames of one band look like a picture of many, unless the last axis is the shortest.
    ends_in_width = array.ndim == 3 and shape[2] > _MOST_CHANNELS and shape[2] >= min(shape[:2])
    unexplained = ends_in_width and axis is None
    if array.ndim == 4 or (unexplained and options.frame is not None and not options.bands):
        if axis == 0:
            raise QuatcompressError("its first axis counts frames; give `channel_axis` 1, 2 or 3")
        frame = array[check_frame(options.frame, len(array))]
        axis = axis and axis % 4 - 1  # the same axis, among those that are left
        return picture_in(frame, options._replace(frame=None, channel_axis=axis), warnings)
    check_frame(options.frame, 1)
    if axis is not None and array.ndim == 3:
        if axis == 3:
            raise QuatcompressError(f"the array has shape {shape}; give `channel_axis` 0, 1 or 2")
        return np.moveaxis(array, axis, 2)
    remedy = "name its axis of channels with `channel_axis`, such as 0 if that is the first"
    if axis is None and array.ndim == 3 and shape[0] <= _MOST_CHANNELS < shape[2]:
        raise QuatcompressError(
            f"its shape is {shape}, so its channels seem to come first; {remedy}"
        )
    if unexplained and shape[0] < min(shape[1:]):
        read = f"{shape[0]} rows of {shape[1]} pixels, with {shape[2]} bands"
        warnings.append(f"it was read as {read}; {remedy}; or for a stack, give `frame=N`")
    return array
