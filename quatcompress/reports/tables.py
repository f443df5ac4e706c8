"""A run's figures as tables, before any markup."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..study.rows import MethodResult, Row
from . import wording
from .gates import Gates
from .kinds import ApproximationReport, ComparisonReport, Scored, Sizes, psnr_of_file
from .outcome import Finished
from .tally import Tally

_MARKS = {
    "*": "* Did not converge.",
    "†": "† Not exactly of this rank, so it may beat the optimum.",
}
_ROUNDING = 1e-6  # of ‖A‖: a smaller rank defect gets no mark


class Cell(NamedTuple):
    text: str
    is_best: bool = False
    marks: str = ""


class Block(NamedTuple):
    title: str
    rows: list[list[Cell]]


class Table(NamedTuple):
    headings: list[str]
    labels: int  # how many columns, at the left, are text and not figures
    blocks: list[Block]
    notes: list[str]


class _Item(NamedTuple):
    name: str
    value: Callable[[Row], float | None]
    form: Callable[[float], str]
    best: Callable[[Sequence[float]], float]


_ITEMS = (
    _Item("error", lambda row: row.error, wording.error_figure, min),
    _Item(
        "PSNR (dB)", lambda row: row.psnr, lambda n: "exact" if n == math.inf else f"{n:.2f}", max
    ),
    _Item("time (s)", lambda row: row.seconds, "{:.2f}".format, min),
)


def table_of(inputs: Mapping[str, Sequence[Finished]], gates: Gates, *, on_a_core: bool) -> Table:
    results = [each for jobs in inputs.values() for each in jobs]
    tally = Tally(gates, results)
    troubles = [*tally.failures, *tally.shortfalls]
    compared = {r.job.name: r.report for r in results if isinstance(r.report, ComparisonReport)}
    if not compared:
        totals = [f"{label}: {value}" for label, value in tally.rows() if label]
        return _listing(results, [tally.title(len(inputs)), *totals, *troubles])
    ranks = sorted({row.rank for report in compared.values() for row in report.rows()})
    blocks = [Block(name, list(_rows(report, ranks))) for name, report in compared.items()]
    used = "".join(cell.marks for block in blocks for row in block.rows for cell in row)
    notes = [note for mark, note in _MARKS.items() if mark in used]
    notes += [wording.ON_A_CORE] * on_a_core + troubles
    return Table(["method", "", *(f"r = {rank}" for rank in ranks)], 2, blocks, notes)


def _rows(report: ComparisonReport, ranks: Sequence[int]) -> Iterator[list[Cell]]:
    """As in the paper's Table 3: each method's figures down, and the ranks across."""
    rows = {(row.name, row.rank): row for row in report.rows()}
    marks = {(each.method, each.rank): _marks(each) for each in report.results}
    values = [
        {
            key: n
            for key, row in rows.items()
            if (n := item.value(row)) is not None and not math.isnan(n)
        }
        for item in _ITEMS
    ]
    # The highest rank has every method, in order, and a low one may not.
    for name in dict.fromkeys(name for name, _ in sorted(rows, key=lambda key: -key[1])):
        label = name
        for item, known in zip(_ITEMS, values, strict=True):
            cells = [_cell(item, known, name, rank) for rank in ranks]
            if item is _ITEMS[0]:
                cells = [
                    c._replace(marks=marks.get((name, r), ""))
                    for c, r in zip(cells, ranks, strict=True)
                ]
            if any((name, rank) in known for rank in ranks):
                yield [Cell(label), Cell(item.name), *cells]
                label = ""
        if label:
            yield [Cell(label), Cell("no result"), *cells]


def _cell(item: _Item, known: Mapping[tuple[str, int], float], name: str, rank: int) -> Cell:
    """Figures that read the same are equally good."""
    if (name, rank) not in known:
        return Cell("–")
    rivals = [value for (_, other_rank), value in known.items() if other_rank == rank]
    text = item.form(known[name, rank])
    return Cell(text, len(rivals) > 1 and text == item.form(item.best(rivals)))


def _marks(result: MethodResult) -> str:
    off_rank = result.rank_defect * result.relative_error > _ROUNDING * result.error
    beats_bound = result.gap is not None and result.gap < -_ROUNDING
    return "*" * (not result.converged) + "†" * (off_rank or beats_bound)


def sizes(rows: Sequence[Row]) -> list[Sequence[str]]:
    """The headings, and then each row's figures and what it stores. Empty columns are left out."""
    headings = ("method", "rank", "error", "gap", "PSNR", "SSIM", "numbers", "bytes", "time")
    columns = zip(headings, *map(_size_cells, rows), strict=True)
    return [*zip(*(each for each in columns if set(each[1:]) != {"-"}), strict=True)]


def notes_on_sizes(rows: Sequence[Row]) -> Iterator[str]:
    if any(row.converged is False for row in rows):
        yield "* did not converge, for one image at least."
    yield from (f"{row.name} at rank {row.rank}: {row.message}" for row in rows if row.message)


def _size_cells(row: Row) -> list[str]:
    return [
        row.name + "*" * (row.converged is False),
        str(row.rank),
        wording.or_dash(row.error, wording.error_figure),
        wording.or_dash(row.gap, wording.gap_figure),
        wording.or_dash(row.psnr, "{:.2f}".format),
        wording.similarity(row.ssim),
        wording.or_dash(row.stored_numbers, "{:,.0f}".format),
        wording.or_dash(row.bytes, "{:,.0f}".format),
        wording.or_dash(row.seconds, "{:.2f}s".format),
    ]


def _listing(results: Sequence[Finished], notes: list[str]) -> Table:
    """A row for each result, with the columns that any of them has."""
    rows = [_listed(each) for each in results]
    every = "input", "status", "method", "rank", "error", "gap", "PSNR", "SSIM", "bytes", "time (s)"
    headings = [name for name in every if any(name in row for row in rows)]
    cells = [[Cell(row.get(name, "–")) for name in headings] for row in rows]
    return Table(headings, 2 + ("method" in headings), [Block("", cells)], notes)


def _listed(finished: Finished) -> dict[str, str]:
    report, row = finished.report, {"input": finished.job.name, "status": finished.status}
    if isinstance(report, Sizes):
        row["bytes"] = f"{report.bytes:,}"
    if isinstance(report, Scored) and (psnr := psnr_of_file(report)) is not None:
        row |= {"PSNR": wording.decibels(psnr), "SSIM": wording.similarity(report.ssim)}
    if isinstance(report, ApproximationReport):
        row |= {"method": report.method, "rank": str(report.rank)}
        row |= {"error": wording.error_figure(report.error)}
        row |= {"time (s)": f"{report.seconds.total:.2f}"}
        row |= {} if report.gap is None else {"gap": wording.gap_figure(report.gap)}
    return row
