"""What is measured of every result. Importing this does not load NumPy."""

import math
from dataclasses import dataclass
from typing import Annotated

from ..solvers.step import StopReason

MayBeInfinite = Annotated[float, math.inf]
"""JSON has null in place of infinity."""
MayBeUnknown = Annotated[float, math.nan]
"""JSON has null in place of NaN."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Figures:
    """How near a pure matrix X is to A. All norms are Frobenius norms.

    The API's results, the JSON and the CSV all have these fields. One that a stored report of an
    earlier release lacks must allow None.
    """

    method: str
    rank: int
    error: float
    """‖A − X‖."""
    relative_error: float
    residual: float
    """‖Re Y‖ for the last rank-r iterate Y."""
    rank_defect: float
    """‖X − π1(X)‖: how far X is from having the rank."""
    lower_bound: float
    """No pure matrix of this rank has a smaller error."""
    gap: float | None
    """error / lower_bound − 1, or None if the bound is zero."""
    converged: bool
    stop_reason: StopReason
    """"exact" (feasible by construction), "tolerance", "max_iter", or "returned"."""
    iterations: int
    psnr: MayBeInfinite
    """Of the pixels against the input as it was read, in dB; infinite if nothing was lost."""
    ssim: MayBeUnknown
    stored_numbers: int | None
    """What the smallest exact factored form of X holds."""
    compression_ratio: MayBeInfinite | None
    """The image's samples over `stored_numbers`."""
    data_range: tuple[float, float] | None = None
    """The input's values for black and white, to which `psnr` and `ssim` refer."""
