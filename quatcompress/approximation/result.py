"""What `approximate` returns."""

import io
import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ..imaging.formats.base import Factors
from ..imaging.formats.table import OUTPUTS, extension_of
from ..imaging.picture import Picture, Samples
from ..imaging.write import picture_bytes
from ..linalg.dense import QSVD
from ..linalg.frames import Framed
from ..linalg.quaternion import Array
from ..runtime import output_files
from ..runtime.blas import single_threaded
from ..runtime.threads import SERIAL, ThreadPool
from ..solvers.problem import Step


@dataclass(frozen=True, eq=False, repr=False)
class Approximation:
    """A pure matrix X near A, and how near. All norms are Frobenius norms."""

    pixels: Samples
    """X rounded and clipped to uint8, or to uint16 at a depth of 16."""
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
    """Of the pixels, in dB; infinite if they equal the input's."""
    ssim: float
    stored_numbers: int
    """What the smallest exact factored form of X holds."""
    compression_ratio: float
    """The image's samples over `stored_numbers`."""
    seconds: float
    history: tuple[Step, ...]
    warnings: tuple[str, ...]
    _source: Picture
    _framed: Framed
    _scale: float  # X is `_framed` times this power of two
    _terms: int
    _off_scale: tuple[str, ...] = ()

    def __repr__(self) -> str:
        height, width, _ = self.pixels.shape
        state = "" if self.converged else ", not converged"
        return (
            f"<Approximation {width}x{height}, {self.method}, rank {self.rank}: "
            f"error {self.error:.6g}, PSNR {self.psnr:.2f} dB{state}>"
        )

    def _repr_html_(self) -> str:
        """What Jupyter shows."""
        from .notebook import as_html

        return as_html(self)

    @cached_property
    def matrix(self) -> Array:
        """X: m×n×3, float64, unrounded. It is made when it is first read."""
        with single_threaded():
            return self._scaled().matrix()

    @cached_property
    def factors(self) -> QSVD:
        """X = U diag(s) V*. There are `rank` terms, or more if X is only nearly of that rank."""
        with single_threaded():
            left, values, right = self._framed.qsvd()
        return QSVD(left, values * self._scale, right).truncated(self._terms)

    def _scaled(self) -> Framed:
        return self._framed.with_core(self._framed.core * self._scale)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> list[str]:
        """Write X as the command line would, in the format that the extension names.

        Returns a warning for each thing that the format could not hold.
        """
        notes: list[str] = []
        destination = Path(path)
        output_files.check_destination(destination, overwrite=force)
        extension = extension_of(destination)
        notes += () if OUTPUTS[extension].holds_matrix else self._off_scale
        data = output_bytes(self, extension, notes, ThreadPool.of(None))
        output_files.store([output_files.File(destination, data, force)])
        return notes


def output_bytes(
    result: Approximation, extension: str, warnings: list[str], pool: ThreadPool = SERIAL
) -> bytes:
    """The result as a file, with its source's alpha and metadata."""
    if OUTPUTS[extension].holds_factors:
        factors = Factors(result._scaled(), result.rank, result.pixels)
        return OUTPUTS[extension].writer().write_factors(result._source, factors, warnings)
    values = result.matrix if OUTPUTS[extension].holds_matrix else None
    picture = replace(result._source, colour=result.pixels, values=values)
    return picture_bytes(picture, OUTPUTS[extension], warnings, pool)


def factor_bytes(result: Approximation) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, U=result.factors.U, s=result.factors.s, V=result.factors.V)
    return buffer.getvalue()
