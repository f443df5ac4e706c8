from pathlib import Path

import pytest
from PIL import Image

from tests.support import (
    noise,
    strict_json,
)


@pytest.mark.parametrize(
    ("option", "value", "most"),
    [
        ("--size", "1.2KB", 1200),
        ("--size", "1 KiB", 1024),
        ("--size", "900", 900),
        ("--bpp", "3", 720),
    ],
)
def test_size_spellings(cli, image, option, value, most):
    cli("encode", image, option, value)
    assert 0.97 * most <= Path("in.qcz").stat().st_size <= most


def test_a_larger_result_is_a_warning_or_skipped(cli):
    Image.fromarray(noise(64, 64, 3)).save("in.jpg", quality=5)
    out = cli("encode", "in.jpg", "-q", 100, "--skip-if-larger", "--json")
    assert strict_json(out.stdout)["status"] == "skipped"
    assert not Path("in.qcz").exists()
    assert "not smaller" in cli("encode", "in.jpg", "-q", 100).stderr
    assert Path("in.qcz").exists()
