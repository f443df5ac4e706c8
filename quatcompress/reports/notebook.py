"""A result as a notebook shows it: its picture, and a table of its figures."""

import html
import math

from .previews import picture_url
from .result import Result

_MOST_PIXELS = 400_000  # the picture is saved inside the notebook, once for each cell that shows it


def as_html(result: Result) -> str:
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
    warnings = "".join(f"<p>Warning: {html.escape(warning)}</p>" for warning in result.warnings)
    url = picture_url(result._picture, _MOST_PIXELS)
    return (
        '<div style="display: flex; flex-wrap: wrap; gap: 1em; align-items: flex-start">'
        f'<img src="{url}" alt="The result at rank {result.rank}" '
        f'style="max-width: 100%"><table>{rows}</table></div>{warnings}'
    )
