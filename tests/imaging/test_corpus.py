"""Real files, from the folder that QUATCOMPRESS_CORPUS names: pngsuite/, exif/ and formats/."""

import os
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from numpy.testing import assert_array_equal
from PIL import ExifTags, Image, ImageOps

from quatcompress import approximate
from quatcompress.imaging.formats.table import IMAGE_EXTENSIONS
from tests.support import psnr, strict_json

pillow_heif.register_heif_opener()
CORPUS = os.environ.get("QUATCOMPRESS_CORPUS")
FILES = [
    path.resolve()
    for folder in (("pngsuite", "exif", "formats") if CORPUS else ())
    for path in sorted(Path(CORPUS, folder).iterdir())
    if path.suffix in IMAGE_EXTENSIONS
]
UNREADABLE = [path for path in FILES if path.name.startswith("x")]
SEVERAL_FRAMES = ("animated.gif", "animated.png", "multipage.tiff")


@pytest.mark.parametrize("path", UNREADABLE, ids=lambda path: path.name)
@pytest.mark.parametrize("command", ["approximate", "encode"])
def test_unreadable_files_are_refused(path, command, refused):
    message = refused(command, path, "--out-dir", "out")
    assert path.name in message
    assert "corrupt" in message


def deep_and_linear(source):
    return (
        source.format == "PNG"
        and source.filename.endswith("16.png")
        and source.info.get("gamma") == 1
    )


def deep_colour(source):
    """On the scale of 0 to 255 and unrounded, by imagecodecs; or None for an 8-bit file."""
    path = Path(source.filename)
    if source.mode == "F":
        samples = np.asarray(source, float)[..., None]
        return 255 * (samples - samples.min()) / np.ptp(samples)
    if "16" not in path.stem:
        return None
    if path.suffix == ".ppm":
        count = 3 * source.width * source.height
        samples = np.frombuffer(path.read_bytes()[-2 * count :], ">u2").reshape(
            source.height, -1, 3
        )
    else:
        samples = np.atleast_3d(imagecodecs.imread(path))
    light = samples[..., : 1 if samples.shape[2] < 3 else 3]
    light = light / (1023 if light.max() <= 1023 else 65535)  # two files use only 9 of their bits
    if deep_and_linear(source):
        return 255 * np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)
    return 255 * light


def expected_pixels(source):
    """RGBA, by plain Pillow, mended where that is known to be wrong."""
    image = ImageOps.exif_transpose(source)
    samples = np.asarray(image)
    rgba = np.array(image.convert("RGBA"), float)
    name = Path(source.filename).name
    if name in ("tbbn0g04.png", "tbwn0g16.png", "tbbn2c16.png", "tbgn2c16.png"):  # white is the key
        rgba[..., 3] = 255 * (np.atleast_3d(samples) != samples.max()).any(axis=2)
    if name[4:] in ("4a16.png", "6a16.png"):
        rgba[..., 3] = np.rint(imagecodecs.imread(source.filename)[..., -1] / 257)
    if (deep := deep_colour(source)) is not None:
        rgba[..., :3] = deep
    return rgba


@pytest.mark.parametrize(
    "path",
    [p for p in FILES if p not in UNREADABLE and p.name != "float_rgb.tiff"],
    ids=lambda path: path.name,
)
def test_valid_files_come_through_both_routes(path, cli, refused):
    options = ["--json"]
    if path.name in SEVERAL_FRAMES:
        assert "--frame N" in refused(path, "-o", "solved.png")
        options += ["--frame", 0]
    solved = strict_json(cli(path, "--rank", 8, "-o", "solved.png", *options).stdout)
    coded = strict_json(
        cli("encode", path, "--effort", 1, "--depth", 8, "-o", "coded.qcz", *options).stdout
    )
    cli("decode", "coded.qcz")

    with Image.open(path) as source:
        expected, has_alpha = expected_pixels(source), source.has_transparency_data
        grey = source.mode in ("1", "L", "LA", "F", "I;16", "I;16B") or path.stem[4:6] == "4a"
        for name, report in ("solved.png", solved), ("coded.png", coded):
            with Image.open(name) as result:
                found = np.asarray(result.convert("RGBA"))
                assert_array_equal(found[..., 3], expected[..., 3])
                # The report compares with what the reader saw, so they agree only if it saw right.
                seen = expected[..., 3] > 0
                assert psnr(found[seen, :3], expected[seen, :3]) == pytest.approx(
                    report["psnr"] or np.inf, abs=1e-4 if deep_and_linear(source) else 1e-6
                )
                assert result.mode.endswith("A") == has_alpha
                assert source.mode == "P" or result.mode.startswith("L") == grey
                assert result.getexif().get(ExifTags.Base.Orientation, 1) == 1
                tags = {
                    key: source.info.get(key) for key in ("icc_profile", "gamma", "chromaticity")
                }
                if deep_and_linear(source):
                    tags["gamma"] = None  # untagged means sRGB
                assert {key: result.info.get(key) for key in tags} == tags
            deep = "16" in path.stem or source.mode == "F"
            assert any("8-bit" in note for note in report["warnings"]) == deep


@pytest.mark.parametrize("path", [p for p in FILES if p.name == "float_rgb.tiff"], ids=str)
def test_float_rgb_which_pillow_cannot_open_is_solved_as_it_is(path):
    result = approximate(path, 10_000)
    low, high = result.data_range
    assert np.allclose(result.matrix * (high - low) / 255, imagecodecs.imread(path), atol=1e-6)
