"""A result, or a comparison, as a notebook shows it: pictures, and their figures."""

import html
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..approximation.previews import picture_url
from ..approximation.result import Result
from ..imaging.picture import Picture
from ..study.verdict import Row, verdict

_MOST_PIXELS = 400_000  # the picture is saved inside the notebook, once for each cell that shows it


def result_html(result: Result) -> str:
    height, width, _ = result.pixels.shape
    figures = {
        "method": result.method,
        "rank": result.rank,
        "size": f"{width} × {height}",
        "PSNR": f"{result.psnr:.2f} dB" if math.isfinite(result.psnr) else "exact",
        "SSIM": f"{result.ssim:.4f}",
        "data range": str(result._source.data_range),
        "error": f"{result.error:.6g}",
        "gap to bound": "–" if result.gap is None else f"{result.gap:.2%}",
        "compression ratio": f"{result.compression_ratio:.1f}",
        "iterations": f"{result.iterations}{'' if result.converged else ', not converged'}",
        "time": f"{result.seconds:.2f} s",
    }
    rows = "".join(f"<tr><th>{name}</th><td>{value}</td></tr>" for name, value in figures.items())
    warnings = _paragraphs(result.warnings)
    url = picture_url(result._picture, _MOST_PIXELS)
    return (
        '<div style="display: flex; flex-wrap: wrap; gap: 1em; align-items: flex-start">'
        f'<img src="{url}" alt="The result at rank {result.rank}" '
        f'style="max-width: 100%"><table>{rows}</table></div>{warnings}'
    )


def comparison_html(rows: Sequence[Row], source: Picture, warnings: Sequence[str]) -> str:
    """Each row has its `pixels`, or a `message`."""
    cells = []
    for row in rows:
        picture, caption = "", html.escape(row.get("message", ""))
        if not caption:
            shown = replace(source, colour=np.asarray(row["pixels"]))
            url = picture_url(shown, 2 * _MOST_PIXELS // len(rows))
            picture = f'<img src="{url}" alt="{row["name"]}" style="width: 100%">'
            size = (
                f"{row['bytes']:,} bytes"
                if "bytes" in row
                else f"{row['stored_numbers']:,} numbers"
            )
            psnr = f"{row['psnr']:.2f} dB" if math.isfinite(row["psnr"]) else "exact"
            caption = f"{psnr}, SSIM {row['ssim']:.3f}<br>{size}"
        cells.append(
            f'<figure style="margin: 0; width: 14em">{picture}<figcaption>'
            f"<b>{row['name']}</b>, rank {row['rank']}<br>{caption}</figcaption></figure>"
        )
    grid = f'<div style="display: flex; flex-wrap: wrap; gap: 1em">{"".join(cells)}</div>'
    return f"{grid}<p>{verdict(rows)}</p>{_paragraphs(warnings)}"


def _paragraphs(warnings: Sequence[str]) -> str:
    return "".join(f"<p>Warning: {html.escape(warning)}</p>" for warning in warnings)
