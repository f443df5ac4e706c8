"""The decoder in Chromium, against the native one: python -m benchmarks.browser KODAK LARGE

It needs `make web`, Chromium and the `browser` extra.
"""

import gzip
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from evaluation.files import load
from evaluation.site import Site, serving
from quatcompress import decode, encode
from quatcompress.codec.kernels import choice

from .common import mosaic, photographs, seconds, table

TIMED = """async (preview) => {
  const { decode } = await import("/qcz/qcz.js");
  const bytes = await (await fetch("photo.qcz", { cache: "no-store" })).arrayBuffer();
  const started = performance.now();
  await decode(bytes, { preview });
  return (performance.now() - started) / 1000;
}"""


def both_times(page: Page, site: Site, data: bytes, preview: bool) -> np.ndarray:
    """The median seconds in the browser and natively on one thread, taken in turn."""
    (site.folder / "photo.qcz").write_bytes(data)
    native = partial(decode, data, threads=1, preview=preview)
    pairs = [(page.evaluate(TIMED, preview), seconds(native, repeats=1)) for _ in range(5)]
    return np.median(pairs, axis=0)


def first_picture(page: Page, site: Site, data: bytes) -> None:
    (site.folder / "photo.qcz").write_bytes(data)
    (site.folder / "page.html").write_text(
        '<script src="qcz/polyfill.js"></script>'
        '<img src="photo.qcz" onload="window.shown = performance.now()">'
    )
    page.goto(f"{site.address}/page.html")
    shown = page.wait_for_function("window.shown").json_value()
    paths = {each.removeprefix("GET /") for each in site.requests if "/qcz/" in each}
    sizes = {path: len(gzip.compress((site.folder / path).read_bytes())) for path in paths}
    kinds = {"scripts": ".js", "decoder": ".wasm", "model": ".bin", "all": ""}
    row = [sum(n for path, n in sizes.items() if path.endswith(end)) for end in kinds.values()]
    table("Gzipped bytes that the polyfill loads for a photograph", list(kinds), [row])
    print(f"\nA page's first photograph shows after {shown / 1000:.2f} s")


def main(kodak: Path, large: Path) -> None:
    small = [encode(load(path)) for path in photographs(kodak)]
    sets = {"Kodak": small, "12 MP": [encode(mosaic(large, 4000, 3000))], "Kodak, preview": small}
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder)) as site,
        sync_playwright() as playwright,
    ):
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        first_picture(page, site, small[0])
        for name, files in sets.items():
            times = np.array([both_times(page, site, data, "preview" in name) for data in files])
            ratios = times[:, 0] / times[:, 1]
            medians = (f"{each:.3f} s" for each in np.median(times, axis=0))
            rows.append([name, *medians, f"{np.median(ratios):.2f}", f"{ratios.max():.2f}"])
    table("Decoding", ["", "Chromium", f"native, {choice.chosen()}", "median ratio", "worst"], rows)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
