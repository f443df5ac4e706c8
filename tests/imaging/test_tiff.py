"""TIFF as we write it, read by tifffile and by Pillow."""

import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, ImageDraw

from quatcompress.imaging.formats.table import OUTPUTS
from quatcompress.imaging.picture import Picture
from quatcompress.imaging.write import picture_bytes
from tests.support import noise, photo


def written(samples):
    return picture_bytes(Picture.from_array(samples), OUTPUTS["tiff"], [])


@pytest.mark.parametrize("shape", [(1, 1), (5, 7, 2), (300, 400, 3), (9, 4, 4)], ids=str)
def test_a_written_tiff_reads_back_exactly(shape):
    assert_array_equal(tifffile.imread(io.BytesIO(written(noise(*shape)))), noise(*shape))
    assert_array_equal(Image.open(io.BytesIO(written(noise(*shape)))), noise(*shape))


def test_a_photograph_is_compressed():
    assert len(written(photo(size=None))) < 0.7 * photo(size=None).size


def test_a_scan_comes_back_at_one_bit_and_about_its_own_size(cli):
    page = Image.new("1", (803, 600), 1)
    for line in range(30):
        words = "".join(chr(97 + value % 26) for value in noise(70, seed=line))
        ImageDraw.Draw(page).text((10, 20 * line), words, font_size=17)
    page.save("scan.tif", compression="group4")
    cli("encode", "scan.tif")
    cli("decode", "scan.qcz", "-o", "back.tif")
    with Image.open("back.tif") as back:
        assert back.mode == "1"
        assert_array_equal(back, page)
    assert Path("back.tif").stat().st_size < 1.1 * Path("scan.tif").stat().st_size


def test_a_dithered_picture_takes_at_most_a_bit_a_pixel():
    dots = np.asarray(Image.fromarray(photo(size=(301, 200))).convert("1").convert("L"))
    assert len(written(dots)) < dots.size / 8 + 300
    assert_array_equal(Image.open(io.BytesIO(written(dots))).convert("L"), dots)
