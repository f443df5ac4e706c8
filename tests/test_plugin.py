import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import ExifTags, Image, ImageFile

from quatcompress import decode, encode
from tests.support import noise, photo, pixels_of


def test_pillows_incremental_parser():
    parser = ImageFile.Parser()
    parser.feed(encode(photo()))
    assert_array_equal(parser.close(), decode(encode(photo())))


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "L", "LA"])
def test_the_pillow_plugin(tmp_path, mode):
    image = Image.fromarray(np.dstack([photo(), noise(40, 48)])).convert(mode)
    image.save(tmp_path / "x.qcz", quality=80)
    assert (tmp_path / "x.qcz").read_bytes() == encode(np.asarray(image), 80)
    with Image.open(tmp_path / "x.qcz") as opened:
        assert (opened.format, opened.mode, opened.size) == ("QCZ", mode, image.size)
        assert_array_equal(opened, decode(tmp_path / "x.qcz"))


def test_the_plugin_keeps_pillows_conventions(cli, tmp_path):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    Image.fromarray(photo()).convert("P").save("x.qcz", exif=exif, dpi=(300, 300))
    with Image.open("x.qcz") as opened:
        assert (opened.size, opened.info["dpi"], dict(opened.getexif())) == (
            (48, 40),
            (300, 300),
            dict(exif),
        )
    cli("decode", "x.qcz")
    assert pixels_of("x.png").shape == (48, 40, 3)
    with pytest.raises(OSError, match="truncated"):
        Image.open(io.BytesIO((tmp_path / "x.qcz").read_bytes()[:-1]))
