"""The library's `score`."""

from dataclasses import replace

from ..approximation.pipeline import Pipeline
from ..approximation.settings import Settings
from ..imaging.from_pillow import read_argument
from ..imaging.read_options import BandsLike, RangeLike
from ..runtime.checks import whole_number
from ..runtime.input_files import naming
from ..runtime.keywords import build
from ..runtime.threads import ThreadPool
from ..study.own_methods import scored
from .approximation import Approximation, Given, ImageLike, read_other


def score(
    pixels: ImageLike,
    matrix: Given,
    rank: int,
    *,
    certify: bool = False,
    exact: bool = False,
    depth: int | None = None,
    data_range: RangeLike | None = None,
    bands: BandsLike | None = None,
    frame: int | None = None,
    variable: str | None = None,
    channel_axis: int | None = None,
    threads: int | None = None,
) -> Approximation:
    """The figures that our own results get, for any approximation X of A.

    Parameters
    ----------
    pixels : array_like, PIL.Image.Image or path
        A, as in `approximate`.
    matrix : array_like, QSVD, Approximation, PIL.Image.Image or path
        X. An array is m×n×3, or m×n×4 with the real part first, in the units of A. A picture's
        black and white stand for those of A.
    rank : int
        The rank that X is meant to have, for which the bound is found.
    certify, exact, depth, data_range, bands, frame, variable, channel_axis, threads : optional
        As in `approximate`. They apply to A.

    Returns
    -------
    Approximation
        For the pure part of X, with the norm of its real part as the `residual`. Its `warnings` say
        if X is not pure or not of that rank, since such a matrix can beat the bound.

    Examples
    --------
    >>> import numpy as np, quatcompress
    >>> a = np.random.default_rng(0).uniform(0, 255, (40, 60, 3))
    >>> flat = np.full_like(a, a.mean())
    >>> found = quatcompress.score(a, flat, rank=1)
    >>> round(found.psnr), found.gap > 0, found.warnings
    (11, True, ())
    """
    settings = build(Settings, locals(), rank=whole_number("rank", rank, 1))
    pool, notes = ThreadPool.of(threads), list[str]()
    picture = read_argument(pixels, notes, settings.reading, pool)
    with naming("`matrix`"):
        result = scored(Pipeline(picture, settings, pool), "scored", rank, read_other(matrix))
    if isinstance(matrix, Approximation) and matrix.stored_numbers < result.stored_numbers:
        # Its quaternion factors cannot be found again from the pure part.
        size = {name: getattr(matrix, name) for name in ("stored_numbers", "compression_ratio")}
        result = replace(result, **size)
    return Approximation._of(result, pixels, notes)
