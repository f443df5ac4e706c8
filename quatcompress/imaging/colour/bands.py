"""Choosing the colour, and any alpha, from any number of bands."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import QuatcompressError
from ..data_range import Extent
from ..decoded import Decoded
from ..metadata.scientific import for_new_samples
from ..picture import Samples, to_pixels
from ..read_options import DataRange, ReadOptions, WantedDepth

_ROUNDING = 1e-12


def with_chosen_bands(decoded: Decoded, options: ReadOptions, warnings: list[str]) -> Decoded:
    """With samples of one band or three, and any alpha taken out of them."""
    assert decoded.samples is not None
    samples = decoded.samples if decoded.samples.ndim == 3 else decoded.samples[..., None]
    four_parts = decoded.own_units and samples.shape[2] == 4 and not options.bands
    if four_parts and (decoded.quaternion or not samples[..., 0].any()):
        return with_chosen_bands(_pure_part(decoded, samples, warnings), options, warnings)
    count, alpha, changed = samples.shape[2], decoded.alpha, decoded.changed
    colours = [band for band in range(count) if band != decoded.alpha_band]
    chosen = list(options.bands or colours[: 3 if len(colours) >= 3 else 1])
    if max(chosen) >= count:
        raise QuatcompressError(
            f"there is no band {max(chosen)}: it has {count}; give `bands` from 0 to {count - 1}"
        )
    if not options.bands and len(chosen) < len(colours):
        _leave_out_the_rest(count, chosen, decoded.own_units, options, warnings)
        changed = True
    if decoded.alpha_band is not None and decoded.alpha_band not in chosen:
        alpha = _as_alpha(samples[..., decoded.alpha_band], decoded.white)
    if chosen != list(range(count)):
        samples = samples[..., chosen]
    if chosen != colours:
        decoded = replace(decoded, metadata=for_new_samples(decoded.metadata, warnings))
    if options.bands and chosen != colours:  # the file's colour space is not that of these bands
        decoded = replace(decoded, metadata=replace(decoded.metadata, icc=None, colour_tags={}))
    return replace(decoded, samples=samples, alpha=alpha, changed=changed, grey=len(chosen) == 1)


def _pure_part(decoded: Decoded, parts: NDArray[Any], warnings: list[str]) -> Decoded:
    """Of a quaternion matrix. A real part that is only rounding error counts as none."""
    largest = max(map(abs, Extent.of(parts[..., 0]))) if decoded.quaternion else 0
    real_norm = 0.0
    if largest > 0 and largest > _ROUNDING * max(map(abs, Extent.of(parts))):
        real_norm = largest * float(np.linalg.norm(parts[..., 0] / largest))
        warnings.append(
            f"its real part, of norm {real_norm:.6g}, counts toward the error and the bound; "
            "PSNR and SSIM are of the pure part"
        )
    if parts.dtype == np.uint8:
        warnings.append(
            "its first band is zero, so it was read as a pure quaternion matrix; "
            "if it is RGBA, give `bands=[0,1,2]`"
        )
    return replace(decoded, samples=parts[..., 1:], real_norm=real_norm, changed=real_norm > 0)


def _leave_out_the_rest(
    count: int, kept: list[int], array: bool, options: ReadOptions, warnings: list[str]
) -> None:
    if options.depth is WantedDepth.EXACT:
        raise QuatcompressError(
            f"`lossless` cannot keep all of its {count} bands; pick three, or one, with `bands`"
        )
    read = ",".join(map(str, kept))
    quaternion = (
        "; if it is a quaternion matrix with the real part first, give `bands=[1,2,3]` for its "
        "pure part, or in Python, quatcompress.qsvd(array) for all of it"
    ) * (array and count == 4)
    warnings.append(f"it has {count} bands, and was read as with `bands=[{read}]`{quaternion}")


def _as_alpha(band: NDArray[Any], white: float | None) -> Samples:
    if band.dtype == np.uint8 and white == 255:
        return band.copy()
    band = np.nan_to_num(band)
    opaque = white or _opaque_value(band)
    return to_pixels(band.clip(0, opaque), 16, DataRange(0, opaque))


def _opaque_value(alpha: NDArray[Any]) -> float:
    """For a type that has no white. GDAL writes 255 in most, and others use the type's range."""
    most = float(alpha.max())
    if alpha.dtype.kind == "f" and most < 2:  # resampling may overshoot
        return 1
    if most in (0, 255) or (alpha.dtype.kind != "f" and most == np.iinfo(alpha.dtype).max):
        return most or 1
    raise QuatcompressError(
        f"its {alpha.dtype} alpha reaches {most:g}, so what is opaque is unclear; save it as PNG"
    )
