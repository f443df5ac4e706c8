"""matplotlib figures: the paper's for one image, and PSNR against size."""

import io
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

from PIL import Image

from ..errors import QuatcompressError
from ..solvers.table import METHODS
from ..study.baselines.table import BASELINES
from ..study.verdict import Curves
from .wording import printable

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


_OWN_COLOURS = ("#D1001F", "#4527A0", "#6D7A00", "#00838F")  # for users' own methods


def _style(name: str, every: Iterable[str]) -> dict[str, Any]:
    """How to draw the curve of that name, among `every` one in the figure."""
    ours = [*METHODS, *BASELINES]
    if name in ours:
        colour, line = _STYLES[ours.index(name) % len(_STYLES)]
    else:
        others = [each for each in dict.fromkeys(every) if each not in ours]
        colour, line = _OWN_COLOURS[others.index(name) % len(_OWN_COLOURS)], "-."
    return {"color": colour, "linestyle": line, "label": _text(name), "linewidth": 1.6}


def _text(name: str) -> str:
    """A user's name, so that matplotlib neither typesets it nor hides it for a leading _."""
    text = printable(name).encode(errors="replace").decode().replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise QuatcompressError(
            "--plot needs the plot extra; run: pip install matplotlib"
        ) from None


def draw(traced: "Traced", kind: str) -> bytes:
    """One block for each rank: the pictures, and the plots under them."""
    from matplotlib.figure import Figure

    original, values, every = traced
    by_rank = ({t.method: t for t in group} for _, group in groupby(every, lambda t: t.rank))
    ranks = [list(traces.values()) for traces in by_rank]
    panels = 1 + max(len(traces) for traces in ranks)
    aspect = min(max(original.height / original.width, 0.25), 1.5)
    rows = 2 if panels > 4 and aspect < 1 else 1
    columns = -(-panels // rows)
    heights = [rows * (min(_WIDTH / columns * aspect, 4) + 0.45) + 0.4, 7.2]
    figure = Figure(figsize=(_WIDTH, sum(heights) * len(ranks)), layout="constrained")
    parts: Any = figure.subfigures(2 * len(ranks), 1, height_ratios=heights * len(ranks))
    for traces, top, bottom in zip(ranks, parts[::2], parts[1::2], strict=True):
        top.suptitle(f"Rank {traces[0].rank}", fontsize=14, fontweight="bold")
        _draw_pictures(top.subplots(rows, columns, squeeze=False).ravel(), original, traces)
        plots = bottom.subplot_mosaic("abs;cds")
        _draw_histories(plots["a"], plots["b"], traces, "error")
        _draw_histories(plots["c"], plots["d"], traces, "residual")
        _draw_spectra(spectrum := plots["s"], values, traces)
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
            panel.plot(*zip(*points, strict=True), marker="o", markersize=4, **_style(name, series))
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
        *((f"{_text(t.method)}, {t.psnr:.2f} dB", t.picture) for t in traces),
    ]
    for panel in panels:
        panel.set_axis_off()
    for panel, (title, image) in zip(panels, titled, strict=False):
        panel.imshow(image)
        panel.set_title(title, fontsize=10.5)


def _draw_histories(by_step: Any, by_time: Any, traces: Sequence["Trace"], figure: str) -> None:
    """The `figure` of each step, which is its "error" or its "residual"."""
    lowest = 0.0
    if figure == "residual":  # an exact finish would stretch the axis, so it runs off the bottom
        residuals = [step.residual for trace in traces for step in trace.history]
        highest = max(residuals) or 1.0
        lowest = min((value for value in residuals if value > 1e-11 * highest), default=highest) / 3
        for panel in by_step, by_time:
            panel.set(yscale="log", ylim=(lowest, 3 * highest))
    else:  # DRSM's first swing, or qsvdtr's one step, would flatten the other curves
        curves = [trace.history for trace in traces if trace.history[1:]]
        late = [step.error or 0 for each in curves for step in each[len(each) // 10 :]]
        if late and (margin := (max(late) - min(late)) / 2):
            for panel in by_step, by_time:
                panel.set(ylim=(max(min(late) - margin, 0), max(late) + margin))
    label = "norm of the real part" if lowest else "norm of A − X"
    by_step.set(
        title=f"{figure.title()} by iteration", xscale="log", xlabel="iteration", ylabel=label
    )
    by_time.set(title=f"{figure.title()} by time", xlabel="seconds")
    for trace in traces:
        heights = [max(getattr(step, figure), lowest / 100) for step in trace.history]
        style = _style(trace.method, (each.method for each in traces))
        style |= {"marker": "o", "markevery": [-1], "markersize": 5}
        by_step.plot(range(1, len(heights) + 1), heights, **style)
        if trace.history[-1].time:  # a result that was made elsewhere has none
            by_time.plot([step.time for step in trace.history], heights, **style)
    by_step.grid(alpha=0.3)
    by_time.grid(alpha=0.3)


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
        panel.plot(indices, values, **_style(trace.method, (t.method for t in traces)))
    panel.plot(
        indices,
        [max(value, lowest / 100) for value in original[:count]],
        "k.",
        markersize=4,
        label="original",
    )
    panel.axvline(rank, color="grey", linewidth=0.8, linestyle=":")
    panel.grid(alpha=0.3)
