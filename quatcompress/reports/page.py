"""One self-contained HTML page of a run's results. Its markup, style and script are in assets/."""

import html
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from string import Template

from ..approximation.figures import Figures
from ..approximation.previews import Original
from ..runtime.keywords import build
from ..solvers.table import METHODS
from ..study.baselines.table import BASELINES, OUR_METHOD
from ..study.rows import Row, left_out_of_means, mean_rows
from ..study.verdict import curves_of, verdict
from ..version import __version__
from . import tables
from .gates import Gates
from .kinds import ApproximationReport, ComparisonReport, psnr_of_file
from .outcome import Done, Failed, Finished, Kept, Previews
from .serialising import to_json
from .tally import Tally
from .wording import ON_A_CORE

_SCRIPTS = (
    "elements.js",
    "chart.js",
    "plots.js",
    "viewer.js",
    "figures.js",
    "folder.js",
    "rivals.js",
    "page.js",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Result(Figures):
    """This and the next three have the fields that assets/data.d.ts describes."""

    seconds: float
    warnings: Sequence[str]
    residuals: Sequence[Sequence[float | None]] | None = None
    picture: str | None = None
    bytes: int | None = None
    file_psnr: float | None = None  # only where the file lost something


@dataclass(frozen=True, kw_only=True)
class _Baseline(Row):
    picture: str | None


@dataclass(frozen=True, kw_only=True)
class _Comparison:
    numbers: Mapping[str, Sequence[tuple[float, float]]]
    bpp: Mapping[str, Sequence[tuple[float, float]]]
    verdict: str
    baselines: Sequence[_Baseline]


@dataclass(frozen=True, kw_only=True)
class _Input:
    name: str
    results: Sequence[_Result]
    failures: Sequence[str]
    shortfalls: Sequence[str]
    messages: Sequence[str]
    comparison: _Comparison | None
    size: tuple[int, int] | None = None
    thumbnail: str | None = None
    original: Original | None = None


def is_own(head: bytes) -> bool:
    """Whether a file that starts with `head` is such a page."""
    return b'<meta name="generator" content="quatcompress ' in head


def page_bytes(inputs: Mapping[str, Sequence[Finished]], gates: Gates, *, on_a_core: bool) -> bytes:
    """`inputs` has each input's jobs, by its name."""
    results = [each for jobs in inputs.values() for each in jobs]
    compared = {
        each.job.name: each.report.rows()
        for each in results
        if isinstance(each.report, ComparisonReport)
    }
    names = [*dict.fromkeys(row.name for rows in compared.values() for row in rows)]
    means = mean_rows([*compared.values()]) if len(compared) > 1 else []
    data = {
        "methods": [*dict.fromkeys([*METHODS, *BASELINES, *names])],
        "tabled": OUR_METHOD if OUR_METHOD in names else next(iter(names), None),
        "inputs": [_input(name, jobs, gates) for name, jobs in inputs.items()],
        "mean": _comparison(means, []) if means else None,
    }
    notes = [*tables.notes_on_sizes(means), left_out_of_means(compared)]
    return filled(
        "page.html",
        _SCRIPTS,
        data,
        title=html.escape(next(iter(inputs)) if len(inputs) == 1 else f"{len(inputs)} images"),
        totals=each_in("li", _totals(Tally(gates, results), len(inputs), gates)),
        means=_table(*tables.sizes(means)) + each_in("p", filter(None, notes)) if means else "",
        baselines="".join(
            each_in("dt", [name]) + each_in("dd", [entry.description])
            for name, entry in BASELINES.items()
            if name in names
        ),
        times=ON_A_CORE * on_a_core,
    )


def each_in(tag: str, texts: Iterable[str]) -> str:
    """Markup with each text in an element of its own."""
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


def _table(headings: Sequence[str], *rows: Sequence[str]) -> str:
    body = "".join(f"<tr>{each_in('td', row)}</tr>" for row in rows)
    table = f"<table><thead><tr>{each_in('th', headings)}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="card means">{table}</div>'


def _totals(tally: Tally, inputs: int, gates: Gates) -> Iterator[str]:
    """As the terminal gives them. A lone input needs them only if it is judged or has failed."""
    if inputs > 1 or gates.are_set or tally.failures:
        yield tally.title(inputs)
        yield from (f"{label}: {value}" if label else value for label, value in tally.rows())
    if gates.are_set:
        yield f"gate: {gates}"


def filled(template: str, scripts: Sequence[str], data: object, **markup: str) -> bytes:
    """A page of assets/, with its style, its scripts and their data inside it."""
    page = Template(_asset(template)).substitute(
        version=__version__,
        style=_asset("page.css"),
        script="\n".join(map(_asset, scripts)),
        data=to_json(data).replace("<", "\\u003c"),  # so that no name can end the script element
        **markup,
    )
    return page.encode("utf-8", "backslashreplace")


def _input(name: str, jobs: Sequence[Finished], gates: Gates) -> _Input:
    results, comparison, preview = list[_Result](), None, None
    failures, shortfalls, messages = dict[str, list[int | None]](), list[str](), list[str]()
    for each in jobs:
        outcome, report = each.outcome, each.report
        previews = outcome.previews if isinstance(outcome, Done | Kept) else Previews()
        preview = preview or previews.input
        shortfalls += [_at([each.job.rank]) + reason for reason in gates.shortfalls(outcome)]
        if isinstance(report, ApproximationReport):
            results.append(_result(report, previews, each.warnings))
        elif isinstance(report, ComparisonReport):
            pairs = zip(report.results, previews.results, strict=True)
            results += [build(_Result, vars(result) | vars(shown)) for result, shown in pairs]
            for row in report.failures or ():
                failures.setdefault(f"{row.name}: {row.message}", []).append(row.rank)
            if report.baselines is not None:
                rivals = zip(report.baselines, previews.baselines, strict=True)
                baselines = [build(_Baseline, vars(row), picture=url) for row, url in rivals]
                comparison = _comparison(report.rows(), baselines)
        elif isinstance(outcome, Failed):
            failures.setdefault(outcome.message, []).append(each.job.rank)
        elif not isinstance(outcome, Done):
            messages += [f"skipped: {outcome.message}", *each.warnings]
    return build(
        _Input,
        vars(preview) if preview else {},
        name=name,
        results=results,
        failures=[_at(ranks) * bool(results) + reason for reason, ranks in failures.items()],
        shortfalls=shortfalls,
        messages=list(dict.fromkeys(messages)),
        comparison=comparison,
    )


def _at(ranks: Sequence[int | None]) -> str:
    """What says which of a sweep's results a reason is about."""
    return f"at rank {', '.join(map(str, ranks))}, " if all(ranks) else ""


def _result(report: ApproximationReport, previews: Previews, warnings: Sequence[str]) -> _Result:
    shown, of_file = vars(previews.results[0]) if previews.results else {}, psnr_of_file(report)
    lost = of_file is not None and not math.isclose(of_file, report.psnr, abs_tol=0.005)
    return build(
        _Result,
        vars(report) | shown,
        seconds=report.seconds.solve,
        warnings=warnings,
        file_psnr=of_file if lost else None,
    )


def _comparison(rows: Sequence[Row], baselines: Sequence[_Baseline]) -> _Comparison:
    numbers, bpp = curves_of(rows)
    return _Comparison(numbers=numbers, bpp=bpp, verdict=verdict(rows), baselines=baselines)


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text("utf-8")
