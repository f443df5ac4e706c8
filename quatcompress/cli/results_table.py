"""Several results as a table: a row for each method and rank."""

from collections.abc import Callable, Sequence
from typing import TextIO

from ..batch.outcome import Record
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


def show(title: str, rows: Sequence[Record], stream: TextIO) -> None:
    """Each row has a report's figures, with `seconds` as one number."""
    _print(title + terminal.range_note(rows[0]), _HEADINGS, rows, _cells, stream)
    for note in _LEGEND:
        terminal.line(note, stream)
    if any(row["gap"] is not None and row["gap"] < -1e-9 for row in rows):
        terminal.line("A negative gap means that the result is not exactly of its rank.", stream)
    if not all(row["converged"] for row in rows):
        terminal.line("* did not converge.", stream)


def show_sizes(title: str, rows: Sequence[Record], stream: TextIO) -> None:
    """Methods and baselines, each with what it stores. One with a `message` has no figures."""
    headings = ("method", "rank", "PSNR", "SSIM", "numbers", "bytes", "time")
    _print(title, headings, rows, _size_cells, stream)
    for row in rows:
        if "message" in row:
            terminal.line(f"{row['name']} at rank {row['rank']}: {row['message']}", stream)


def _print(
    title: str,
    headings: Sequence[str],
    rows: Sequence[Record],
    cells: Callable[[Record], list[str]],
    stream: TextIO,
) -> None:
    several = (
        len({row["rank"] for row in rows}) < len(rows) and len({cells(r)[0] for r in rows}) > 1
    )
    lines: list[list[str]] = []
    for index, row in enumerate(rows):
        lines += [[]] if several and index and row["rank"] != rows[index - 1]["rank"] else []
        lines.append(cells(row))
    terminal.table(title, headings, lines, stream)


def _size_cells(row: Record) -> list[str]:
    forms = {"psnr": "{:.2f}", "ssim": "{:.4f}", "stored_numbers": "{:,.0f}", "bytes": "{:,.0f}"}
    forms |= {"seconds": "{:.2f}s"}
    figures = (form.format(row[name]) if name in row else "-" for name, form in forms.items())
    return [row["name"], str(row["rank"]), *figures]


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
