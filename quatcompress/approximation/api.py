"""The library's `approximate` and `qsvd`."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypedDict, Unpack, cast, overload

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from ..errors import QuatcompressError
from ..imaging.formats.table import OUTPUTS, extension_of
from ..imaging.from_pillow import read_path_or_image
from ..imaging.picture import Picture, is_uint16, scale_warnings, to_pixels
from ..linalg.dense import QSVD
from ..linalg.krylov import truncated_qsvd
from ..linalg.planar import PlanarMatrix
from ..linalg.scaling import checked_matrix, in_range
from ..runtime import output_files
from ..runtime.checks import whole_number
from ..runtime.limits import DEFAULT_DRSM_STEPS, DEFAULT_MAX_ITER
from ..runtime.progress import Progress, unwatched
from ..runtime.threads import ThreadPool
from ..solvers.table import DEFAULT_METHOD
from .pipeline import approximate_picture, approximate_ranks
from .result import Result
from .saving import output_bytes
from .settings import Settings

ImageLike = ArrayLike | Image.Image | str | os.PathLike[str]


class Approximation(Result):
    """What `approximate` returns: a Result that can be saved, and shown in a notebook."""

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> list[str]:
        """Write X as the command line would, in the format that the extension names.

        Returns a warning for each thing that the format could not hold.
        """
        output_files.check_destination(Path(path), overwrite=force)
        output = OUTPUTS[extension_of(Path(path))]
        notes = [] if output.holds_matrix else list(self._off_scale)
        data = output_bytes(self, output, notes, ThreadPool.of(None))
        output_files.store([output_files.File(Path(path), data, force)])
        return notes

    def _repr_html_(self) -> str:
        """What Jupyter shows."""
        from .notebook import as_html

        return as_html(self)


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
) -> Approximation | list[Approximation]:
    """The pure quaternion matrix of rank at most `rank` (default 20) nearest to R i + G j + B k.

    `pixels` is an m×n×3 array of any real values, a Pillow image, or a path. `method` is "auglag",
    "qsvdtr", "altproj", "drsm" or "drsm-altproj". In place of `rank`, `psnr` asks for the smallest
    rank that reaches so many dB, `ratio` for the highest that has at least that compression ratio,
    and `truncate_at` is qsvdtr's classic parameter. Several ranks, such as `[5, 10, 20]`, give a
    list with a result for each, and share the work.

    The paper's methods stop when the residual is at most `rtol` × ‖A‖ (default 1e-4) or instead
    `tol`, or after `max_iter` iterations. `svd="full"` runs them literally, on the real
    representation. `certify` tightens the lower bound. `progress(phase, count, residual)` is
    called as the work goes on. `exact` keeps the colour under alpha 0. The same input always gives
    the same output, whatever the number of `threads`.

    With `depth=16`, a deep file or a uint16 array is solved unrounded, on the same scale of 0 to
    255, and the result's pixels are uint16.

    Raises QuatcompressError for a bad argument. Not converging is no error: see `.converged`.
    """
    ranks = _several(rank)
    lowest = min(ranks) if ranks else cast(int | None, rank)  # the one that a method may refuse
    stopping = rtol, tol, max_iter, drsm_steps
    settings = Settings(
        method, lowest, psnr, truncate_at, *stopping, svd, certify, exact, ratio, depth
    )
    pool = ThreadPool.of(threads, progress or unwatched)
    notes: list[str] = []
    bits = settings.depth or 8
    if isinstance(pixels, Image.Image | str | os.PathLike):
        picture = read_path_or_image(pixels, notes, settings.wanted_depth, ThreadPool(pool.threads))
    elif (array := np.asarray(pixels)).dtype == np.uint8 and array.shape[2:] == (3,):
        picture = Picture.from_array(array.copy()).at_depth(bits)
    elif bits == 16 and is_uint16(array) and array.shape[2:] == (3,):
        picture = Picture.from_array(array.copy(), 16)
    else:
        values = checked_matrix(array, 3)
        picture = Picture(to_pixels(values, bits), values=values)
    off_scale = tuple(scale_warnings(picture))

    def noted(result: Result) -> Approximation:
        warnings = (*notes, *off_scale, *result.warnings)
        return Approximation(**vars(replace(result, warnings=warnings, _off_scale=off_scale)))

    if ranks is None:
        return noted(approximate_picture(picture, settings, pool))
    distinct = list(dict.fromkeys(ranks))
    results = [noted(result) for result in approximate_ranks(picture, settings, distinct, pool)]
    return [results[distinct.index(each)] for each in ranks]


def _several(rank: object) -> list[int] | None:
    """The ranks of a sweep, checked, or None if `rank` is not a collection."""
    if isinstance(rank, str | bytes) or not isinstance(rank, Iterable) or not np.iterable(rank):
        return None
    ranks = [whole_number("rank", each, 1) for each in rank]
    if not ranks:
        raise QuatcompressError("the list of ranks is empty; give at least one")
    return ranks


def qsvd(matrix: ArrayLike, rank: int | None = None) -> QSVD:
    """The quaternion SVD of an m×n×4 matrix (real part first): `U, s, V` with A = U diag(s) V*.

    U is m×k×4 and V is n×k×4, with orthonormal columns, and s descends. k is min(m, n), or `rank`
    if that is smaller; the error is then within 0.0001% of the best rank-k approximation's, or
    within 1e-7 ‖A‖ of it for a matrix that is very nearly of low rank.
    """
    scaled, scale = in_range(checked_matrix(matrix, 4))
    short_side = min(scaled.shape[:2])
    count = short_side if rank is None else min(whole_number("rank", rank, 1), short_side)
    # A pure matrix takes a quarter less work in its three-part form.
    pure = not scaled[..., 0].any()
    left, values, right = truncated_qsvd(PlanarMatrix(scaled[..., pure:]), count).factors
    return QSVD(left, values * scale, right)
