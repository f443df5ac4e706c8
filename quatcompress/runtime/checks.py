"""Checks on the library's arguments."""

import math
from numbers import Integral, Real

from ..errors import QuatcompressError


def whole_number(name: str, value: object, lowest: int, highest: float = math.inf) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not lowest <= int(value) <= highest
    ):
        raise QuatcompressError(
            f"{name} is {value!r}; give a whole number {_span(lowest, highest)}"
        )
    return int(value)


def number(name: str, value: object, lowest: float, highest: float = math.inf) -> float:
    real = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(real) and lowest <= real <= highest):
        raise QuatcompressError(f"{name} is {value!r}; give a number {_span(lowest, highest)}")
    return real


def _span(lowest: float, highest: float) -> str:
    return f"of at least {lowest}" if highest == math.inf else f"from {lowest} to {highest}"
