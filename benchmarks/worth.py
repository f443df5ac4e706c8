"""What the method is worth, in time and in bytes: python -m benchmarks.worth KODAK LARGE"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from tensorly.decomposition import partial_tucker

from evaluation.files import load
from quatcompress import approximate
from quatcompress.imaging.picture import Pixels

from .common import mosaic, own_peak, photographs, seconds, table

RANK, RATES = 20, (0.1, 0.25, 0.5)


def decompositions(pixels: Pixels) -> dict[str, Callable[[], object]]:
    """Each library as a user would call it, with all the cores."""
    matrix = pixels.astype(float)
    methods = ("qsvdtr", "auglag", "altproj", "drsm-altproj")
    tucker = partial(partial_tucker, matrix, [2 * RANK] * 2, [0, 1], random_state=0)
    return {f"`{method}`": partial(approximate, pixels, RANK, method) for method in methods} | {
        "NumPy's SVD of each channel": partial(np.linalg.svd, matrix.transpose(2, 0, 1), False),
        "TensorLy's Tucker": tucker,
        'the same, `svd="randomized_svd"`': partial(tucker, svd="randomized_svd"),
    }


def size_row(bpp: float, images: list[Path], phone: Path, output: Path) -> list[str]:
    psnr = np.mean([approximate(path, bpp=bpp).psnr for path in images])

    def over_default(path: Path) -> np.ndarray:
        return np.divide(
            own_peak(path, "--bpp", bpp, "-o", output),
            own_peak(path, "-o", output.with_suffix(".png")),
        )

    ratios, large = np.array([over_default(path) for path in images]), over_default(phone)
    time = f"{np.median(ratios[:, 0]):.1f} / {ratios[:, 0].max():.1f}"
    return [str(bpp), f"{psnr:.2f}", time, *(f"{x:.1f}" for x in (ratios[:, 1].max(), *large))]


def main(kodak: Path, large: Path, scratch: Path) -> None:
    images, big = photographs(kodak)[::3], mosaic(large, 4000, 3000)
    Image.fromarray(big).save(phone := scratch / "phone.jpg", quality=90)
    headings = ["bits a pixel", "PSNR", "time: median / worst", "memory", "12 MP: time", "memory"]
    rows = (size_row(bpp, images, phone, scratch / "out.qcz") for bpp in RATES)
    table("--bpp, against the default command", headings, rows)

    small, huge = decompositions(load(images[0])), decompositions(big)
    times = (
        [name, f"{seconds(small[name]):.2f} s", f"{seconds(huge[name], repeats=1):.1f} s"]
        for name in small
    )
    table(f"At rank {RANK}", ["", "0.4 MP", "12 MP"], times)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(sys.argv[2]), Path(folder))
