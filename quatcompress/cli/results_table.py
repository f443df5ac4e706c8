"""Several results as a table: a row for each method and rank."""

from collections.abc import Sequence
from typing import TextIO

from ..reports import tables, wording
from ..study.rows import MethodResult, Row
from . import terminal

_HEADINGS = (
    *("method", "rank", "error", "gap", "PSNR", "SSIM"),
    *("ratio", "resid.", "defect", "iters", "time"),
)
_LEGEND = (
    "gap: the most that the error can be above the best possible at that rank.",
    "ratio: the image's samples over the numbers in the factors, not over bytes.",
    "resid.: the real part that was dropped. defect: the distance from the rank.",
)


def show(title: str, rows: Sequence[MethodResult], stream: TextIO) -> None:
    _print(title + wording.range_note(rows[0].data_range), _HEADINGS, [*map(_cells, rows)], stream)
    for note in _LEGEND:
        terminal.line(note, stream)
    if any(row.gap is not None and row.gap < -1e-9 for row in rows):
        terminal.line("A negative gap means that the result is not exactly of its rank.", stream)
    if not all(row.converged for row in rows):
        terminal.line("* did not converge.", stream)


def show_sizes(title: str, rows: Sequence[Row], stream: TextIO) -> None:
    """Print methods and baselines, each with what it stores."""
    headings, *cells = tables.sizes(rows)
    _print(title, headings, cells, stream)
    for note in tables.notes_on_sizes(rows):
        terminal.paragraph(note, stream)


def _print(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], stream: TextIO
) -> None:
    """Rows start with a name and a rank. With several names, a blank line parts the ranks."""
    names, ranks, *_ = zip(*rows, strict=True)
    parted, lines = len(set(ranks)) < len(rows) and len(set(names)) > 1, list[Sequence[str]]()
    for index, row in enumerate(rows):
        lines += [[], row] if parted and index and ranks[index] != ranks[index - 1] else [row]
    terminal.table(title, headings, lines, stream)


def _cells(row: MethodResult) -> list[str]:
    return [
        row.method,
        str(row.rank),
        wording.error_figure(row.error),
        wording.or_dash(row.gap, wording.gap_figure),
        f"{row.psnr:.2f}",
        wording.similarity(row.ssim),
        wording.ratio(row.compression_ratio),
        f"{row.residual:.0e}",
        f"{row.rank_defect:.0e}",
        f"{row.iterations}{'' if row.converged else '*'}",
        wording.or_dash(row.seconds, "{:.2f}s".format),
    ]
