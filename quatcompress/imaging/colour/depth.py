"""From samples of any type to pixels of the wanted depth, saying what that loses."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import QuatcompressError
from .. import data_range
from ..data_range import DEEP_RANGE, is_uint16
from ..decoded import Decoded
from ..metadata.scientific import for_new_samples
from ..picture import DEEP_UNIT, Mask, Picture, Pixels, Samples, rescaled, to_levels, to_pixels
from ..read_options import BYTE_RANGE, DataRange, ReadOptions, WantedDepth
from . import profiles, tags, transfer
from .holes import holes_in

CURVE_ADDED = "its samples are linear light, and were given sRGB's curve first"


def from_samples(decoded: Decoded, options: ReadOptions, warnings: list[str]) -> Picture:
    """For `decoded.samples` of one band or three."""
    assert decoded.samples is not None
    samples, metadata = np.asarray(decoded.samples), decoded.metadata
    holes, grey = holes_in(decoded), samples.shape[2] == 1
    known = samples if holes is None else samples[~holes]
    deep, hdr = decoded.bits > 8 and samples.itemsize > 1, tags.is_hdr(metadata.colour_tags)
    depth = options.depth.bits_for(deep, hdr)
    curved = profiles.with_srgb_curve(metadata, grey) if deep else None
    if options.depth is WantedDepth.EXACT:
        ends, depth = _exact_range(decoded, samples)
        _check_alpha_is_kept(decoded.alpha, holes, depth)
    else:
        ends = _range(decoded, known, options.data_range, depth, hdr or bool(curved), warnings)
    if deep and depth == 8 and not decoded.own_units and options.depth is not WantedDepth.EXACT:
        warnings.append(scaled_warning(decoded.bits))

    alpha = decoded.alpha if decoded.alpha is None else rescaled(decoded.alpha, depth)
    if holes is not None:
        alpha = _clear_at(holes, alpha, depth)
        if samples.dtype.kind != "u" and options.depth is not WantedDepth.EXACT:
            # A value such as NaN must not reach the scaling.
            samples = np.where(holes[..., None], known.min(), samples)
    if decoded.white_is_zero:
        samples = (ends.low + ends.high) - samples.astype(np.result_type(samples, np.float32))
    if curved and depth == 8:
        samples, metadata = _with_srgb_curve(samples, ends), curved
        warnings.append(CURVE_ADDED)

    colour, values = _pixels(samples, ends, depth, decoded.white)
    if grey:
        colour = colour.repeat(3, axis=2)
        values = values if values is None else np.broadcast_to(values, colour.shape)
    return Picture(
        np.ascontiguousarray(colour),
        grey,
        alpha,
        metadata,
        values,
        data_range=ends,
        own_units=decoded.own_units and not (depth == 16 and is_uint16(known)),
        has_holes=holes is not None,
        real_norm=decoded.real_norm,
        changed=decoded.changed or (depth == 8 and _is_finer_than_8_bits(decoded.alpha)),
    )


def _range(
    decoded: Decoded,
    known: NDArray[Any],
    given: DataRange | None,
    depth: int,
    is_light: bool,
    warnings: list[str],
) -> DataRange:
    """16 bits often hold a sensor's fewer, unless the file says what light they stand for."""
    if given:
        return data_range.as_given(known, given, warnings)
    if not decoded.white and not is_uint16(known):
        return data_range.inferred(known, warnings)
    stated = DataRange(0.0, float(decoded.white or 65535))
    if not is_uint16(known) and known.max(initial=0) < stated.high / 16:  # such as labels
        data_range.warn_if_faint(known, stated, warnings)
    if not is_uint16(known) or is_light:
        return stated
    if depth == 16:
        data_range.warn_if_faint(known, stated, warnings)
        return stated
    if decoded.bits == 16 or not data_range.Extent.of(known).fills(stated):
        return data_range.inferred(known, warnings)
    return stated


def _exact_range(decoded: Decoded, samples: NDArray[Any]) -> tuple[DataRange, int]:
    """The range and the depth that keep every sample, those in holes too."""
    if samples.dtype.kind == "u" and samples.itemsize <= 2 and not decoded.floating:
        deep = is_uint16(samples) and decoded.bits > 8
        return DataRange(0.0, float(decoded.white or 65535)), 16 if deep else 8
    unit_floats = samples.dtype.kind == "f" and samples.max() == 1 and not decoded.own_units
    if not decoded.white and not unit_floats and data_range.holds_bytes(samples):
        return BYTE_RANGE, 8
    floating = decoded.floating or (samples.dtype.kind == "f" and not decoded.white)
    raise not_exact("floating-point samples" if floating else f"{decoded.bits}-bit integer samples")


def _check_alpha_is_kept(alpha: Samples | None, holes: Mask | None, depth: int) -> None:
    if alpha is not None and holes is not None and alpha[holes].any():
        raise not_exact("alpha as well as its missing data", "leave out `lossless`")
    if depth == 8 and _is_finer_than_8_bits(alpha):
        raise not_exact("alpha, which is finer than 8 bits")


def _clear_at(holes: Mask, alpha: Samples | None, depth: int) -> Samples:
    if holes.all():
        raise QuatcompressError("all of its data is missing; check the mask, or GDAL_NODATA")
    opaque = np.array(2**depth - 1, f"uint{depth}") if alpha is None else alpha
    return np.asarray(opaque * ~holes)


def _pixels(
    samples: NDArray[Any], ends: DataRange, depth: int, white: float | None
) -> tuple[Samples, NDArray[Any] | None]:
    """The pixels; and the samples too, unless each level of theirs has its own pixel value."""
    if samples.dtype == np.uint8 and ends == BYTE_RANGE:
        return rescaled(samples, depth), None
    if is_uint16(samples) and ends == DEEP_RANGE:
        samples = samples.astype(np.uint16, copy=False)
        return rescaled(samples, depth), samples if depth == 8 else None
    stated = white is not None and 1 < white < 2**depth and ends == (0, white)
    if samples.dtype.kind == "b" or samples.dtype in (np.float16, np.longdouble):
        samples = samples.astype(np.float64 if samples.itemsize > 2 else np.float32)
    return to_pixels(samples, depth, ends), None if stated else samples


def _is_finer_than_8_bits(alpha: Samples | None) -> bool:
    return alpha is not None and alpha.itemsize > 1 and bool((alpha % DEEP_UNIT).any())


def _with_srgb_curve(light: NDArray[Any], ends: DataRange) -> NDArray[Any]:
    """In the same range. Cut to 8 bits without a curve, shadows would band."""
    curved = np.empty(light.shape, np.float32)
    for row, into in zip(light, curved, strict=True):
        into[:] = ends.low + ends.span * transfer.from_linear(to_levels(row, ends) / 255)
    return curved


def scaled_warning(bits: int, in_full: bool = True) -> str:
    """`in_full` says whether all the bits can be read."""
    remedy = f"; add `depth=16` to keep {'them' if bits <= 16 else 'more'}" if in_full else ""
    return f"the input has {bits}-bit samples; they are scaled, and the output is 8-bit{remedy}"


def not_exact(samples: str, remedy: str = "leave out `lossless`, and add `depth=16`") -> Exception:
    return QuatcompressError(f"`lossless` cannot keep its {samples}; {remedy}")


def at_other_depth(picture: Picture, warnings: list[str]) -> Picture:
    """At 8 bits if it has 16, or the reverse. Linear light that is cut to 8 gets sRGB's curve."""
    picture = replace(picture, metadata=for_new_samples(picture.metadata, warnings))
    metadata = picture.depth > 8 and profiles.with_srgb_curve(picture.metadata, picture.grey)
    if not metadata:
        return picture.at_depth(8 if picture.depth > 8 else 16)
    warnings.append(CURVE_ADDED)
    table: Pixels = to_pixels(255 * transfer.from_linear(np.arange(65536) / 65535))
    return replace(picture.at_depth(8), colour=table[picture.colour], metadata=metadata)


def stretched(samples: NDArray[Any], white: int) -> Samples:
    """Samples from 0 to `white`, over the whole range of 16 bits. No two of them become one."""
    table = np.rint(np.arange(white + 1) * (65535 / white)).astype(np.uint16)
    return np.asarray(table[np.minimum(samples, white)])
