"""Colour under alpha 0, which nobody sees, replaced with a smooth extension of the visible."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from .picture import Mask, Picture, Pixels, Samples, rescaled


def without_invisible(picture: Picture, exact: bool = False) -> Picture:
    """The same to look at, whatever was hidden. Its `visible` is set if anything was.

    With `exact`, hidden colour is left as it is, unless it is missing data.
    """
    if picture.alpha is None or picture.alpha.all() or (exact and not picture.has_holes):
        return picture
    visible, values = picture.alpha > 0, picture.values
    colour = extended(picture.colour, visible)
    if values is not None:
        ends, values = picture.data_range, values.astype(np.result_type(values, np.float32))
        values[~visible] = ends.low + ends.span * (colour[~visible] / (2**picture.depth - 1))
    return replace(picture, colour=colour, values=values, visible=visible)


def extended(colour: Samples, known: Mask) -> Samples:
    """`colour` where it is known, and elsewhere what a pyramid of its means gives."""
    if not known.any():
        return np.zeros_like(colour)
    if colour.itemsize > 1:  # what is made up needs no more than 8 bits
        return np.where(
            known[..., None], colour, rescaled(extended(rescaled(colour, 8), known), 16)
        )
    result = np.empty_like(colour)
    for channel in range(3):
        result[..., channel] = _filled(colour[..., channel] * known, known)
    return result


def _filled(plane: Pixels, known: Mask) -> Pixels:
    """`plane` is zero where it is not known."""
    from PIL import ImageFilter

    if known.all():
        return plane
    height, width = known.shape
    sums, counts = _sums_of_four(plane), _sums_of_four(known)
    means = ((sums + counts // 2) // np.maximum(counts, 1)).astype(np.uint8)
    coarse = Image.fromarray(_filled(means, counts > 0)).filter(ImageFilter.BoxBlur(1))
    fine = coarse.resize((width, height), Image.Resampling.BILINEAR, (0, 0, width / 2, height / 2))
    # Blurring carries the known edge a little way out, so that there is no step beside it.
    fine = Image.fromarray(np.where(known, plane, np.asarray(fine))).filter(ImageFilter.BoxBlur(1))
    return np.where(known, plane, np.asarray(fine))


def _sums_of_four(values: Pixels | Mask) -> NDArray[np.uint16]:
    sums = values[::2, ::2].astype(np.uint16)
    for part in (values[::2, 1::2], values[1::2, ::2], values[1::2, 1::2]):
        sums[: len(part), : part.shape[1]] += part
    return sums
