"""Size against quality for every codec: python -m benchmarks.curves KODAK LARGE [PLOT.png]

Sizes are real files' bytes, and quality is measured on what each decoder gives back.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import torch
from scipy.interpolate import PchipInterpolator
from threadpoolctl import threadpool_limits

from evaluation import perceptual_metrics
from evaluation.files import load, saved
from quatcompress.imaging.picture import Pixels
from quatcompress.linalg.quaternion import Array

from .common import central, photographs, table
from .peers import CODECS
from .scores import BUTTERAUGLI, HELD_OUT, PSNR, SIZE, SSIMULACRA, bd_rate, curve, rising

Curves = dict[str, Array]
OURS, BY_EYE = "quatcompress", (SSIMULACRA, BUTTERAUGLI)
PEERS = ("AVIF", "JPEG XL", "WebP", "JPEG", "AVIF, speed 3")
PLOTTED = dict(zip(HELD_OUT, ("10 − ColorVideoVDP", "1 − IW-SSIM", "100 − VMAF-neg"), strict=True))
ON_EVERY_THIRD_IMAGE = ("effort 1", "effort 2", "effort 4", "model 4")


def trace(pixels: Pixels, everything: bool) -> Curves:
    torch.set_num_threads(1)
    with threadpool_limits(1):
        return {
            name: curve(pixels, name)
            for name in CODECS
            if everything or name not in ON_EVERY_THIRD_IMAGE
        }


def both(images: list[Curves], ours: str, theirs: str) -> list[tuple[Array, Array]]:
    return [(each[ours], each[theirs]) for each in images if ours in each and theirs in each]


def change(images: list[Curves], ours: str, theirs: str, measure: int) -> str:
    """The mean BD-rate, and the worst image's."""
    rates = [bd_rate(*pair, measure) for pair in both(images, ours, theirs)]
    return f"{np.nanmean(rates):+.1%} / {np.nanmax(rates):+.1%}"


def held_out_row(images: list[Curves], ours: str, theirs: str) -> list[str]:
    """The mean BD-rate by each measure, the mean of those, and the worst image's mean."""
    rates = np.array([[bd_rate(*pair, m) for m in HELD_OUT] for pair in both(images, ours, theirs)])
    figures = *np.nanmean(rates, axis=0), np.nanmean(rates), np.nanmean(rates, axis=1).max()
    return [f"{figure:+.1%}" for figure in figures]


def report_held_out(images: list[Curves]) -> None:
    pairs = {peer: (OURS, peer) for peer in ("AVIF", "AVIF, speed 3", "JPEG XL", "JPEG")}
    pairs["AVIF, speed 3; ours at effort 5"] = "effort 5", "AVIF, speed 3"
    pairs["our default; ours at effort 5"] = "effort 5", OURS
    pairs["our larger model 4"] = OURS, "model 4"
    table(
        "Our BD-rate by the measures that nothing is trained on, over both sets",
        ["against", "ColorVideoVDP", "IW-SSIM", "VMAF-neg", "mean", "worst image"],
        [[label, *held_out_row(images, *pair)] for label, pair in pairs.items()],
    )


def against_jpeg(images: list[Curves], quality: int) -> list[str]:
    ours, theirs = (
        np.array([c[name][CODECS[name].settings.index(quality)] for c in images])
        for name in (OURS, "JPEG")
    )
    medians = " / ".join(f"{np.median(points[:, SSIMULACRA]):.1f}" for points in (ours, theirs))
    size = np.exp(np.median(ours[:, SIZE] - theirs[:, SIZE]))
    return [medians, f"{(ours - theirs)[:, SSIMULACRA].min():+.1f}", f"{size:.0%}"]


def report(sets: dict[str, list[Curves]]) -> None:
    headings = [f"{name}, {metric}" for name in sets for metric in ("SSIMULACRA 2", "Butteraugli")]
    pairs = {peer: (OURS, peer) for peer in PEERS}
    pairs["AVIF, speed 3; ours at effort 5"] = "effort 5", "AVIF, speed 3"
    pairs["our larger model 4"] = OURS, "model 4"
    pairs["our own fixed DCT"] = "effort 3", "fixed DCT"
    rows = [
        [label, *(change(images, *pair, measure) for images in sets.values() for measure in BY_EYE)]
        for label, pair in pairs.items()
    ]
    table("Our BD-rate by the scores that we train on, mean / worst", ["against", *headings], rows)

    everything = [each for images in sets.values() for each in images]
    rows = [
        [n, *(change(everything, f"effort {n}", "effort 3", m) for m in BY_EYE)]
        for n in (1, 2, 4, 5)
    ]
    table("Each effort against the default", ["effort", "SSIMULACRA 2", "Butteraugli"], rows)

    headings = [
        f"{name}: {part}" for name in sets for part in ("median, ours / JPEG's", "worst", "size")
    ]
    rows = [
        [q, *(cell for images in sets.values() for cell in against_jpeg(images, q))]
        for q in (50, 75, 90)
    ]
    table("SSIMULACRA 2 and size against JPEG at the same quality", ["-q", *headings], rows)

    peers = (
        "fixed DCT, tuned for PSNR",
        "AVIF tuned for PSNR",
        "AVIF",
        "JPEG 2000",
        "WebP",
        "JPEG",
    )
    rows = [
        [peer, *(change(images, "tuned for PSNR", peer, PSNR) for images in sets.values())]
        for peer in peers
    ]
    table("Tuned for PSNR, our BD-rate in PSNR, mean / worst", ["against", *sets], rows)


def plot(images: list[Curves], path: str) -> None:
    from matplotlib.figure import Figure

    figure, rates = Figure(figsize=(11, 4), layout="constrained"), np.geomspace(0.25, 1.8, 60)
    colours = {
        OURS: "#000000",
        "AVIF": "#0072B2",
        "JPEG XL": "#CC79A7",
        "JPEG": "#D55E00",
    }
    for panel, (measure, label) in zip(figure.subplots(1, 3), PLOTTED.items(), strict=True):
        for name, colour in colours.items():
            points = [rising(each[name], measure) for each in images]
            scores = [PchipInterpolator(p[:, SIZE], p[:, measure])(np.log(rates)) for p in points]
            middle = np.exp(-np.median(scores, axis=0))
            panel.semilogy(
                rates, middle, color=colour, label=name, linewidth=2 if name == OURS else 1.2
            )
        panel.set(xlabel="bits a pixel", ylabel=label)
        panel.grid(alpha=0.3, which="both")
        panel.legend(frameon=False)
    figure.suptitle(f"Median over the {len(images)} Kodak photographs. Lower is better")
    figure.savefig(path, dpi=110)


def main(kodak: str, large: str, plot_path: str | None = None) -> None:
    sets = {}
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for name, folder in ("Kodak", kodak), ("large", large):
            images = [central(load(path)) for path in photographs(Path(folder))]
            perceptual_metrics.check_against_package(images[0], load(saved(images[0], "JPEG")))
            sets[name] = list(pool.map(trace, images, [n % 3 == 0 for n in range(len(images))]))
    report_held_out([each for images in sets.values() for each in images])
    report(sets)
    if plot_path:
        plot(sets["Kodak"], plot_path)


if __name__ == "__main__":
    main(*sys.argv[1:])
