"""Several approximations of one image as a table: a row for each method and rank."""

from collections.abc import Sequence
from typing import TextIO

from ..batch.outcome import Record
from . import terminal

_HEADINGS = (
    *("method", "rank", "error", "gap", "PSNR", "SSIM"),
    *("ratio", "resid.", "defect", "iters", "time"),
)


def show(title: str, rows: Sequence[Record], stream: TextIO) -> None:
    """Each row has a report's figures, with `seconds` as one number."""
    from rich.table import Table

    table = Table(box=None, padding=(0, 0, 0, 1), pad_edge=False, header_style="bold cyan")
    for heading in _HEADINGS:
        table.add_column(heading, justify="left" if heading == "method" else "right", no_wrap=True)
    several_methods = len({row["method"] for row in rows}) > 1
    for index, row in enumerate(rows):
        if several_methods and index and row["rank"] != rows[index - 1]["rank"]:
            table.add_row()
        table.add_row(*_cells(row))
    terminal.summary(title + terminal.range_note(rows[0]), (), stream)
    out = terminal.console(stream)
    out.width = 200  # a narrow terminal may fold a row, but no figure is ever cut short
    out.print(table)
    terminal.line(
        "gap: error over the lower bound, less 1. defect: distance from the rank.", stream
    )
    if any(row["gap"] is not None and row["gap"] < -1e-9 for row in rows):
        terminal.line("A negative gap means that the result is not exactly of its rank.", stream)
    if not all(row["converged"] for row in rows):
        terminal.line("* did not converge.", stream)


def _cells(row: Record) -> list[str]:
    return [
        row["method"],
        str(row["rank"]),
        f"{row['error']:.1f}" if 100 <= row["error"] < 1e6 else f"{row['error']:.4g}",
        _gap(row["gap"]),
        f"{row['psnr']:.2f}",
        f"{row['ssim']:.4f}",
        terminal.ratio(row),
        f"{row['residual']:.0e}",
        f"{row['rank_defect']:.0e}",
        f"{row['iterations']}{'' if row['converged'] else '*'}",
        f"{row['seconds']:.2f}s",
    ]


def _gap(gap: float | None) -> str:
    if gap is None:
        return "-"
    return f"{gap:.2%}" if gap < 10 else f"{gap:.2g}x"
