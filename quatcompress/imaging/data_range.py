"""Inferring which values stand for black and white. docs/inputs.md has the rules as a table."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import QuatcompressError
from ..runtime.limits import LARGEST_VALUE
from .read_options import BYTE_RANGE, DataRange, Span

DEEP_RANGE = DataRange(0.0, 65535.0)
_UNIT, _SIGNED_UNIT = DataRange(0.0, 1.0), DataRange(-1.0, 1.0)
_SENSOR_RANGES = (BYTE_RANGE, DataRange(0.0, 1023.0), DataRange(0.0, 4095.0))
_LEAST_FILL = 1 / 16  # values that span less of a range would have at most 16 levels at 8 bits
# Noise may carry a picture beyond its range. As shares of the span: the most that the excess may
# be in root mean square, and the least that the mean lies inside. Pure noise has a mean of 0.
_MOST_EXCESS, _LEAST_MEAN = 0.1, 0.02
_FURTHEST = 1e6  # spans beyond a given range. Further out, that range is surely a mistake
_FLOAT32_ROUNDING = 1e-6  # by which a span from numpy.ptp may fall short
_STRIP_SAMPLES = 1 << 18


class Extent(NamedTuple):
    """The least and the greatest of some values."""

    low: float
    high: float

    @classmethod
    def of(cls, values: NDArray[Any]) -> "Extent":
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
        if not np.isfinite([low, high]).all():
            raise QuatcompressError(
                "it holds NaN or infinity; replace them, or mark them as missing with a masked "
                "array or a TIFF's GDAL_NODATA tag"
            )
        if max(high, -low) > LARGEST_VALUE:
            raise QuatcompressError(f"it holds values above {LARGEST_VALUE:g}; scale it down")
        return cls(low, high)

    def within(self, ends: DataRange) -> bool:
        return ends.low <= self.low and self.high <= ends.high

    def fills(self, ends: DataRange) -> bool:
        """Whether there would be contrast to see. A flat picture has none to lose."""
        return self.low == self.high or self.high - self.low >= _LEAST_FILL * ends.span

    def reaches(self, ends: DataRange) -> bool:
        """Whether the brightest value is not dark, as it seldom is in a picture of that range."""
        return self.high > ends.high / 4 or self.low == self.high

    def __str__(self) -> str:
        return f"its values run from {self.low:.6g} to {self.high:.6g}"


def as_given(values: NDArray[Any], given: DataRange, warnings: list[str]) -> DataRange:
    """A span goes where it holds the values: from 0, around 0, or from the least of them."""
    extent = Extent.of(values)
    for low in (0.0, -given.span / 2, extent.low) if isinstance(given, Span) else ():
        if extent.within(DataRange(low, low + given.span * (1 + _FLOAT32_ROUNDING))):
            return DataRange(low, low + given.span)
    if max(extent.high - given.high, given.low - extent.low) / _FURTHEST > given.span:
        raise QuatcompressError(f"{extent}, far outside the range {given}; correct `data_range`")
    if values.size and not extent.within(given):
        warnings.append(f"{extent}; those outside the range {given} are clipped in the picture")
    return DataRange(*given)


def inferred(values: NDArray[Any], warnings: list[str]) -> DataRange:
    """The range of samples whose format states none. A guess gets a warning."""
    extent = Extent.of(values)
    found = _usual_range(values, extent)
    if found == DEEP_RANGE and is_uint16(values):
        return found
    if (
        found == BYTE_RANGE
        and extent.within(found)
        and extent.reaches(found)
        and not is_uint16(values)
    ):
        return found
    if found is None:
        flat = extent.low == extent.high
        found = DataRange(min(extent.low, 0), max(extent.high, 0)) if flat else DataRange(*extent)
    remedy = "give `data_range` if that is wrong"
    if is_uint16(values):
        remedy += ", or `depth=16` to keep the samples' own scale"
    warnings.append(f"{extent}, so the range was taken to be {found}; {remedy}")
    return found


def warn_if_faint(values: NDArray[Any], ends: DataRange, warnings: list[str]) -> None:
    """For samples that keep their type's range, however little of it they use."""
    if not (extent := Extent.of(values)).fills(ends):
        warnings.append(f"{extent}, but PSNR and SSIM refer to {ends}; see `data_range`")


def is_uint16(array: NDArray[Any]) -> bool:
    """In either byte order."""
    return array.dtype.kind == "u" and array.itemsize == 2


def holds_bytes(values: NDArray[Any]) -> bool:
    """Whether all are whole numbers from 0 to 255."""
    whole = (np.array_equal(strip, np.rint(strip)) for strip in _strips(values))
    return (values.dtype.kind != "f" or all(whole)) and Extent.of(values).within(BYTE_RANGE)


def _usual_range(values: NDArray[Any], extent: Extent) -> DataRange | None:
    if values.dtype.kind == "b":
        return _UNIT
    if values.dtype.kind != "f" or (not extent.within(_UNIT) and holds_bytes(values)):
        fitting = [ends for ends in (*_SENSOR_RANGES, DEEP_RANGE) if extent.within(ends)]
        return fitting[0] if fitting and extent.fills(fitting[0]) else None
    signed = [_SIGNED_UNIT] if extent.low < -0.5 else []
    unit = [] if signed and extent.within(_SIGNED_UNIT) else [_UNIT]  # noise would pass 1 as well
    for ends in (*unit, *signed, *filter(extent.reaches, (BYTE_RANGE, DEEP_RANGE))):
        if extent.fills(ends) and (extent.within(ends) or _overshoots(values, extent, ends)):
            return ends
    return None


def _overshoots(values: NDArray[Any], extent: Extent, ends: DataRange) -> bool:
    """Whether the values are a picture in that range, with noise that carries some outside it."""
    if max(extent.high, -extent.low) > _FURTHEST * ends.span:
        return False
    total = excess = 0.0
    for strip in _strips(values):
        shares = (strip.astype(np.float64) - ends.low) / ends.span
        total += float(shares.sum())
        excess += float(np.square(shares - shares.clip(0, 1)).sum())
    inside = _LEAST_MEAN < total / values.size < 1 - _LEAST_MEAN
    return inside and excess / values.size <= _MOST_EXCESS**2


def _strips(values: NDArray[Any]) -> list[NDArray[Any]]:
    return np.array_split(values, values.size // _STRIP_SAMPLES + 1)
