import re
from pathlib import Path

import pytest

from tests.support import (
    photo,
    pixels_of,
    psnr,
    strict_json,
)


def test_encode_info_decode(cli, refused, image):
    report = strict_json(cli("encode", image, "--json").stdout)
    size = Path("in.qcz").stat().st_size
    assert (report["bytes"], report["bpp"]) == (size, 8 * size / (48 * 40))
    assert "already exists" in refused("decode", "in.qcz")
    cli("decode", "in.qcz", "-o", "back.png")
    assert report["psnr"] == pytest.approx(psnr(photo(), pixels_of("back.png")))
    info = strict_json(cli("info", "in.qcz", "--json").stdout)
    assert (info["layout"], info["rank"], info["width"]) == ("patches", report["rank"], 48)
    assert sum(info["parts"].values()) == size
    assert 0 < info["parts"]["overhead"] < 80 < info["parts"]["weights"]
    cli(image, "--rank", 6, "-o", "whole.qcz")
    assert re.search(r"layout +whole.*rank +6\n", cli("info", "whole.qcz").stdout, re.S)
