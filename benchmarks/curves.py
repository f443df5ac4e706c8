"""Size against quality for every codec: python -m benchmarks.curves KODAK_DIR [PLOT.png]

Sizes are real files' bytes, and quality is measured on what each decoder gives back.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator
from threadpoolctl import threadpool_limits

from quatcompress.imaging import metrics
from quatcompress.imaging.picture import Pixels
from quatcompress.linalg.quaternion import Array

from .common import load, photographs, table
from .peers import CODECS

OURS = "quatcompress"
Curves = dict[str, Array]  # for each codec, rows of (log bpp, PSNR, SSIM)
PSNR, SSIM = 1, 2


def trace(pixels: Pixels) -> Curves:
    curves = {}
    for name, codec in CODECS.items():
        points: list[list[float]] = []
        for setting in codec.settings:
            data = codec.encode(pixels, setting)
            decoded = load(data)
            point = [
                np.log(24 * len(data) / pixels.size),
                metrics.psnr(pixels, decoded),
                metrics.ssim(pixels, decoded),
            ]
            if np.isfinite(point).all() and (not points or np.greater(point, points[-1]).all()):
                points.append(point)
        curves[name] = np.array(points)
    return curves


def bd_rate(curves: Curves, peer: str, measure: int = PSNR) -> float:
    """Our mean extra size at equal quality, over what both curves cover of 27 to 38 dB.

    For SSIM, over the SSIM that our own curve has between those two PSNRs.
    """
    ours, theirs = curves[OURS], curves[peer]
    low, high = np.interp([27, 38], ours[:, PSNR], ours[:, measure])
    low, high = max(low, theirs[0, measure]), min(high, theirs[-1, measure])
    if low >= high:
        return float("nan")
    qualities = np.linspace(low, high, 100)
    sizes = [
        PchipInterpolator(curve[:, measure], curve[:, 0])(qualities) for curve in (ours, theirs)
    ]
    return float(np.expm1(np.mean(sizes[0] - sizes[1])))


def mean_curve(images: list[Curves], name: str, measure: int, rates: Array) -> Array:
    """Interpolated for each image, then averaged; NaN where any image's curve does not reach."""
    each = [
        PchipInterpolator(c[name][:, 0], c[name][:, measure], extrapolate=False) for c in images
    ]
    return np.mean([curve(np.log(rates)) for curve in each], axis=0)


def plot(images: list[Curves], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    rates = np.geomspace(0.2, 1.6, 60)
    colours = ("#000000", "#000000", "#D55E00", "#009E73", "#CC79A7", "#0072B2", "#56B4E9")
    for panel, measure, label in zip(
        figure.subplots(1, 2), (PSNR, SSIM), ("RGB PSNR, dB", "SSIM"), strict=True
    ):
        for name, colour in zip(CODECS, colours, strict=True):
            style = {
                "linewidth": 2 if name == OURS else 1.2,
                "linestyle": ":" if name == "fixed DCT" else "-",
            }
            panel.plot(
                rates, mean_curve(images, name, measure, rates), color=colour, label=name, **style
            )
        panel.set(xlabel="bits a pixel", ylabel=label)
        panel.grid(alpha=0.3)
        panel.legend(loc="lower right", frameon=False)
    figure.suptitle(f"Mean over the {len(images)} Kodak photographs; higher is better")
    figure.savefig(path, dpi=110)


def main(folder: Path, plot_path: str | None = None) -> None:
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        images = list(pool.map(trace, map(load, photographs(folder))))
    rows, rates = [], np.array([0.3, 0.5, 1.0])
    for name in CODECS:
        qualities = zip(*(mean_curve(images, name, m, rates) for m in (PSNR, SSIM)), strict=True)
        row = [name, *(f"{psnr:.2f} / {ssim:.3f}" for psnr, ssim in qualities)]
        by_psnr, by_ssim = (np.array([bd_rate(c, name, m) for c in images]) for m in (PSNR, SSIM))
        against = [
            f"{by_psnr.mean():+.1%}",
            f"{(by_psnr < 0).sum()} of {len(images)}",
            f"{by_ssim.mean():+.1%}",
        ]
        rows.append(row + (["", "", ""] if name == OURS else against))
    headings = [
        "",
        *(f"{rate} bpp" for rate in rates),
        "our BD-rate, PSNR",
        "we are smaller on",
        "our BD-rate, SSIM",
    ]
    table("PSNR / SSIM at three rates, and our size against each", headings, rows)
    if plot_path:
        plot(images, plot_path)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
