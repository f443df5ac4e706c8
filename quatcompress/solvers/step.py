"""One entry of a solve's history, and why a solve ends. Importing this does not load NumPy."""

from dataclasses import dataclass
from typing import Literal

StopReason = Literal["exact", "tolerance", "max_iter", "returned"]
"""The last is for a result that was not made by one of our methods."""


@dataclass(frozen=True)
class Step:
    """One iteration, and the `time` in seconds since the solve began.

    The residual is the norm of the real part of the iterate that has rank r. The error is ‖A − X‖
    for the pure part X of the iterate. Reports from before release 0.5 lack it.
    """

    phase: str
    residual: float
    time: float
    error: float | None = None
