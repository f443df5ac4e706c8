"""The codec's speed in process, against its peers: python -m benchmarks.codec_speed KODAK LARGE

Each peer is set to give a file of about the size of ours.
"""

import io
import sys
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import AvifImagePlugin, Image

from evaluation.files import load, saved
from quatcompress import decode, encode
from quatcompress.imaging.picture import Pixels

from .common import alternating, mosaic, photographs, table
from .peers import jpeg_2000, with_larger_model

Times = dict[tuple[str, str], list[tuple[float, float]]]
LOSSY_FORMATS = "JPEG", "WebP", "AVIF"  # that a photograph may have been through


def pillow_decode(data: bytes) -> None:
    Image.open(io.BytesIO(data)).load()


def setting_for(size: int, make: Callable[[float], bytes], settings: tuple[float, float]) -> float:
    """From two trials, taking the log of the size to be straight in the setting."""
    low, high = (np.log(len(make(setting))) for setting in settings)
    return float(settings[0] + np.subtract(*settings[::-1]) * (np.log(size) - low) / (high - low))


def measure(pixels: Pixels, threads: int, repeats: int, times: Times) -> None:
    ours = partial(encode, pixels, threads=threads)
    data, AvifImagePlugin.DEFAULT_MAX_THREADS = ours(), threads

    def avif(quality: float, **options: int) -> bytes:
        return saved(
            pixels, "AVIF", quality=int(np.clip(quality, 0, 99)), max_threads=threads, **options
        )

    def webp(quality: float) -> bytes:
        return saved(pixels, "WEBP", quality=np.clip(quality, 0, 100), method=2)

    def jpeg_xl(octaves: float) -> bytes:
        return imagecodecs.jpegxl_encode(pixels, distance=2**octaves, effort=5, numthreads=threads)

    quality = setting_for(len(data), partial(avif, speed=9), (45, 65))
    decoders = {
        "JPEG 2000": partial(pillow_decode, jpeg_2000(pixels, 24 * len(data) / pixels.size)),
        "JPEG XL": partial(
            imagecodecs.jpegxl_decode,
            jpeg_xl(setting_for(len(data), jpeg_xl, (1, 2))),
            numthreads=threads,
        ),
        "our larger model 4": partial(decode, with_larger_model(pixels), threads=threads),
        "AVIF": partial(pillow_decode, avif(quality)),
        "WebP": partial(pillow_decode, webp(setting_for(len(data), webp, (50, 80)))),
    }
    full, few = partial(decode, data, threads=threads), -(-repeats // 3)
    for name, theirs in decoders.items():
        times["decode", name].append(alternating(full, theirs, repeats))
    times["preview", "our decode"].append(alternating(partial(full, preview=True), full, repeats))
    times["encode", "AVIF"].append(alternating(ours, partial(avif, quality), few))
    variants = {
        "`size`": {"size": int(0.7 * len(data))},
        "`psnr=35`": {"psnr": 35},
        "effort 1": {"effort": 1},
    }
    if threads == 1 and len(times["encode", "AVIF"]) % 4 == 1:
        variants |= {f"effort {n}": {"effort": n} for n in (2, 4, 5)}
    for name, options in variants.items():
        times[f"encode, {name}", "our encode"].append(
            alternating(partial(ours, **options), ours, 1)
        )


def measure_recompressed(pixels: Pixels, threads: int, repeats: int, times: Times) -> None:
    ours = partial(encode, threads=threads)
    for format in LOSSY_FORMATS:
        again = load(saved(pixels, format, quality=75))
        times[f"encode, once {format}", "our encode"].append(
            alternating(partial(ours, again), partial(ours, pixels), repeats)
        )


def show(title: str, times: Times) -> None:
    rows = []
    for (name, peer), pairs in times.items():
        ours, theirs = np.transpose(pairs)
        ratios = f"{np.median(ours / theirs):.2f}", f"{(ours / theirs).max():.2f}"
        rows.append(
            [name, f"{np.median(ours):.3f} s", f"{peer}, {np.median(theirs):.3f} s", *ratios]
        )
    table(title, ["", "time", "against", "median ratio", "worst"], rows)


def main(kodak: Path, large: Path) -> None:
    times: Times = defaultdict(list)
    for path in photographs(kodak):
        measure(load(path), 1, 5, times)
        measure_recompressed(load(path), 1, 5, times)
    show("Kodak, one core", times)
    times.clear()
    pixels = mosaic(large, 4000, 3000)
    measure(pixels, 2, 9, times)
    measure_recompressed(pixels, 2, 3, times)
    show("12 megapixels, two cores", times)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
