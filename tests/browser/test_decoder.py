"""qcz.js, against the Python package."""

import base64
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import quatcompress
from evaluation.site import DIST
from evaluation.soft_alpha import soft_alpha
from quatcompress import decode, encode
from quatcompress.codec.container import envelope
from tests.support import ROOT, deep_photo, noise, photo

GOLDEN = sorted((ROOT / "tests/data/golden").glob("*.qcz"))
DECODE = """async ([file, preview]) => {
  const { decode } = await import("/qcz/qcz.js");
  try {
    const { width, height, data } = await decode(Uint8Array.fromBase64(file), { preview });
    new ImageData(data, width, height);
    return { width, height, data: new Uint8Array(data).toBase64() };
  } catch ({ name, code, message }) {
    return { name, code, message };
  }
}"""


def in_browser(page, data, preview=False):
    """The pixels, or the error's fields."""
    result = page.evaluate(DECODE, [base64.b64encode(data).decode(), preview])
    if "message" in result:
        return result
    samples = np.frombuffer(base64.b64decode(result["data"]), np.uint8)
    return samples.reshape(result["height"], result["width"], 4)


def as_rgba(pixels):
    pixels = np.atleast_3d(pixels)
    alpha = pixels[..., -1] if pixels.shape[2] % 2 == 0 else np.full(pixels.shape[:2], 255)
    return np.dstack([pixels[..., [0, 1, 2] if pixels.shape[2] > 2 else [0, 0, 0]], alpha])


def assert_as_in_python(page, data):
    for preview in False, True:
        found, expected = in_browser(page, data, preview), as_rgba(decode(data, preview=preview))
        assert not isinstance(found, dict), found
        assert found.shape == expected.shape
        errors = np.abs(found.astype(int) - expected)
        assert errors[..., 3].max() <= 1
        assert errors[expected[..., 3] > 0].max(initial=0) <= 1


def test_every_golden_file_decodes_as_in_python(page):
    assert len(GOLDEN) >= 29
    for path in GOLDEN:
        assert_as_in_python(page, path.read_bytes())


def with_smoke(pixels):
    return np.dstack([pixels, soft_alpha("smoke", pixels.shape[:2], 0)])


def screen(with_photograph):
    pixels = np.full((256, 384, 3), 250, np.uint8)
    pixels[noise(256, 384) < 20] = 10, 60, 200
    if with_photograph:
        pixels[32:224, 32:288] = photo(size=(256, 192))
    return pixels


FRESH = {
    "colour": lambda: encode(photo(size=(1001, 803))),
    "grey": lambda: encode(photo(size=(99, 131))[..., 1]),
    "tuned for PSNR": lambda: encode(photo(size=(99, 131)), tune="psnr"),
    "soft alpha": lambda: encode(with_smoke(photo(size=(200, 160)))),
    "lossy alpha": lambda: encode(with_smoke(photo(size=(200, 160))), alpha_quality=60),
    "alpha in tiles": lambda: encode(with_smoke(photo(size=(4200, 24)))),
    "lossless with faint alpha": lambda: encode(noise(40, 50, 4) // (1, 1, 1, 32), lossless=True),
    "screen": lambda: encode(screen(False)),
    "screen with a photograph": lambda: encode(screen(True)),
    "deep": lambda: encode(deep_photo(), depth=16),
    "deep and lossless": lambda: encode(deep_photo(), lossless=True),
}


@pytest.mark.parametrize("kind", FRESH)
def test_newly_encoded_files_decode_as_in_python(page, kind):
    assert_as_in_python(page, FRESH[kind]())


def test_a_fresh_file_in_the_whole_image_layout(page, cli, image):
    cli(image, "--rank", 12, "-o", "out.qcz")
    data = Path("out.qcz").read_bytes()
    assert envelope.WHOLE in envelope.unpack(data, 10**6).sections
    assert_as_in_python(page, data)


FALSIFY = """(withoutVideoFrame) => {
  if (withoutVideoFrame) delete window.VideoFrame;
  const { prototype } = OffscreenCanvasRenderingContext2D, { getImageData } = prototype;
  prototype.getImageData = function (...area) {
    const image = getImageData.apply(this, area);
    image.data[40] ^= 1;
    return image;
  };
}"""


def test_a_canvas_that_changes_one_bit_gives_way_to_a_video_frame(page):
    page.evaluate(FALSIFY, False)
    pixels = noise(40, 50, 4) | 1
    np.testing.assert_array_equal(in_browser(page, encode(pixels, lossless=True)), pixels)


def test_a_browser_that_gives_no_exact_pixels_is_refused(page):
    page.evaluate(FALSIFY, True)
    error = in_browser(page, encode(photo(), lossless=True))
    assert (error["name"], error["code"]) == ("QczError", "unavailable")


@pytest.mark.parametrize("browser", ["firefox, resisting"], indirect=True)
def test_firefox_that_resists_fingerprinting_refuses_only_the_files_that_hold_webp(page):
    for kind in "lossless with faint alpha", "screen", "screen with a photograph", "alpha in tiles":
        error = in_browser(page, FRESH[kind]())
        assert isinstance(error, dict), kind
        assert (error["name"], error["code"]) == ("QczError", "unavailable")
    assert_as_in_python(page, FRESH["grey"]())


@pytest.mark.parametrize("browser", ["firefox, protected"], indirect=True)
@pytest.mark.parametrize("channels", [3, 4])
def test_firefox_that_adds_noise_to_a_canvas_still_gives_exact_pixels(page, channels):
    pixels = noise(200, 300, channels) | 1
    np.testing.assert_array_equal(in_browser(page, encode(pixels, lossless=True)), as_rgba(pixels))


def altered(data, **changes):
    return envelope.pack(envelope.unpack(data, 10**6)._replace(**changes))


def test_bad_input_is_refused_and_the_next_file_decodes(page):
    good, lossless = encode(photo(size=(64, 64))), encode(photo(), lossless=True)
    blocks = envelope.unpack(good, 10**6).sections
    webp = envelope.unpack(lossless, 10**6).sections[b"L"]
    cases = [
        ("not-qcz", b""),
        ("not-qcz", b"\x89PNG" + good[4:]),
        ("truncated", good[:-9]),
        ("damaged", good[:40] + bytes(4) + good[44:]),
        ("damaged", altered(good, sections={b"P": blocks[b"P"][:-30]})),
        ("damaged", altered(good, sections=blocks | {b"A": b"\0not deflate"})),
        ("damaged", altered(lossless, sections={b"L": webp[:200]})),
        ("newer", good[:4] + b"\x09" + good[5:]),
        ("too-large", altered(good, width=8001, height=8000)),
    ]
    for code, data in cases:
        with pytest.raises(quatcompress.QuatcompressError):
            decode(data)
        error = in_browser(page, data)
        assert (error["name"], error["code"]) == ("QczError", code)
        assert "; " in error["message"] and "\n" not in error["message"]
        assert_as_in_python(page, good)


def test_decode_takes_buffers_and_views_at_once_and_nothing_else(page):
    files = [list(path.read_bytes()) for path in GOLDEN if "alpha" in path.name]
    sizes, refusal = page.evaluate(
        """async (files) => {
          const { decode } = await import("/qcz/qcz.js");
          const inputs = files.flatMap((file) =>
            [Uint8Array.from(file).buffer, new DataView(Uint8Array.of(0, ...file).buffer, 1)]);
          const started = inputs.map((input) => decode(input));
          inputs.forEach((input) => new Uint8Array(input.buffer ?? input).fill(0));
          const sizes = (await Promise.all(started)).map(({ width, height }) => [height, width]);
          return [sizes, await decode("photo.qcz").catch(String)];
        }""",
        files,
    )
    assert sizes == [list(decode(bytes(file)).shape[:2]) for file in files for _ in range(2)]
    assert refusal.startswith("TypeError: decode takes a file's bytes")


def test_only_the_named_model_is_loaded_and_a_failed_load_is_tried_again(page, site):
    data, model = encode(photo(size=(64, 64))), site.folder / "qcz/model-5.gz.bin"
    kept = model.rename(site.folder / "elsewhere")
    error = in_browser(page, data)
    assert error["code"] == "unavailable" and "model-5.gz.bin" in error["message"]
    kept.rename(model)
    assert_as_in_python(page, data)
    assert [each for each in site.requests if "model" in each] == ["GET /qcz/model-5.gz.bin"] * 2


def test_the_package_installs_and_imports_in_a_fresh_project(tmp_path):
    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120)

    assert json.loads((DIST.parent / "package.json").read_text())["version"] == (
        quatcompress.__version__
    )
    (tmp_path / "package.json").write_text('{"type": "module"}')
    run("npm", "install", "--offline", "--no-audit", run("npm", "pack", "-s", DIST.parent).strip())
    data = encode(photo(size=(64, 56)))
    (tmp_path / "in.qcz").write_bytes(data)
    script = """import { decode } from "quatcompress"; import "quatcompress/polyfill.js";
      import { readFileSync } from "node:fs";
      console.log(JSON.stringify([...(await decode(readFileSync("in.qcz"))).data]));"""
    pixels = np.reshape(json.loads(run("node", "--input-type=module", "-e", script)), (56, 64, 4))
    assert np.abs(pixels - as_rgba(decode(data))).max() <= 1
    (tmp_path / "use.ts").write_text("""import { decode } from "quatcompress";
      const { data, width, height } = await decode(new Uint8Array(), { preview: true });
      new ImageData(data, width, height);""")
    run(
        ROOT / "web/lint/node_modules/.bin/tsc",
        "--noEmit",
        "--strict",
        "--module",
        "nodenext",
        "use.ts",
    )
