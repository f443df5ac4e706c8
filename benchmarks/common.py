"""What the benchmarks share: images, timing, and Markdown tables."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, cycle
from pathlib import Path

import numpy as np

from evaluation.files import load
from quatcompress.imaging.picture import Pixels

COMMAND = [sys.executable, "-m", "quatcompress"]


def photographs(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.png"))


def central(pixels: Pixels, side: int = 1024) -> Pixels:
    """The middle of an image, at most `side` pixels each way."""
    top, left = (max(length - side, 0) // 2 for length in pixels.shape[:2])
    return np.ascontiguousarray(pixels[top : top + side, left : left + side])


def mosaic(folder: Path, width: int, height: int) -> Pixels:
    """A large picture made of 2048×1360 pieces of the folder's photographs, at their own scale."""
    tiles = [load(path) for path in photographs(folder)]
    tiles = [(np.rot90(tile) if len(tile) > tile.shape[1] else tile)[:1360] for tile in tiles]
    pieces = cycle(tiles + [tile[::-1, ::-1] for tile in tiles])
    rows = [
        np.hstack([next(pieces) for _ in range(0, width, 2048)]) for _ in range(0, height, 1360)
    ]
    return np.ascontiguousarray(np.vstack(rows)[:height, :width])


def seconds(work: Callable[..., object], *arguments: object, repeats: int = 3) -> float:
    """The median time."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - started)
    return float(np.median(times))


def alternating(
    ours: Callable[[], object], theirs: Callable[[], object], repeats: int
) -> tuple[float, float]:
    """Two median times, taken in turn so that a slow spell of the machine falls on both."""
    pairs = [[seconds(work, repeats=1) for work in (ours, theirs)] for _ in range(repeats)]
    first, second = np.median(pairs, axis=0)
    return first, second


def command(*arguments: object) -> None:
    subprocess.run([*COMMAND, *map(str, arguments), "--quiet", "--force"], check=True)


def run_with_peak(python: Sequence[str], arguments: Sequence[object]) -> tuple[float, int, bytes]:
    """A command's seconds, its own peak resident bytes, and its output. Linux only."""
    script = (
        "import atexit, quatcompress.cli as cli;"
        "atexit.register(lambda: print(open('/proc/self/status').read()));"
        "cli.main()"
    )
    started = time.perf_counter()
    output = subprocess.check_output([*python, "-c", script, *map(str, arguments)])
    peak = 1024 * int(output.split(b"VmHWM:")[1].split()[0])
    return time.perf_counter() - started, peak, output.split(b"Name:\t")[0]


def own_peak(*arguments: object) -> tuple[float, int]:
    return run_with_peak([sys.executable], [*arguments, "--quiet", "--force"])[:2]


def table(title: str, headings: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    for row in chain([headings, ["---"] * len(headings)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
