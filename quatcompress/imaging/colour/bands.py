"""Choosing the colour from any number of bands, and finding where its data is missing."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import QuatcompressError
from ..decoded import Decoded
from ..picture import Mask, Samples, to_pixels
from ..read_options import DataRange, ReadOptions, WantedDepth

_HUGE = 1e30  # a value beyond this is the type's limit, which writers round to as few as six digits


def with_chosen_bands(decoded: Decoded, options: ReadOptions, warnings: list[str]) -> Decoded:
    """With samples of one band or three, and any alpha taken out of them."""
    assert decoded.samples is not None
    samples = decoded.samples if decoded.samples.ndim == 3 else decoded.samples[..., None]
    count, alpha, changed = samples.shape[2], decoded.alpha, decoded.changed
    colours = [band for band in range(count) if band != decoded.alpha_band]
    chosen = list(options.bands or colours[: 3 if len(colours) >= 3 else 1])
    if max(chosen) >= count:
        raise QuatcompressError(
            f"there is no band {max(chosen)}: it has {count}; give `bands` from 0 to {count - 1}"
        )
    if not options.bands and len(chosen) < len(colours):
        _leave_out_the_rest(samples.shape, chosen, decoded.own_units, options, warnings)
        changed = True
    if decoded.alpha_band is not None and decoded.alpha_band not in chosen:
        alpha = _as_alpha(samples[..., decoded.alpha_band], decoded.white)
    if chosen != list(range(count)):
        samples = samples[..., chosen]
    if options.bands and chosen != colours:  # the file's colour space is not that of these bands
        decoded = replace(decoded, metadata=replace(decoded.metadata, icc=None, colour_tags={}))
    return replace(decoded, samples=samples, alpha=alpha, changed=changed, grey=len(chosen) == 1)


def holes_in(samples: NDArray[Any], no_data: float | None) -> Mask | None:
    """The pixels of which any band is masked or has the value `no_data`, if there are any."""
    missing: Any = getattr(samples, "mask", np.False_)  # numpy.ma is slow to import
    if no_data is not None and _HUGE < abs(no_data) < np.inf:
        missing = np.isclose(samples, np.float64(no_data), rtol=1e-5)
    elif no_data is not None:  # a float is compared in the samples' own precision
        missing = np.isnan(samples) if np.isnan(no_data) else samples == no_data
    return np.asarray(missing.any(axis=2)) if missing.any() else None


def _leave_out_the_rest(
    shape: tuple[int, ...], kept: list[int], array: bool, options: ReadOptions, warnings: list[str]
) -> None:
    if array and shape[0] <= 4 < shape[2]:
        raise QuatcompressError(
            f"the array has shape {shape}, so its channels seem to come first; move them last "
            "with numpy.moveaxis, or pick bands with `bands`"
        )
    if options.depth is WantedDepth.EXACT:
        raise QuatcompressError(
            f"`lossless` cannot keep all of its {shape[2]} bands; pick three, or one, with `bands`"
        )
    read = ",".join(map(str, kept))
    warnings.append(f"it has {shape[2]} bands, and was read as with `bands=[{read}]`")


def _as_alpha(band: NDArray[Any], white: float | None) -> Samples:
    if band.dtype == np.uint8 and white == 255:
        return band.copy()
    opaque = 1.0 if band.dtype.kind == "f" else white or np.iinfo(band.dtype).max
    return to_pixels(np.nan_to_num(band).clip(0, opaque), 16, DataRange(0, opaque))
