"""The one QSVD of the whole matrix that a solve begins with, and how accurate it has to be."""

from ..errors import QuatcompressError
from ..linalg.dense import real_representation_qsvd
from ..linalg.krylov import ACCURACY
from ..linalg.planar import PlanarMatrix
from ..linalg.truncation import ROUGH, Truncation, truncated_qsvd
from ..runtime.progress import Phase, Progress
from ..runtime.resources import available_memory, dense_svd_memory

LARGE_PIXELS = 300_000  # from here up, products with the whole matrix take most of the time
_ACCURACY_IF_LARGE = 1e-4  # Time without: +8% (rank 20)


def first_qsvd(
    matrix: PlanarMatrix, rank: int, progress: Progress, *, full: bool, rough: bool
) -> Truncation:
    """By a dense SVD if `full`. A `rough` one may stop far sooner than the paper's methods need."""
    progress("qsvd", 0, None)
    if full:
        _check_dense_fits(matrix)
        return Truncation(real_representation_qsvd(matrix.dense(), rank), 0.0)
    large = matrix.rows * matrix.columns >= LARGE_PIXELS
    usual = 5 if rough else 8  # passes, with the work that follows them as one more
    return truncated_qsvd(
        matrix,
        rank,
        accuracy=ROUGH if rough else _ACCURACY_IF_LARGE if large else ACCURACY,
        on_pass=lambda passes: progress(Phase.of("qsvd", max(usual, passes)), passes - 1, None),
    )


def _check_dense_fits(matrix: PlanarMatrix) -> None:
    rows, columns, _ = matrix.shape
    needed, available = dense_svd_memory(rows, columns), available_memory()
    if needed > available:
        raise QuatcompressError(
            f"`svd='full'` needs about {needed / 1e9:.1f} GB of memory for {columns}x{rows} pixels "
            f"and {available / 1e9:.1f} GB is free; use `svd='auto'` or a smaller image"
        )
