"""The rows of a comparison, for one picture or as the mean over several. It loads no NumPy."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from ..approximation.figures import Figures, MayBeInfinite
from ..runtime.keywords import build
from .baselines.table import BASELINES


@dataclass(frozen=True, kw_only=True, eq=False)
class MethodResult(Figures):
    seconds: float
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Row:
    """A method or a baseline at one rank. It has its figures, or a `message` that says why not."""

    name: str
    rank: int
    error: float | None = None  # this and the next two are for methods, and not for baselines
    gap: float | None = None
    converged: bool | None = None
    psnr: MayBeInfinite | None = None
    ssim: float | None = None
    seconds: float | None = None
    stored_numbers: float | None = None
    bytes: float | None = None
    bpp: float | None = None
    message: str | None = None


_AVERAGED = ("error", "gap", "psnr", "ssim", "seconds", "stored_numbers", "bytes", "bpp")


def rows_of(results: Sequence[Figures], others: Sequence[Row], pixels: int) -> list[Row]:
    """The results and then the `others`, at each rank in turn, for a picture of that size."""
    rows = [build(Row, vars(each), name=each.method) for each in results]
    rows += [replace(each, bpp=each.bytes and 8 * each.bytes / pixels) for each in others]
    order = [row.rank for row in rows]
    return sorted(rows, key=lambda row: order.index(row.rank))


def mean_rows(pictures: Sequence[Sequence[Row]]) -> list[Row]:
    """A rival has a mean only where it has a result for every picture, so that like meets like."""
    groups: defaultdict[tuple[str, int], list[Row]] = defaultdict(list)
    for rows in pictures:
        seen: Counter[str] = Counter()
        for row in rows:  # by its place, as a small picture's rank may be lowered
            groups[row.name, seen[row.name]].append(row)
            seen[row.name] += 1
    return [_mean(rows) for rows in groups.values()]


def _mean(rows: Sequence[Row]) -> Row:
    name, rank = rows[0].name, max(row.rank for row in rows)
    if lacking := sum(row.psnr is None for row in rows):
        message = f"it has no result{' of a like size' * (name in BASELINES)} for {lacking} of them"
        return Row(name=name, rank=rank, message=message)
    columns = {figure: [getattr(row, figure) for row in rows] for figure in _AVERAGED}
    means = {figure: fmean(each) for figure, each in columns.items() if None not in each}
    converged = None if name in BASELINES else all(row.converged for row in rows)
    return build(Row, means, name=name, rank=rank, converged=converged)
