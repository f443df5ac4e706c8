"""One self-contained HTML page of a run's results. Its markup, style and script are in assets/."""

import html
from collections.abc import Mapping, Sequence
from importlib.resources import files
from string import Template

from ..batch.outcome import Outcome, Record, to_json
from ..solvers.table import METHODS
from ..study.baselines.table import BASELINES
from ..study.verdict import Row, curves_of, verdict
from ..version import __version__

_SCRIPTS = "elements.js", "chart.js", "plots.js", "viewer.js", "figures.js", "rivals.js", "page.js"
_FIGURES = (
    *("method", "rank", "psnr", "ssim", "error", "lower_bound", "gap", "compression_ratio"),
    *("iterations", "converged", "data_range", "warnings"),
)


def is_own(head: bytes) -> bool:
    """Whether a file that starts with `head` is such a page."""
    return b'<meta name="generator" content="quatcompress ' in head


def page_bytes(
    inputs: Mapping[str, Sequence[Outcome]],
    comparisons: Mapping[str, Record] = {},
    mean: Record | None = None,
) -> bytes:
    """For each input's name, the outcome of each of its results; and any `comparison_of` them."""
    shown = [_input(*each) | {"comparison": comparisons.get(each[0])} for each in inputs.items()]
    data = {"methods": [*METHODS, *BASELINES], "inputs": shown, "mean": mean}
    title = next(iter(inputs)) if len(inputs) == 1 else f"{len(inputs)} images"
    return filled("page.html", _SCRIPTS, data, title=html.escape(title))


def comparison_of(
    rows: Sequence[Row], baselines: Sequence[Record] = (), pictures: Sequence[str | None] = ()
) -> Record:
    shown = [each | {"picture": picture} for each, picture in zip(baselines, pictures, strict=True)]
    return {**curves_of(rows)._asdict(), "verdict": verdict(rows), "baselines": shown}


def filled(template: str, scripts: Sequence[str], data: Record, **markup: str) -> bytes:
    """A page of assets/, with its style, its scripts and their data inside it."""
    page = Template(_asset(template)).substitute(
        version=__version__,
        style=_asset("page.css"),
        script="\n".join(map(_asset, scripts)),
        data=to_json(data).replace("<", "\\u003c"),  # so that no name can end the script element
        **markup,
    )
    return page.encode("utf-8", "backslashreplace")


def _input(name: str, outcomes: Sequence[Outcome]) -> Record:
    results, messages, of_input = [], [], Record()
    for record, _, previews in outcomes:
        if "error" not in record:  # it failed, or is stored with no report
            messages.append(f"{record['status']}: {record['message']}")
            messages += record.get("warnings", ())
            continue
        figures = {name: record.get(name) for name in _FIGURES}
        figures["seconds"] = record["seconds"]["solve"]
        results.append(figures | previews.get("result", {}))
    for outcome in outcomes:
        of_input |= outcome.previews.get("input", {})
    return {"name": name, "results": results, "messages": list(dict.fromkeys(messages)), **of_input}


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text("utf-8")
