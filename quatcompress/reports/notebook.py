"""A result, or a comparison, as a notebook shows it: pictures, and their figures."""

import html
import math
from collections.abc import Sequence
from dataclasses import replace

from ..approximation.previews import picture_url
from ..approximation.result import Result
from ..study.comparison import Baseline
from ..study.rows import Row
from ..study.verdict import verdict
from . import wording

_MOST_PIXELS = 400_000  # the picture is saved inside the notebook, once for each cell that shows it


def result_html(result: Result, warnings: Sequence[str]) -> str:
    height, width, _ = result.pixels.shape
    figures = {
        "method": result.method,
        "rank": result.rank,
        "size": f"{width} × {height}",
        "PSNR": wording.decibels(result.psnr),
        "SSIM": wording.similarity(result.ssim),
        "data range": str(result.source.data_range),
        "error": f"{result.error:.6g}",
        "gap to bound": "–" if result.gap is None else f"{result.gap:.2%}",
        "compression ratio": f"{result.compression_ratio:.1f}",
        "iterations": f"{result.iterations}{'' if result.converged else ', not converged'}",
        "time": f"{result.seconds:.2f} s",
    }
    rows = "".join(f"<tr><th>{name}</th><td>{value}</td></tr>" for name, value in figures.items())
    url = picture_url(result.picture, _MOST_PIXELS)
    return (
        '<div style="display: flex; flex-wrap: wrap; gap: 1em; align-items: flex-start">'
        f'<img src="{url}" alt="The result at rank {result.rank}" '
        f'style="max-width: 100%"><table>{rows}</table></div>{_paragraphs(warnings)}'
    )


def comparison_html(
    rows: Sequence[Row],
    results: Sequence[Result],
    baselines: Sequence[Baseline],
    warnings: Sequence[str],
) -> str:
    """The `rows` have the figures and the order, and the `results` and `baselines` the pixels."""
    pixels = {(each.name, each.rank): each.pixels for each in baselines}
    pixels |= {(each.method, each.rank): each.pixels for each in results}
    cells = []
    for row in rows:
        name, picture, caption = html.escape(row.name), "", html.escape(row.message or "")
        if (colour := pixels.get((row.name, row.rank))) is not None:
            shown = replace(results[0].source, colour=colour)
            url = picture_url(shown, 2 * _MOST_PIXELS // len(rows))
            picture = f'<img src="{url}" alt="{name}" style="width: 100%">'
            size = f"{row.bytes:,} bytes" if row.bytes else f"{row.stored_numbers:,} numbers"
            psnr = "exact" if row.psnr == math.inf else f"{row.psnr:.2f} dB"
            caption = f"{psnr}, SSIM {wording.similarity(row.ssim)}<br>{size}"
        cells.append(
            f'<figure style="margin: 0; width: 14em">{picture}<figcaption>'
            f"<b>{name}</b>, rank {row.rank}<br>{caption}</figcaption></figure>"
        )
    grid = f'<div style="display: flex; flex-wrap: wrap; gap: 1em">{"".join(cells)}</div>'
    return f"{grid}<p>{verdict(rows)}</p>{_paragraphs(warnings)}"


def _paragraphs(warnings: Sequence[str]) -> str:
    return "".join(f"<p>Warning: {html.escape(warning)}</p>" for warning in warnings)
