"""A solve's matrix and its figures, as plain data."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..imaging.picture import Picture, Samples
from ..imaging.read_options import DataRange
from ..linalg.dense import QSVD
from ..linalg.frames import Framed
from ..linalg.quaternion import Array
from ..runtime.blas import single_threaded
from ..solvers.problem import Step


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A pure matrix X near A, and how near. All norms are Frobenius norms."""

    pixels: Samples
    """X as a picture: scaled, clipped and rounded to uint8, or to uint16 at a depth of 16."""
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
    stop_reason: str
    """"exact" (feasible by construction), "tolerance" or "max_iter"."""
    iterations: int
    psnr: float
    """Of the pixels against the input as it was read, in dB; infinite if nothing was lost."""
    ssim: float
    data_range: tuple[float, float]
    """The input's values for black and white, to which `pixels`, `psnr` and `ssim` refer."""
    stored_numbers: int
    """What the smallest exact factored form of X holds."""
    compression_ratio: float
    """The image's samples over `stored_numbers`."""
    seconds: float
    history: tuple[Step, ...]
    warnings: tuple[str, ...]
    _source: Picture
    _framed: Framed
    _scale: float  # X is `_framed` times this
    _framed_range: DataRange  # the values of `_framed` that are black and white
    _terms: int
    _file: bytes | None = None  # the .qcz file that `pixels` are decoded from, if a size was given

    def __repr__(self) -> str:
        height, width, _ = self.pixels.shape
        state = "" if self.converged else ", not converged"
        return (
            f"<Approximation {width}x{height}, {self.method}, rank {self.rank}: "
            f"error {self.error:.6g}, PSNR {self.psnr:.2f} dB{state}>"
        )

    @cached_property
    def matrix(self) -> Array:
        """X: m×n×3, float64, unrounded. It is made when it is first read."""
        with single_threaded():
            return self._masked(self._framed.scaled(self._scale).matrix())

    @cached_property
    def factors(self) -> QSVD:
        """X = U diag(s) V*. There are `rank` terms, or more if X is only nearly of that rank."""
        with single_threaded():
            left, values, right = self._framed.qsvd()
        return QSVD(left, values * self._scale, right).truncated(self._terms)

    def _masked(self, array: Samples) -> Samples:
        """With a mask on the input's missing data, if it has any."""
        if not self._source.has_holes:
            return array
        return np.ma.array(array, mask=np.dstack([self._source.alpha == 0] * 3))

    @property
    def _picture(self) -> Picture:
        """X's pixels, with the source's alpha and metadata."""
        return replace(self._source, colour=np.asarray(self.pixels))
