"""The library takes a Pillow image as the reader would take its file."""

import io
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from quatcompress import approximate, decode, encode
from tests.imaging.samples import chunk, png
from tests.support import file_bytes, noise, photo, pixels_of

pytestmark = pytest.mark.filterwarnings("ignore:converted from")


@pytest.mark.parametrize("mode", ["P", "CMYK", "YCbCr", "HSV", "RGBX", "1", "L"])
def test_any_mode_means_its_colours(mode):
    image = Image.fromarray(photo()).convert(mode)
    expected = np.asarray(image.convert("RGB"))
    assert_array_equal(
        np.atleast_3d(decode(encode(image, lossless=True)))[..., -1], expected[..., -1]
    )
    assert_array_equal(approximate(image, 40).pixels, expected)


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "TIFF"])
@pytest.mark.parametrize("loaded", [False, True])
def test_a_pillow_image_gives_the_same_bytes_as_its_path(tmp_path, format, loaded):
    exif = Image.Exif()
    exif.update({274: 6, 271: "maker"})
    pixels = photo() if format == "JPEG" else np.dstack([photo(), noise(40, 48)])
    (tmp_path / "in").write_bytes(file_bytes(pixels, format, exif=exif, dpi=(300, 150)))
    with open(tmp_path / "in", "rb") as file, Image.open(file) as image:
        if loaded:
            image.load()
        info = dict(image.info)
        found = Image.open(io.BytesIO(encode(image)))
        assert image.info == info
        image.load()
    expected = Image.open(io.BytesIO(encode(tmp_path / "in")))
    assert (found.size, found.mode, found.getexif()[271]) == ((40, 48), expected.mode, "maker")
    assert_array_equal(found, expected)
    if not (loaded and format == "TIFF"):  # by then Pillow has turned it, and forgotten that it did
        assert found.info == expected.info


def test_what_only_the_file_tells_is_kept_and_what_was_removed_is_not():
    codes, text = chunk(b"cICP", bytes([12, 13, 0, 1])), chunk(b"tEXt", b"Author\0me")
    image = Image.open(io.BytesIO(png(photo(), 8, 2, codes, text)))
    kept = Image.open(io.BytesIO(encode(image)))
    assert (kept.info["png_colour"], kept.text) == ({b"cICP": codes[8:12]}, {"Author": "me"})

    exif = Image.Exif()
    exif[271] = "secret"
    image = Image.open(io.BytesIO(file_bytes(photo(), "JPEG", exif=exif)))
    image.info.pop("exif")
    image.getexif().clear()
    assert "exif" not in Image.open(io.BytesIO(encode(image))).info


def test_floats_from_0_to_1_keep_their_meaning_with_a_warning(cli):
    result = approximate(photo() / 255, 8)
    assert result.error == pytest.approx(approximate(photo(), 8).error / 255, rel=1e-3)
    assert "taken to be 0 to 1;" in result.warnings[0]
    assert result.save(Path("a.png")) == []
    assert np.abs(pixels_of("a.png") - approximate(photo(), 8).pixels.astype(int)).max() <= 1
    assert result.save("a.npy") == []


def test_32_bit_integers_are_not_taken_for_16():
    grey = Image.fromarray(photo()[..., 0])
    assert_array_equal(decode(encode(grey.convert("I"), lossless=True)), grey)


def test_a_loaded_16_bit_tiff_is_scaled_from_its_full_range():
    image = Image.open(io.BytesIO(file_bytes(np.array([[0, 32896, 65535]], np.uint16), "TIFF")))
    image.load()
    with pytest.warns(UserWarning, match="16-bit"):
        assert decode(encode(image, lossless=True, depth=8)).tolist() == [[0, 128, 255]]


def test_save_keeps_what_pillow_holds_outside_info_and_makes_up_no_dpi():
    def through(data, edit=lambda image: image):
        return Image.open(io.BytesIO(file_bytes(edit(Image.open(io.BytesIO(data))), "QCZ")))

    exif = Image.Exif()
    exif[315] = "artist"
    assert through(file_bytes(photo(), "TIFF", exif=exif)).getexif()[315] == "artist"
    assert through(png(photo(), 8, 2, chunk(b"tEXt", b"lower\0case"))).text == {"lower": "case"}
    jpeg = file_bytes(photo(), "JPEG", exif=exif)
    assert (
        through(jpeg, lambda image: image.getexif().update({315: "new"}) or image).getexif()[315]
        == "new"
    )
    assert "dpi" not in through(jpeg, lambda image: image.convert("RGB")).info
