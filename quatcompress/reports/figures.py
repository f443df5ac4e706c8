"""matplotlib figures: the paper's three for one image, and PSNR against size."""

import io
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

from PIL import Image

from ..errors import QuatcompressError
from ..solvers.table import METHODS
from ..study.baselines.table import BASELINES
from ..study.verdict import Curves

if TYPE_CHECKING:
    from ..study.traces import Trace, Traced

_WIDTH = 12.0
# For each method and then each baseline. The first six colours are Okabe and Ito's, which stay
# apart for colour-blind readers.
_STYLES = [
    ("#CC79A7", "-"),
    ("#0072B2", "-"),
    ("#E69F00", "-"),
    ("#D55E00", "--"),
    ("#009E73", "-"),
    ("#56B4E9", ":"),
    ("#7B4FBF", ":"),
    ("#000000", ":"),
    ("#009E73", "-"),  # auglag's, since these are its factors
    ("#8C6D31", ":"),
    ("#C2185B", ":"),
]


def _style(name: str) -> dict[str, Any]:
    colour, line = _STYLES[[*METHODS, *BASELINES].index(name) % len(_STYLES)]
    return {"color": colour, "linestyle": line, "label": name, "linewidth": 1.6}


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise QuatcompressError(
            "--plot needs the plot extra; run: pip install matplotlib"
        ) from None


def draw(traced: "Traced", kind: str) -> bytes:
    """One block for each rank: the pictures, and three plots under them."""
    from matplotlib.figure import Figure

    original, values, every = traced
    by_rank = ({t.method: t for t in group} for _, group in groupby(every, lambda t: t.rank))
    ranks = [list(traces.values()) for traces in by_rank]
    panels = 1 + max(len(traces) for traces in ranks)
    aspect = min(max(original.height / original.width, 0.25), 1.5)
    rows = 2 if panels > 4 and aspect < 1 else 1
    columns = -(-panels // rows)
    heights = [rows * (min(_WIDTH / columns * aspect, 4) + 0.45) + 0.4, 4.0]
    figure = Figure(figsize=(_WIDTH, sum(heights) * len(ranks)), layout="constrained")
    parts: Any = figure.subfigures(2 * len(ranks), 1, height_ratios=heights * len(ranks))
    for traces, top, bottom in zip(ranks, parts[::2], parts[1::2], strict=True):
        top.suptitle(f"Rank {traces[0].rank}", fontsize=14, fontweight="bold")
        _draw_pictures(top.subplots(rows, columns, squeeze=False).ravel(), original, traces)
        by_step, by_time, spectrum = bottom.subplots(1, 3)
        _draw_residuals(by_step, by_time, traces)
        _draw_spectra(spectrum, values, traces)
        bottom.legend(
            *spectrum.get_legend_handles_labels(),
            loc="outside lower center",
            ncols=7,
            frameon=False,
        )
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=120)
    return buffer.getvalue()


def draw_curves(curves: Curves, title: str, kind: str) -> bytes:
    """PSNR against stored numbers and, if any result is a file, against bits a pixel."""
    from matplotlib.figure import Figure

    plots = [(curves.numbers, "stored numbers"), (curves.bpp, "bits a pixel")][
        : 1 + bool(curves.bpp)
    ]
    figure = Figure(figsize=(5.5 * len(plots), 4.2), layout="constrained")
    figure.suptitle(title.encode(errors="replace").decode(), parse_math=False)
    panels = figure.subplots(1, len(plots), squeeze=False)[0]
    for panel, (series, label) in zip(panels, plots, strict=True):
        for name, points in series.items():
            panel.plot(*zip(*points, strict=True), marker="o", markersize=4, **_style(name))
        panel.set(xlabel=label, ylabel="PSNR, dB")
        panel.locator_params(axis="x", nbins=6)
        panel.grid(alpha=0.3)
        if series:
            panel.legend(frameon=False, fontsize=9)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=120)
    return buffer.getvalue()


def _draw_pictures(panels: Sequence[Any], original: Image.Image, traces: Sequence["Trace"]) -> None:
    titled = [
        ("original", original),
        *((f"{t.method}, {t.psnr:.2f} dB", t.picture) for t in traces),
    ]
    for panel in panels:
        panel.set_axis_off()
    for panel, (title, image) in zip(panels, titled, strict=False):
        panel.imshow(image)
        panel.set_title(title, fontsize=10.5)


def _draw_residuals(by_step: Any, by_time: Any, traces: Sequence["Trace"]) -> None:
    """An exact finish would stretch the axis over fifteen decades, so it runs off the bottom."""
    residuals = [step.residual for trace in traces for step in trace.history]
    highest = max(residuals) or 1.0
    lowest = min((value for value in residuals if value > 1e-11 * highest), default=highest) / 3
    for panel, label in (by_step, "iteration"), (by_time, "seconds"):
        panel.set(yscale="log", ylim=(lowest, 3 * highest), xlabel=label)
        panel.grid(alpha=0.3)
    by_time.set_title("Residual by time")
    by_step.set(title="Residual by iteration", xscale="log", ylabel="norm of the real part")
    for trace in traces:
        heights = [max(step.residual, lowest / 100) for step in trace.history]
        style = _style(trace.method) | {"marker": "o", "markevery": [-1], "markersize": 5}
        by_step.plot(range(1, len(heights) + 1), heights, **style)
        by_time.plot([step.time for step in trace.history], heights, **style)


def _draw_spectra(panel: Any, original: Sequence[float], traces: Sequence["Trace"]) -> None:
    rank = traces[0].rank
    count = min(max(2 * rank, rank + 4), len(original))
    top = float(original[0]) or 1.0
    spectra: list[Any] = [original, *(trace.values for trace in traces)]
    tails = [value for each in spectra for value in each[:count] if value > 1e-12 * top]
    lowest = min(tails, default=top) / 5
    panel.set(yscale="log", ylim=(lowest, 2 * top), xlabel="index", title="Singular values")
    panel.xaxis.get_major_locator().set_params(integer=True)
    indices = range(1, count + 1)
    for trace in traces:
        values = [max(value, lowest / 100) for value in [*trace.values, *[0.0] * count][:count]]
        panel.plot(indices, values, **_style(trace.method))
    panel.plot(
        indices,
        [max(value, lowest / 100) for value in original[:count]],
        "k.",
        markersize=4,
        label="original",
    )
    panel.axvline(rank, color="grey", linewidth=0.8, linestyle=":")
    panel.grid(alpha=0.3)
