"""The library's `compare`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ..approximation.pipeline import Pipeline
from ..approximation.result import Result
from ..approximation.settings import Settings
from ..imaging.from_pillow import read_argument
from ..imaging.read_options import BandsLike, RangeLike
from ..linalg.quaternion import Array
from ..runtime.checks import whole_number
from ..runtime.keywords import build
from ..runtime.limits import DEFAULT_DRSM_STEPS, DEFAULT_MAX_ITER, DEFAULT_RANK
from ..runtime.threads import ThreadPool
from ..solvers.table import DEFAULT_METHOD
from ..study.comparison import Baseline, compared
from ..study.rounds import Entrant, OwnMethod, rounds_of
from ..study.rows import Row, rows_of
from ..study.verdict import verdict
from .approximate import several_ranks
from .approximation import Approximation, ImageLike

Method = str | Callable[[Array, int], object]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns."""

    results: tuple[Approximation, ...]
    """For each rank, each method's."""
    baselines: tuple[Baseline, ...]
    warnings: tuple[str, ...]
    failures: tuple[str, ...] = ()
    """A line for each run of a user's own method that gave no result. `warnings` has them too."""

    @property
    def verdict(self) -> str:
        """Who wins, in words. It is empty if there are no baselines."""
        return verdict(self._rows())

    def __repr__(self) -> str:
        counts = f"{len(self.results)} results and {len(self.baselines)} baselines"
        return f"<Comparison of {counts}{''.join(f'; {each}' for each in self.failures)}>"

    def _repr_html_(self) -> str:
        """What Jupyter shows."""
        from ..reports.notebook import comparison_html

        results = [each._result for each in self.results]
        return comparison_html(self._rows(), results, self.baselines, self.warnings)

    def _rows(self) -> list[Row]:
        pixels = self.results[0].pixels.size // 3 if self.results else 0
        baselines = [build(Row, each._asdict()) for each in self.baselines]
        return rows_of(self.results, baselines, pixels)


def compare(
    pixels: ImageLike,
    rank: int | Iterable[int] = DEFAULT_RANK,
    method: Method | Iterable[Method] | None = None,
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
    variable: str | None = None,
    channel_axis: int | None = None,
) -> Comparison:
    """Run the methods side by side on one picture, and beside their rivals.

    Parameters
    ----------
    pixels : array_like, PIL.Image.Image or path
        As in `approximate`.
    rank : int or iterable of int
    method : str or callable, or an iterable of those, optional
        The default is all of ours. A callable takes ``(a, rank)``, where `a` is its own m×n×3
        float64 copy of A. It returns X, as `score` takes it, or yields each iterate, of which
        `max_iter` at most are taken. It is named by its ``__name__``.
    baselines : bool
        Add real SVDs and Tucker with as many numbers as auglag stores, and JPEG and `encode` with
        as many bytes.
    rtol, tol, max_iter, drsm_steps, svd, certify : optional
        As in `approximate`.
    exact, depth, data_range, bands, threads, frame, variable, channel_axis : optional
        As in `approximate`.

    Returns
    -------
    Comparison
        With `results`, `baselines`, `verdict`, `warnings` and `failures`.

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
    given = [method] if isinstance(method, str) or callable(method) else method or ()
    entrants = [entrant for each in given for entrant in _entrants(each)]
    rounds, pool = rounds_of(ranks, entrants, baselines, notes), ThreadPool.of(threads)
    picture = read_argument(pixels, notes, settings.reading, pool)
    found = list(compared(Pipeline(picture, settings, pool), settings, rounds, baselines))
    results = [Approximation._of(each, pixels, notes) for each in found if isinstance(each, Result)]
    failures = [f"{f.name} at rank {f.rank}: {f.message}" for f in found if isinstance(f, Row)]
    warnings = (*notes, *(warning for each in results for warning in each.warnings), *failures)
    return Comparison(
        tuple(results),
        tuple(each for each in found if isinstance(each, Baseline)),
        tuple(dict.fromkeys(warnings)),
        tuple(failures),
    )


def _entrants(method: Method) -> list[Entrant]:
    """Text names only our own methods, and never code to be loaded."""
    if not callable(method):
        return [part.strip() for part in str(method).split(",")]
    named = method if hasattr(method, "__name__") else getattr(method, "func", method)  # a partial
    return [OwnMethod(getattr(named, "__name__", type(method).__name__), method)]
