"""16-bit pictures through the codec, the solvers and the commands."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from quatcompress import QuatcompressError, approximate, decode, encode
from quatcompress.codec.container import envelope
from tests.imaging.samples import chunk, png
from tests.support import deep_noise, deep_photo, file_bytes, photo, psnr, strict_json

PICTURES = {
    "photograph": deep_photo(),
    "12 bits in 16": deep_photo() >> 4,
    "12 bits, shifted": deep_photo()[..., 1] & 0xFFF0,
    "8 bits, widened": photo(size=(96, 80)) * np.uint16(257),
    "noise": deep_noise(40, 50, 4),
    "little noise": deep_noise(5, 4, 2),
    "one pixel": deep_noise(1, 1, 3),
    "flat": np.full((90, 70, 3), (1000, 40001, 7), np.uint16),
    "ramp": np.add.outer(np.arange(200) * 101, np.arange(300) * 37).astype(np.uint16),
    "tiles": np.tile(deep_noise(7, 9, 3), (20, 20, 1)),
    "taller than a tile": deep_photo((3, 900)),
}


@pytest.mark.parametrize("name", PICTURES)
def test_lossless_keeps_every_sample_in_no_more_bytes_than_png(name):
    samples = np.ascontiguousarray(PICTURES[name])
    data = encode(samples, lossless=True)
    assert_array_equal(decode(data, depth=16), samples)
    assert_array_equal(decode(data), np.rint(samples / 257).astype(np.uint8), strict=True)
    assert len(data) <= len(imagecodecs.png_encode(samples, level=9))
    assert data == encode(samples.astype(">u2"), lossless=True, threads=1)


@pytest.mark.parametrize("name", ["photograph", "12 bits in 16", "12 bits, shifted"])
@pytest.mark.parametrize("target", [45, 75])
@pytest.mark.slow
def test_a_psnr_beyond_8_bits_is_reached(name, target, kernels):
    result = decode(encode(PICTURES[name], psnr=target, depth=16), depth=16)
    assert target <= psnr(result / 257, PICTURES[name] / 257) < target + 0.5


@pytest.mark.parametrize("effort", [1, 3, 4])
def test_a_quality_means_the_same_on_a_narrow_range_as_on_the_whole(effort):
    samples = deep_photo()
    eight = psnr(decode(encode(photo(size=(96, 80)), effort=effort)), photo(size=(96, 80)))
    whole = decode(encode(samples, depth=16, effort=effort), depth=16)
    narrow = decode(encode((samples >> 4) + 9000, depth=16, effort=effort), depth=16)
    assert psnr(whole / 257, samples / 257) == pytest.approx(eight, abs=0.5)
    assert psnr((narrow - 9000.0) / 16.06, samples / 257) == pytest.approx(eight, abs=0.5)


def test_size_alpha_and_the_preview():
    samples = np.dstack([deep_photo(), np.add.outer(np.arange(80) * 500, np.arange(96))]).astype(
        "u2"
    )
    samples[:9, :9, 3] = 0
    data = encode(samples, size=3000, depth=16)
    assert 2800 < len(data) <= 3000
    assert_array_equal(decode(data, depth=16)[..., 3], samples[..., 3])
    means = samples.reshape(10, 8, 12, 8, 4).mean(axis=(1, 3))
    for each in data, encode(samples, lossless=True):
        preview = decode(each, preview=True, depth=16)
        assert_allclose(preview[..., 3], means[..., 3], atol=1)
        assert psnr(preview[2:] / 257, means[2:] / 257) > 25


def test_flat_white_stays_exact():
    samples = np.full((128, 128, 3), 65535, np.uint16)
    samples[:40, :48] = deep_photo((48, 40))
    assert (decode(encode(samples, depth=16), depth=16)[64:] == 65535).all()


def test_what_was_released_stays():
    with pytest.warns(UserWarning, match="add `depth=16`"):
        data = encode(deep_photo())
    assert envelope.unpack(data, 10**6).depth == 8
    assert_array_equal(decode(data, depth=16), decode(data) * np.uint16(257), strict=True)
    with pytest.warns(UserWarning, match="taken as 8-bit"):
        assert encode(photo().astype(np.uint16)) == encode(photo())
    small = photo().astype(np.uint16)
    assert_array_equal(decode(encode(small, lossless=True, depth=16), depth=16), small)
    assert approximate(deep_photo(), 4).error > 100 * approximate(deep_photo(), 4, depth=16).error


@pytest.mark.parametrize("depth", [12, "16", True])
def test_other_depths_are_refused(depth):
    for call in (encode, approximate):
        with pytest.raises(QuatcompressError, match="give 8 or 16"):
            call(photo(), depth=depth)


def test_the_solvers_see_the_samples_unrounded(tmp_path):
    samples = deep_photo() >> 4
    result, plain = approximate(samples, 9, depth=16), approximate(samples * 1.0, 9)
    assert result.error == pytest.approx(plain.error / 257, rel=1e-9)
    assert_array_equal(
        result.pixels, np.rint(257 * result.matrix.clip(0)).astype("u2"), strict=True
    )
    assert result.psnr == pytest.approx(psnr(result.pixels / 257, samples / 257))
    assert approximate(samples, psnr=65, depth=16).psnr >= 65
    assert result.save(tmp_path / "a.qcz") == []
    stored = decode(tmp_path / "a.qcz", depth=16)
    assert psnr(stored / 257, samples / 257) == pytest.approx(result.psnr, abs=0.1)


def test_the_commands_keep_16_bit_samples(cli):
    samples = np.dstack([deep_photo(), deep_noise(80, 96)])
    Path("in.png").write_bytes(imagecodecs.png_encode(samples))
    assert "exact" in cli("encode", "in.png", "--lossless").stdout
    assert strict_json(cli("info", "in.qcz", "--json").stdout)["depth"] == 16
    for name in "a.png", "a.tif":
        assert cli("decode", "in.qcz", "-o", name).stderr == ""
        assert_array_equal(imagecodecs.imread(name), samples)
    assert "cut to 8 bits" in cli("decode", "in.qcz", "-o", "a.webp").stderr
    assert cli("decode", "in.qcz", "-o", "b.png", "--depth", 8).stderr == ""
    assert imagecodecs.imread("b.png").dtype == np.uint8
    for source in "in.png", "in.qcz":
        assert "add --depth 16" in cli(source, "-o", "c.png", "--force").stderr
        assert imagecodecs.imread("c.png").dtype == np.uint8
        out = cli(source, "-o", "c.png", "--force", "--depth", 16, "--rank", 80, "--html", "c.html")
        assert out.stderr == ""
        assert_array_equal(imagecodecs.imread("c.png"), samples)
    cli("compare", "in.png", "--depth", 16, "--method", "auglag", "--plot", "d.png")


def test_a_matrix_is_refused_by_lossless_unless_it_is_of_samples(cli, refused):
    np.save("floats.npy", deep_photo() / 257)
    assert "cannot keep" in refused("encode", "floats.npy", "--lossless")
    for name, samples in ("deep", deep_photo()), ("whole", photo().astype(float)):
        np.save(f"{name}.npy", samples)
        assert "run from" not in cli("encode", f"{name}.npy", "--lossless").stderr
        assert_array_equal(decode(f"{name}.qcz", depth=16 if name == "deep" else 8), samples)


def test_deep_linear_light_stays_linear_until_it_is_cut_to_8_bits(cli):
    linear = chunk(b"gAMA", (100_000).to_bytes(4))
    Path("in.png").write_bytes(png(np.full((8, 8), 655), 16, 0, linear))
    cli("encode", "in.png", "--lossless")
    cli("decode", "in.qcz", "-o", "a.png")
    assert (Image.open("a.png").info["gamma"], Image.open("a.png").getpixel((0, 0))) == (1, 655)
    cli("decode", "in.qcz", "-o", "a.bmp")
    assert Image.open("a.bmp").getpixel((0, 0)) == 25


def test_the_plugin_has_deep_grey(tmp_path):
    (tmp_path / "a.qcz").write_bytes(file_bytes(deep_noise(9, 7), "QCZ", lossless=True))
    assert_array_equal(np.asarray(Image.open(tmp_path / "a.qcz")), deep_noise(9, 7), strict=True)
    (tmp_path / "b.qcz").write_bytes(encode(deep_photo(), lossless=True))
    assert_array_equal(Image.open(tmp_path / "b.qcz"), np.rint(deep_photo() / 257))
