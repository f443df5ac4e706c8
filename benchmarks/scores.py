"""A codec's curve on an image, from real files, and the BD-rate between two curves."""

import hashlib
from functools import cache
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator

from evaluation import perceptual_metrics
from quatcompress.imaging import metrics
from quatcompress.imaging.picture import Pixels
from quatcompress.linalg.quaternion import Array

from . import held_out_metrics
from .peers import CODECS, Codec

CACHE = Path(__file__).parent.parent / "build/scores"
SIZE, PSNR, SSIMULACRA, BUTTERAUGLI, CVVDP, IW_SSIM, VMAF = range(7)
"""A curve's columns: log bits a pixel, then the scores. Butteraugli is −log of its 3-norm."""
HELD_OUT = {
    CVVDP: held_out_metrics.colour_video_vdp,
    IW_SSIM: held_out_metrics.iw_ssim,
    VMAF: held_out_metrics.vmaf_neg,
}
RANGES = {PSNR: (27, 38), SSIMULACRA: (50, 85), BUTTERAUGLI: (-np.log(2), -np.log(0.6))}


def point(pixels: Pixels, codec: Codec, setting: float) -> Array:
    data = codec.encode(pixels, setting)
    decoded, scores = codec.decode(data), np.full(VMAF + 1, np.nan)
    scores[SIZE], scores[PSNR] = np.log(24 * len(data) / pixels.size), metrics.psnr(pixels, decoded)
    if codec.by_eye:
        scores[SSIMULACRA] = perceptual_metrics.ssimulacra2(pixels, decoded)
        scores[BUTTERAUGLI] = -np.log(perceptual_metrics.butteraugli(pixels, decoded))
    if codec.held_out:
        scores[list(HELD_OUT)] = [measure(pixels, decoded) for measure in HELD_OUT.values()]
    return scores


@cache
def _codec_digest() -> str:
    files = sorted((CACHE.parent.parent / "quatcompress/codec").rglob("*"))
    sources = (path.read_bytes() for path in files if path.suffix in (".py", ".c", ".h", ".npz"))
    return hashlib.sha256(b"".join(sources)).hexdigest()


def curve(pixels: Pixels, name: str) -> Array:
    """Kept in build/scores: ours until the codec changes. Delete that after upgrading a peer."""
    codec = CODECS[name]
    label = f"{name}{codec.settings}{codec.held_out}{_codec_digest() if codec.ours else ''}"
    path = CACHE / f"{hashlib.sha256(pixels.tobytes() + label.encode()).hexdigest()[:20]}.npy"
    if not path.exists():
        points = [point(pixels, codec, setting) for setting in codec.settings]
        CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, points)
    return np.load(path)


def rising(points: Array, measure: int) -> Array:
    """The points, smallest first, without any that is no better than a smaller one."""
    points = points[np.argsort(points[:, SIZE])]
    points = points[np.isfinite(points[:, measure])]
    best = np.maximum.accumulate(points[:, measure])
    return points[np.diff(best, prepend=-np.inf) > 0]


def _usual_range(points: Array, measure: int) -> Array:
    """What a curve scores by this measure at the two ends of SSIMULACRA 2's range."""
    points = rising(points, SSIMULACRA)
    return np.interp(RANGES[SSIMULACRA], points[:, SSIMULACRA], points[:, measure])


def bd_rate(ours: Array, theirs: Array, measure: int) -> float:
    """Our mean extra size at equal score, over what both curves cover of the measure's range."""
    curves = rising(ours, measure), rising(theirs, measure)
    low, high = RANGES.get(measure) or _usual_range(theirs, measure)
    low = max(low, *(points[0, measure] for points in curves))
    high = min(high, *(points[-1, measure] for points in curves))
    if low >= high:
        return float("nan")
    scores = np.linspace(low, high, 100)
    first, second = (PchipInterpolator(c[:, measure], c[:, SIZE])(scores) for c in curves)
    return float(np.expm1(np.mean(first - second)))
