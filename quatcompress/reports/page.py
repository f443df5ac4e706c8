"""One self-contained HTML page of a run's results. Its markup, style and script are in assets/."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from string import Template

from ..approximation.figures import Figures
from ..approximation.previews import Original
from ..runtime.keywords import build
from ..solvers.table import METHODS
from ..study.baselines.table import BASELINES
from ..study.rows import Row, mean_rows
from ..study.verdict import curves_of, verdict
from ..version import __version__
from .gates import Gates
from .kinds import ApproximationReport, ComparisonReport
from .outcome import Done, Finished, Kept, Previews
from .serialising import to_json
from .wording import ON_A_CORE

_SCRIPTS = "elements.js", "chart.js", "plots.js", "viewer.js", "figures.js", "rivals.js", "page.js"


@dataclass(frozen=True, kw_only=True, eq=False)
class _Result(Figures):
    """This and the next three have the fields that assets/data.d.ts describes."""

    seconds: float
    warnings: Sequence[str]
    residuals: Sequence[Sequence[float | None]] | None = None
    picture: str | None = None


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
    reports = (each.report for jobs in inputs.values() for each in jobs)
    compared = [each.rows() for each in reports if isinstance(each, ComparisonReport)]
    data = {
        "methods": [*dict.fromkeys([*METHODS, *BASELINES, *(r.name for c in compared for r in c)])],
        "inputs": [_input(name, jobs, gates) for name, jobs in inputs.items()],
        "mean": _comparison(mean_rows(compared), []) if len(compared) > 1 else None,
    }
    title = next(iter(inputs)) if len(inputs) == 1 else f"{len(inputs)} images"
    return filled(
        "page.html", _SCRIPTS, data, title=html.escape(title), times=ON_A_CORE * on_a_core
    )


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
    results, messages, comparison, preview = [], list[str](), None, None
    for each in jobs:
        outcome, report = each.outcome, each.report
        previews = outcome.previews if isinstance(outcome, Done | Kept) else Previews()
        preview, warnings = preview or previews.input, [*each.warnings, *gates.shortfalls(outcome)]
        if isinstance(report, ApproximationReport):
            shown = vars(previews.results[0]) if previews.results else {}
            seconds = report.seconds.solve
            results.append(build(_Result, vars(report) | shown, seconds=seconds, warnings=warnings))
        elif isinstance(report, ComparisonReport):
            pairs = zip(report.results, previews.results, strict=True)
            results += [build(_Result, vars(result) | vars(shown)) for result, shown in pairs]
            messages += [
                f"failed: {r.name} at rank {r.rank}: {r.message}" for r in report.failures or ()
            ]
            if report.baselines is not None:
                rivals = zip(report.baselines, previews.baselines, strict=True)
                baselines = [build(_Baseline, vars(row), picture=url) for row, url in rivals]
                comparison = _comparison(report.rows(), baselines)
        elif not isinstance(outcome, Done):
            messages += [f"{each.status}: {outcome.message}", *warnings]
    return build(
        _Input,
        vars(preview) if preview else {},
        name=name,
        results=results,
        messages=list(dict.fromkeys(messages)),
        comparison=comparison,
    )


def _comparison(rows: Sequence[Row], baselines: Sequence[_Baseline]) -> _Comparison:
    numbers, bpp = curves_of(rows)
    return _Comparison(numbers=numbers, bpp=bpp, verdict=verdict(rows), baselines=baselines)


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text("utf-8")
