"""A solve's matrix, with its figures."""

from dataclasses import dataclass, replace

import numpy as np

from ..imaging.picture import Picture, Samples
from ..imaging.read_options import DataRange
from ..linalg.dense import QSVD
from ..linalg.frames import Framed
from ..linalg.quaternion import Array
from ..runtime.blas import single_threaded
from ..solvers.step import Step
from .figures import Figures
from .stored_numbers import rank_of


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Figures):
    """All that the package knows of a result X. The API shows a part of it, as `Approximation`."""

    stored_numbers: int
    pixels: Samples
    seconds: float
    history: tuple[Step, ...]
    warnings: tuple[str, ...]
    source: Picture  # without its `values`, which may be large
    framed: Framed
    scale: float  # X is `framed` times this
    framed_range: DataRange  # the values of `framed` that are black and white
    terms: int  # of X's QSVD that are not zero, or the rank if that is more
    file: bytes | None  # the .qcz file that `pixels` are decoded from, if a size was given

    @property
    def picture(self) -> Picture:
        """X's pixels, with the source's alpha and metadata."""
        return replace(self.source, colour=self.pixels)

    def matrix(self) -> Array:
        with single_threaded():
            return self.framed.scaled(self.scale).matrix()

    def factors(self) -> QSVD:
        with single_threaded():
            left, values, right = self.framed.qsvd()
        return QSVD(left, values * self.scale, right).truncated(self.terms)

    def frames(self) -> tuple[Array, Array, Array]:
        """P, G and Q, with no direction that X does not need."""
        with single_threaded():
            left, core, right = self.framed
            rows, columns = (_directions(each) for each in (core, core.swapaxes(0, 1)))
            least = np.einsum("ip,ijc,jq->pqc", rows, core, columns, optimize=True)
            return left @ rows, least * self.scale, right @ columns


def _directions(core: Array) -> Array:
    """An orthonormal basis for the columns of the core's unfolding."""
    vectors, values, _ = np.linalg.svd(core.reshape(len(core), -1), full_matrices=False)
    return vectors[:, : rank_of(values)]
