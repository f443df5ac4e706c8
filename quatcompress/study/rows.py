"""The rows of a comparison, for one picture or as the mean over several. It loads no NumPy."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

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
_MOST_NAMED = 5


def rows_of(results: Sequence[Figures], others: Sequence[Row], pixels: int) -> list[Row]:
    """The results and then the `others`, at each rank in turn, for a picture of that size."""
    rows = [build(Row, vars(each), name=each.method) for each in results]
    rows += [replace(each, bpp=each.bytes and 8 * each.bytes / pixels) for each in others]
    return _by_rank(rows)


def _by_rank(rows: Sequence[Row]) -> list[Row]:
    """With the ranks in the order in which they first come."""
    order = [row.rank for row in rows]
    return sorted(rows, key=lambda row: order.index(row.rank))


def exact_ranks(rows: Sequence[Row]) -> list[int]:
    """Where any of a picture's results has an infinite PSNR, which would decide any mean."""
    return sorted({row.rank for row in rows if row.psnr == math.inf})


def mean_rows(pictures: Sequence[Sequence[Row]]) -> list[Row]:
    """The means over the same pictures for every rival, so that like meets like.

    A rival that lacks a picture has no mean. A picture's exact ranks are left out for all rivals,
    unless no picture would be left.
    """
    groups: defaultdict[tuple[str, int], list[Row]] = defaultdict(list)
    inexact: defaultdict[tuple[str, int], list[Row]] = defaultdict(list)
    for rows in pictures:
        seen, exact = Counter[str](), exact_ranks(rows)
        for row in rows:
            place = row.name, seen[row.name]  # not its rank, as a small picture's may be lowered
            seen[row.name] += 1
            groups[place].append(row)
            if row.rank not in exact:
                inexact[place].append(row)
    return _by_rank([_mean(inexact[place] or rows) for place, rows in groups.items()])


def left_out_of_means(pictures: Mapping[str, Sequence[Row]]) -> str:
    """A sentence that names the pictures whose exact ranks `mean_rows` leaves out, if any."""
    by_name = {name: set(exact_ranks(rows)) for name, rows in pictures.items()}
    in_all = set.intersection(*by_name.values()) if by_name else set()  # these stay in the means
    exact = {name: sorted(ranks - in_all) for name, ranks in by_name.items() if ranks - in_all}
    cases = [f"{name} at rank {', '.join(map(str, ranks))}" for name, ranks in exact.items()]
    if len(cases) > _MOST_NAMED:
        cases[_MOST_NAMED:] = [f"and {len(cases) - _MOST_NAMED} more"]
    reason = "An exact result has no finite PSNR, so these are set aside for every method"
    return f"{reason}: {'; '.join(cases)}." if cases else ""


def _mean(rows: Sequence[Row]) -> Row:
    name, rank = rows[0].name, max(row.rank for row in rows)
    if lacking := sum(row.psnr is None for row in rows):
        message = f"it has no result{' of a like size' * (name in BASELINES)} for {lacking} of them"
        return Row(name=name, rank=rank, message=message)
    columns = {figure: [getattr(row, figure) for row in rows] for figure in _AVERAGED}
    means = {figure: sum(each) / len(each) for figure, each in columns.items() if None not in each}
    converged = None if name in BASELINES else all(row.converged for row in rows)
    return build(Row, means, name=name, rank=rank, converged=converged)
