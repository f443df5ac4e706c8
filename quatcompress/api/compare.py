"""The library's `compare`."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..approximation.pipeline import Pipeline
from ..approximation.result import Result
from ..approximation.settings import Settings
from ..imaging.from_pillow import read_argument
from ..imaging.read_options import BandsLike, RangeLike
from ..runtime.checks import whole_number
from ..runtime.keywords import build
from ..runtime.limits import DEFAULT_DRSM_STEPS, DEFAULT_MAX_ITER, DEFAULT_RANK
from ..runtime.threads import ThreadPool
from ..solvers.table import DEFAULT_METHOD
from ..study.comparison import Baseline, compared
from ..study.rounds import rounds_of
from ..study.rows import Row, rows_of
from ..study.verdict import verdict
from .approximate import several_ranks
from .approximation import Approximation, ImageLike


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns."""

    results: tuple[Approximation, ...]
    """For each rank, each method's."""
    baselines: tuple[Baseline, ...]
    warnings: tuple[str, ...]

    @property
    def verdict(self) -> str:
        """Who wins, in words. It is empty if there are no baselines."""
        return verdict(self._rows())

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.results)} results and {len(self.baselines)} baselines>"

    def _repr_html_(self) -> str:
        """What Jupyter shows."""
        from ..reports.notebook import comparison_html

        results = [each._result for each in self.results]
        return comparison_html(self._rows(), results, self.baselines, self.warnings)

    def _rows(self) -> list[Row]:
        height, width, _ = self.results[0].pixels.shape
        baselines = [build(Row, each._asdict()) for each in self.baselines]
        return rows_of(self.results, baselines, width * height)


def compare(
    pixels: ImageLike,
    rank: int | Iterable[int] = DEFAULT_RANK,
    method: str | Iterable[str] | None = None,
    *,
    baselines: bool = False,
    rtol: float | None = None,
    tol: float | None = None,
    max_iter: int = DEFAULT_MAX_ITER,
    drsm_steps: int = DEFAULT_DRSM_STEPS,
    svd: str = "auto",
    certify: bool = False,
    exact: bool = False,
    depth: int | None = None,
    data_range: RangeLike | None = None,
    bands: BandsLike | None = None,
    threads: int | None = None,
    frame: int | None = None,
) -> Comparison:
    """Run the methods side by side on one picture, and beside their rivals.

    Parameters
    ----------
    pixels : array_like, PIL.Image.Image or path
        As in `approximate`.
    rank : int or iterable of int
    method : str or iterable of str, optional
        The default is all of them.
    baselines : bool
        Add real SVDs and Tucker with as many numbers as auglag stores, and JPEG and `encode` with
        as many bytes.
    rtol, tol, max_iter, drsm_steps, svd, certify : optional
        As in `approximate`.
    exact, depth, data_range, bands, threads, frame : optional
        As in `approximate`.

    Returns
    -------
    Comparison
        With `results`, `baselines`, `verdict` and `warnings`.

    Examples
    --------
    >>> import numpy as np, quatcompress
    >>> pixels = np.random.default_rng(0).integers(0, 256, (40, 60, 3), np.uint8)
    >>> found = quatcompress.compare(pixels, 8, "auglag", baselines=True)
    >>> [each.name for each in found.baselines]
    ['channel-svd', 'decorrelated-svd', 'tucker', 'factors', 'jpeg', 'encode']
    """
    settings, notes = build(Settings, locals(), rank=None, method=DEFAULT_METHOD), list[str]()
    ranks = dict.fromkeys(several_ranks(rank) or [whole_number("rank", rank, 1)])
    methods = [method] if isinstance(method, str) else method or ()
    rounds, pool = rounds_of(settings, ranks, methods, baselines, notes), ThreadPool.of(threads)
    picture = read_argument(pixels, notes, settings.reading, pool)
    found = list(compared(Pipeline(picture, settings, pool), rounds, baselines))
    results = [Approximation._of(each, pixels, notes) for each in found if isinstance(each, Result)]
    return Comparison(
        tuple(results),
        tuple(each for each in found if isinstance(each, Baseline)),
        tuple(dict.fromkeys(warning for each in results for warning in each.warnings)),
    )
