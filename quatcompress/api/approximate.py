"""The library's `approximate`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypedDict, Unpack, overload

import numpy as np

from ..approximation.pipeline import Pipeline
from ..approximation.settings import Settings
from ..errors import QuatcompressError
from ..imaging.from_pillow import read_argument
from ..imaging.read_options import BandsLike, RangeLike
from ..runtime.checks import whole_number
from ..runtime.keywords import build
from ..runtime.limits import DEFAULT_DRSM_STEPS, DEFAULT_MAX_ITER
from ..runtime.progress import Progress, unwatched
from ..runtime.threads import ThreadPool
from ..solvers.table import DEFAULT_METHOD
from .approximation import Approximation, Given, ImageLike, read_other


class _Options(TypedDict, total=False):
    psnr: float | None
    ratio: float | None
    truncate_at: int | None
    rtol: float | None
    tol: float | None
    max_iter: int
    drsm_steps: int
    svd: str
    certify: bool
    progress: Progress | None
    exact: bool
    threads: int | None
    depth: int | None
    data_range: RangeLike | None
    bands: BandsLike | None
    size: int | None
    bpp: float | None
    frame: int | None
    variable: str | None
    channel_axis: int | None
    start: Given | None


@overload
def approximate(
    pixels: ImageLike, rank: int | None = ..., method: str = ..., **options: Unpack[_Options]
) -> Approximation: ...


@overload
def approximate(
    pixels: ImageLike, rank: Iterable[int], method: str = ..., **options: Unpack[_Options]
) -> list[Approximation]: ...


def approximate(
    pixels: ImageLike,
    rank: int | Iterable[int] | None = None,
    method: str = DEFAULT_METHOD,
    *,
    psnr: float | None = None,
    ratio: float | None = None,
    truncate_at: int | None = None,
    rtol: float | None = None,
    tol: float | None = None,
    max_iter: int = DEFAULT_MAX_ITER,
    drsm_steps: int = DEFAULT_DRSM_STEPS,
    svd: str = "auto",
    certify: bool = False,
    progress: Progress | None = None,
    exact: bool = False,
    threads: int | None = None,
    depth: int | None = None,
    data_range: RangeLike | None = None,
    bands: BandsLike | None = None,
    size: int | None = None,
    bpp: float | None = None,
    frame: int | None = None,
    variable: str | None = None,
    channel_axis: int | None = None,
    start: Given | None = None,
) -> Approximation | list[Approximation]:
    """The pure quaternion matrix of low rank that is nearest to A = R i + G j + B k.

    Parameters
    ----------
    pixels : array_like, PIL.Image.Image or path
        An m×n×3 array of any real values, an m×n one for grey, or a picture. The masked entries
        of a masked array are missing data. A quaternion matrix is m×n×4 with a zero real part
        first, or with any real part, a `QSVD` or an array of numpy-quaternion's dtype.
    rank : int or iterable of int, optional
        The bound on the rank; the default is 20. Several ranks share the work.
    method : {"auglag", "qsvdtr", "altproj", "drsm", "drsm-altproj"}
        The last four are from [1]_. "auglag" is exactly feasible, and nearly optimal.
    psnr : float, optional
        In place of `rank`: the smallest rank that reaches so many dB.
    ratio : float, optional
        In place of `rank`: the highest rank that has at least this compression ratio.
    truncate_at : int, optional
        In place of `rank`: the number of terms that qsvdtr keeps.
    rtol, tol : float, optional
        Stop at a residual of `rtol` × ‖A‖ (default 1e-4), or instead of `tol`.
    max_iter : int
        The most iterations, DRSM's steps included.
    drsm_steps : int
        The steps after which drsm-altproj turns to altproj.
    svd : {"auto", "full"}
        "full" takes a dense SVD of the whole matrix in each iteration, as the paper does.
    certify : bool
        Tighten the lower bound.
    progress : callable, optional
        Is called as ``progress(phase, count, residual)`` while the work goes on.
    exact : bool
        Treat the colour under alpha 0 as visible.
    threads : int, optional
        The default is the available cores. The result does not depend on it.
    depth : {8, 16}, optional
        The bits a sample of the result's `pixels`.
    data_range : float or (float, float), optional
        The span of the values, as in scikit-image, or the values for black and white. `pixels`,
        `psnr` and `ssim` refer to it. The default is to infer it from the values.
    bands : int or sequence of int, optional
        The three bands to take, or the one, counting from 0.
    size, bpp : int or float, optional
        In place of `rank`: fit in so many bytes, or bits a pixel. `pixels`, `psnr` and `ssim` are
        then those of the .qcz file that `save` writes.
    frame : int, optional
        The frame, page or plane to take, counting from 0. An array's are along its first axis.
    variable : str, optional
        The array to take from a .mat or .npz file.
    channel_axis : int, optional
        The axis of an array that holds its channels, such as 0 for PyTorch's and rasterio's. The
        result always has them last.
    start : Approximation or array_like, optional
        An earlier result or a matrix, in A's units, to iterate from. auglag is quicker from the
        result for a matrix that is near A.

    Returns
    -------
    Approximation or list of Approximation
        A list if `rank` is one. Not converging is no error: see `converged`.

    Raises
    ------
    QuatcompressError
        For a bad argument or file, or a target that cannot be met.

    References
    ----------
    .. [1] G. Song, W. Ding and M. K. Ng, "Low Rank Pure Quaternion Approximation for Pure
       Quaternion Matrices", SIAM J. Matrix Anal. Appl. 42(1), 2021.

    Examples
    --------
    >>> import numpy as np, quatcompress
    >>> pixels = np.random.default_rng(0).integers(0, 256, (40, 60, 3), np.uint8)
    >>> result = quatcompress.approximate(pixels, rank=8)
    >>> result.matrix.shape, result.converged, result.lower_bound <= result.error
    ((40, 60, 3), True, True)
    >>> [each.rank for each in quatcompress.approximate(pixels, [4, 8], "qsvdtr")]
    [4, 8]
    """
    ranks = several_ranks(rank)
    settings = build(Settings, locals(), rank=min(ranks) if ranks else rank)
    pool, notes = ThreadPool.of(threads, progress or unwatched), list[str]()
    picture = read_argument(pixels, notes, settings.reading, ThreadPool(pool.threads))
    if start is not None and not settings.row.iterates:
        raise QuatcompressError(f"{settings.method} does not iterate; leave out `start`")
    pipeline = Pipeline(picture, settings, pool, None if start is None else read_other(start))
    if ranks is None:
        return Approximation._of(pipeline.result(settings), pixels, notes)
    results = {
        n: pipeline.result(replace(settings, rank=n), max(ranks)) for n in dict.fromkeys(ranks)
    }
    return [Approximation._of(results[each], pixels, notes) for each in ranks]


def several_ranks(rank: object) -> list[int] | None:
    """The ranks of a sweep, checked, or None if `rank` is not a collection."""
    if isinstance(rank, str | bytes) or not isinstance(rank, Iterable) or not np.iterable(rank):
        return None
    ranks = [whole_number("rank", each, 1) for each in rank]
    if not ranks:
        raise QuatcompressError("the list of ranks is empty; give at least one")
    return ranks
