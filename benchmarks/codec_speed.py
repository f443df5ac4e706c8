"""The codec's speed in process, against its peers: python -m benchmarks.codec_speed KODAK_DIR"""

import io
import sys
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from quatcompress import decode, encode
from quatcompress.imaging.metrics import psnr
from quatcompress.runtime.limits import MOST_EFFORT

from .common import alternating, load, photographs, seconds, table
from .peers import CODECS, jpeg_2000, saved


def pillow_decode(data: bytes) -> None:
    Image.open(io.BytesIO(data)).load()


def main(folder: Path) -> None:
    times: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    offsets, efforts = [], []
    for pixels in map(load, photographs(folder)):
        unit = seconds(partial(saved, pixels, "AVIF", max_threads=1), repeats=1)
        for label, options in (
            ("quality 75", {}),
            ("`psnr=35`", {"psnr": 35}),
            ("`size=40000`", {"size": 40000}),
        ):
            times[f"encode, {label}", "AVIF encode"].append(
                (seconds(partial(encode, pixels, **options), repeats=1), unit)
            )
        for name in ("JPEG", "WebP"):
            times[f"{name} encode", "AVIF encode"].append(
                (seconds(CODECS[name].encode, pixels, 75, repeats=1), unit)
            )
        for quality in (25, 75):
            data = encode(pixels, quality)
            peer = jpeg_2000(pixels, 24 * len(data) / pixels.size)
            pair = alternating(partial(decode, data), partial(pillow_decode, peer), repeats=7)
            times[f"decode, quality {quality}", "JPEG 2000 decode, same size"].append(pair)
        reached = psnr(pixels, decode(data))
        offsets.append(reached - psnr(pixels, load(saved(pixels, "JPEG", quality=75))))
    rows = []
    for (name, peer), pairs in times.items():
        ours, theirs = np.transpose(pairs)
        ratios = ours / theirs
        rows.append(
            [
                name,
                f"{np.median(ours):.3f} s",
                f"{peer}, {np.median(theirs):.3f} s",
                f"{np.median(ratios):.2f}",
                f"{ratios.max():.2f}",
            ]
        )
    table("Median times, and their ratio", ["", "time", "against", "median", "worst"], rows)
    print(
        f"\nQuality 75 less JPEG's 75: {np.mean(offsets):+.2f} dB "
        f"({min(offsets):+.2f} to {max(offsets):+.2f})"
    )

    some = [load(path) for path in photographs(folder)[::3]]
    for effort in range(1, MOST_EFFORT + 1):
        time = sum(seconds(partial(encode, pixels, effort=effort), repeats=1) for pixels in some)
        efforts.append([time, sum(len(encode(pixels, psnr=35, effort=effort)) for pixels in some)])
    relative = np.divide(efforts, efforts[2]).T
    rows = [
        ["time", *(f"{v:.2f}" for v in relative[0])],
        ["size at 35 dB", *(f"{v - 1:+.1%}" for v in relative[1])],
    ]
    table("Against the default, on every third image", ["effort", *range(1, MOST_EFFORT + 1)], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
