"""What `approximate` returns."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from ..approximation.figures import Figures
from ..approximation.other import Other, other_of
from ..approximation.result import Result
from ..approximation.saving import output_bytes
from ..imaging.formats.table import OUTPUTS, extension_of
from ..imaging.picture import Samples
from ..linalg.dense import QSVD
from ..linalg.quaternion import Array
from ..runtime import output_files
from ..runtime.keywords import build
from ..runtime.threads import ThreadPool
from ..solvers.step import Step

ImageLike = ArrayLike | QSVD | Image.Image | str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Approximation(Figures):
    """A pure matrix X near A, with the figures that say how near."""

    stored_numbers: int
    compression_ratio: float
    data_range: tuple[float, float]
    pixels: Samples
    """X as a picture: scaled, clipped and rounded to uint8, or to uint16 at a depth of 16."""
    seconds: float
    history: tuple[Step, ...]
    warnings: tuple[str, ...]
    _result: Result
    _input: str | None  # the path of the file that A was read from

    @classmethod
    def _of(cls, result: Result, source: ImageLike, notes: Iterable[str]) -> "Approximation":
        """`notes` are the warnings from reading the `source`."""
        path = getattr(source, "filename", source)  # a Pillow image or a memory map has one
        return build(
            cls,
            vars(result),
            pixels=_masked(result.pixels, result),
            warnings=(*notes, *result.warnings),
            _result=result,
            _input=os.path.abspath(path) if isinstance(path, str | os.PathLike) else None,
        )

    @cached_property
    def matrix(self) -> Array:
        """X: m×n×3, float64, unrounded. It is made when it is first read."""
        return _masked(self._result.matrix(), self._result)

    @cached_property
    def factors(self) -> QSVD:
        """X = U diag(s) V*. There are `rank` terms, or more if X is only nearly of that rank."""
        return self._result.factors()

    @cached_property
    def frames(self) -> tuple[Array, Array, Array]:
        """P, G and Q, with X = P G Qᵀ. P (m×p) and Q (n×q) are orthonormal, and G is p×q×3."""
        return self._result.frames()

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> list[str]:
        """Write X as the command line would, with its source's alpha and metadata.

        Parameters
        ----------
        path : str or path
            Its extension names the format.
        force : bool
            Replace an existing file, unless it is the input.

        Returns
        -------
        list of str
            A warning for each thing that the format could not hold.

        Examples
        --------
        >>> import numpy as np, quatcompress
        >>> quatcompress.approximate(np.full((8, 8, 3), 200, np.uint8), 1).save("flat.png")
        []
        """
        output_files.refuse_input(path, {self._input and output_files.identity(self._input)})
        output_files.check_destination(Path(path), overwrite=force)
        output, notes = OUTPUTS[extension_of(Path(path))], list[str]()
        data = output_bytes(self._result, output, notes, ThreadPool.of(None))
        output_files.store([output_files.File(Path(path), data, force)])
        return notes

    def __repr__(self) -> str:
        height, width, _ = self.pixels.shape
        state = "" if self.converged else ", not converged"
        return (
            f"<Approximation {width}x{height}, {self.method}, rank {self.rank}: "
            f"error {self.error:.6g}, PSNR {self.psnr:.2f} dB{state}>"
        )

    def _repr_html_(self) -> str:
        """What Jupyter shows."""
        from ..reports.notebook import result_html

        return result_html(self._result, self.warnings)


Given = Approximation | ImageLike


def read_other(source: Given) -> Other:
    """A matrix or a picture that a caller gives beside A."""
    return other_of(source._result.matrix() if isinstance(source, Approximation) else source)


def _masked(array: Samples, result: Result) -> Samples:
    """The array, with a mask on the input's missing data if it has any."""
    if not result.source.has_holes:
        return array
    return np.ma.array(array, mask=np.dstack([result.source.alpha == 0] * 3))
