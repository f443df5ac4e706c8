"""Time and memory of whole commands on large images: python -m benchmarks.scaling KODAK_DIR"""

import sys
import tempfile
from pathlib import Path

from PIL import Image

from .common import mosaic, own_peak, table

RUNS = {
    "`--method drsm-altproj`": "{0}/in.png --method drsm-altproj",
    "default (auglag)": "{0}/in.png",
    "`encode`": "encode {0}/in.png",
    "`encode --psnr 36`": "encode {0}/in.png --psnr 36 -o {0}/other.qcz",
    "`encode --bpp 1`": "encode {0}/in.png --bpp 1 -o {0}/other.qcz",
    "`decode`": "decode {0}/in.qcz -o {0}/back.png",
    "`encode -q 100`": "encode {0}/in.png -q 100",
    "`decode` of that": "decode {0}/in.qcz -o {0}/back.png",
}


def main(folder: Path, scratch: str) -> None:
    rows = {name: [name] for name in RUNS}
    for across, down in (2, 4), (5, 6):
        pixels = mosaic(folder, across, down)
        Image.fromarray(pixels).save(Path(scratch, "in.png"), compress_level=1)
        count = pixels.size // 3
        for name, arguments in RUNS.items():
            time, peak = own_peak(*(word.format(scratch) for word in arguments.split()))
            rows[name].append(f"{time:.1f} s ({time / count * 1e6:.2f})")
            if across == 5:
                rows[name].append(f"{peak / count:.0f}")
    headings = ["", "3.1 MP (s/MP)", "11.8 MP (s/MP)", "peak bytes a pixel at 11.8 MP"]
    table("Whole commands; the solvers at rank 20", headings, rows.values())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), scratch)
