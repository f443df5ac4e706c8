"""Photographs under other transfer curves: python -m benchmarks.transfer_curves KODAK"""

import sys
from pathlib import Path

import numpy as np

from evaluation.files import load
from evaluation.perceptual_metrics import ssimulacra2
from evaluation.transfer_curves import SPACES, shown, twin
from quatcompress import decode, encode
from quatcompress.codec.encode import encode_picture
from quatcompress.codec.options import Options
from quatcompress.imaging.picture import Pixels
from quatcompress.runtime.threads import SERIAL

from .common import photographs, table

CASES = [(name, 0) for name in SPACES] + [("PQ, BT.2020", 20)]  # and a highlight, in whites


def against_srgb(pixels: Pixels) -> list[tuple[float, float]]:
    """For each case, the change in SSIMULACRA 2 as displayed, and the ratio of the sizes."""
    plain, found = encode(pixels), []
    score = ssimulacra2(pixels, decode(plain))
    for name, highlight in CASES:
        picture = twin(pixels, name, highlight)
        data = encode_picture(picture, Options(), SERIAL).data
        result = decode(data, depth=picture.depth)
        own = ssimulacra2(shown(picture.colour, name), shown(result, name))
        found.append((own - score, len(data) / len(plain)))
    return found


def main(paths: list[Path]) -> None:
    changes, sizes = np.transpose([against_srgb(load(path)) for path in paths])
    rows = [
        [
            name + f", with a highlight of {highlight} whites" * bool(highlight),
            f"{np.median(change):+.1f} / {change.min():+.1f}",
            f"{np.median(size):.2f}",
        ]
        for (name, highlight), change, size in zip(CASES, changes, sizes, strict=True)
    ]
    table("Against the sRGB twin", ["", "SSIMULACRA 2, median / worst", "size"], rows)


if __name__ == "__main__":
    main(photographs(Path(sys.argv[1])))
