"""The files that `reproduce` leaves: a CSV, JSON, and a page with the convergence plots."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from ..solvers.table import METHODS
from ..study.paper.findings import MEANINGS, Convergence, Finding
from ..version import __version__
from .page import each_in, filled
from .serialising import to_json

NAMES = ("reproduce.csv", "reproduce.json", "reproduce.html")
HEADINGS = ("case", "method", "rank", "paper", "ours", "verdict")
_STEPS_PLOTTED = 400


def record_of(
    findings: Sequence[Finding], runs: Sequence[Convergence], full: bool
) -> dict[str, object]:
    rows, convergence = ([each._asdict() for each in items] for items in (findings, runs))
    return {"version": __version__, "full": full, "rows": rows, "convergence": convergence}


def file_bytes(findings: Sequence[Finding], runs: Sequence[Convergence], full: bool) -> list[bytes]:
    """In the order of NAMES."""
    text = io.StringIO()
    csv.writer(text).writerows([Finding._fields, *findings])
    report = to_json(record_of(findings, runs, full)) + "\n"
    return [text.getvalue().encode("utf-8-sig"), report.encode(), _page(findings, runs, full)]


def cells(finding: Finding) -> list[str]:
    _, case, method, rank, paper, *_ = finding
    return [case, method, str(rank), paper, finding.ours_in_print, finding.verdict]


def by_experiment(findings: Sequence[Finding]) -> Iterator[tuple[str, list[Finding], list[str]]]:
    """Each experiment's name, its findings, and their notes."""
    for name, group in groupby(findings, lambda each: each.experiment):
        own = list(group)
        yield name, own, [f"Note: {note}." for note in dict.fromkeys(f.note for f in own) if note]


def totals(findings: Sequence[Finding], full: bool) -> list[str]:
    counts = Counter(each.verdict for each in findings)
    lines = [f"{v} ({counts[v]}): {meaning}." for v, meaning in MEANINGS.items() if counts[v]]
    return (
        lines if full else [*lines, "The iterations were cut short; --full runs all the paper's."]
    )


def _page(findings: Sequence[Finding], runs: Sequence[Convergence], full: bool) -> bytes:
    tables = []
    for name, own, notes in by_experiment(findings):
        rows = "".join(
            f'<tr class="{f.verdict.name.lower()}">{each_in("td", cells(f))}</tr>' for f in own
        )
        table = (
            f"<table><thead><tr>{each_in('th', HEADINGS)}</tr></thead><tbody>{rows}</tbody></table>"
        )
        tables.append(
            f'{each_in("h2", [name])}<div class="card findings">{table}</div>{each_in("p", notes)}'
        )
    plots = [
        {"case": run.case, "residuals": {m: _thinned(r) for m, r in run.residuals.items()}}
        for run in runs
    ]
    data = {"methods": list(METHODS), "plots": plots}
    markup = {"totals": each_in("li", totals(findings, full)), "tables": "\n".join(tables)}
    return filled("reproduce.html", ("elements.js", "chart.js", "reproduce.js"), data, **markup)


def _thinned(residuals: Sequence[float]) -> list[tuple[int, float]]:
    """Evenly on a logarithmic axis."""
    numbers = {round(len(residuals) ** (n / _STEPS_PLOTTED)) for n in range(_STEPS_PLOTTED + 1)}
    return [(number, float(f"{residuals[number - 1]:.4g}")) for number in sorted(numbers)]
