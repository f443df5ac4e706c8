"""Lossy alpha against AVIF's: python -m benchmarks.alpha KODAK

Each photograph gets a synthetic alpha plane, and is scored as it looks on grey. AVIF is given the
same smooth colour under alpha 0 that our encoder makes for itself.
"""

import io
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from evaluation.files import load
from evaluation.perceptual_metrics import ssimulacra2
from evaluation.soft_alpha import KINDS, soft_alpha
from quatcompress import decode, encode
from quatcompress.imaging.picture import Picture, Pixels
from quatcompress.imaging.transparency import without_invisible
from quatcompress.linalg.quaternion import Array

from .common import photographs, table
from .peers import avif
from .scores import SSIMULACRA, bd_rate

FIRST_SEED = 1000  # the encoder was tuned on lower ones


def on_grey(rgba: Pixels) -> Pixels:
    cover = rgba[..., 3:] / 255
    return np.asarray(np.rint(cover * rgba[..., :3] + (1 - cover) * 128), np.uint8)


def curve(rgba: Pixels, files: list[bytes], read: Callable[[bytes], Pixels]) -> Array:
    shown = on_grey(rgba)
    return np.array([[np.log(len(f)), 0, ssimulacra2(shown, on_grey(read(f)))] for f in files])


def with_alpha(pixels: Pixels, kind: str, seed: int) -> Pixels:
    picture = Picture(pixels, alpha=soft_alpha(kind, pixels.shape[:2], seed))
    return without_invisible(picture).to_array()


def avif_curve(rgba: Pixels) -> Array:
    files = [avif(rgba, quality) for quality in (15, 35, 55, 75, 90)]
    return curve(rgba, files, lambda data: np.asarray(Image.open(io.BytesIO(data))))


def own_curve(rgba: Pixels, lossy: bool) -> Array:
    files = [encode(rgba, q, alpha_quality=q if lossy else None) for q in (8, 22, 50, 78, 93)]
    return curve(rgba, files, decode)


def rows(paths: list[Path]) -> Iterator[list[str]]:
    for index, kind in enumerate(KINDS):
        rates = []
        for seed, path in enumerate(paths[index :: len(KINDS)], FIRST_SEED):
            rgba = with_alpha(load(path), kind, seed)
            theirs = avif_curve(rgba)
            rates.append([bd_rate(own_curve(rgba, on), theirs, SSIMULACRA) for on in (True, False)])
        yield [kind, *(f"{each.mean():+.0%} / {each.max():+.0%}" for each in np.transpose(rates))]


if __name__ == "__main__":
    headings = ["alpha", "`-q N --alpha-quality N`", "exact alpha"]
    table("BD-rate against AVIF, mean / worst", headings, rows(photographs(Path(sys.argv[1]))))
