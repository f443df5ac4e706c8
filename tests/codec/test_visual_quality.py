"""What tuning for the eye promises, and cut-outs."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from scipy import ndimage
from skimage.metrics import structural_similarity

from quatcompress import QuatcompressError, decode, encode
from quatcompress.codec.encoder import rate_control
from quatcompress.codec.encoder.perception import adaptive_quantisation
from quatcompress.codec.encoder.plan import EFFORTS, Encoder
from quatcompress.codec.encoder.quantiser import quantise_once
from quatcompress.codec.encoder.refinement import refine
from quatcompress.codec.encoder.targets import Targets
from quatcompress.codec.rendering import render
from quatcompress.runtime.threads import SERIAL
from tests.support import file_bytes, noise, photo, psnr, strict_json


def disc(side=200, radius=60):
    return np.hypot(*(np.indices((side, side)) - side / 2)) < radius


def test_visual_is_the_default_but_for_a_psnr_target():
    pixels = photo()
    assert encode(pixels) == encode(pixels, tune="visual") != encode(pixels, tune="psnr")
    assert encode(pixels, psnr=30) == encode(pixels, psnr=30, tune="psnr")
    assert file_bytes(pixels, "QCZ", tune="psnr") == encode(pixels, tune="psnr")
    with pytest.raises(QuatcompressError, match="tune"):
        encode(pixels, tune="ssim")


def test_each_tuning_wins_by_its_own_measure():
    pixels = photo("coffee", None)
    by_eye, by_psnr = (
        decode(encode(pixels, size=12_000, tune=tune)) for tune in ("visual", "psnr")
    )
    assert psnr(pixels, by_psnr) > psnr(pixels, by_eye) + 0.5
    small = [
        np.asarray(Image.fromarray(each).reduce(4).convert("L"))
        for each in (pixels, by_eye, by_psnr)
    ]
    assert structural_similarity(small[0], small[1]) > structural_similarity(small[0], small[2])


@pytest.mark.parametrize("effort", [1, 3, 5])
def test_targets_hold_under_the_other_tuning(effort):
    pixels = photo("coffee", (256, 200))
    assert 33 <= psnr(pixels, decode(encode(pixels, psnr=33, tune="visual", effort=effort))) <= 33.1
    assert 0.97 * 6000 <= len(encode(pixels, size=6000, tune="psnr", effort=effort)) <= 6000


@pytest.mark.parametrize("name", ["astronaut", "coffee"])
@pytest.mark.slow
def test_a_high_psnr_is_not_overshot_where_the_tuning_fades_out(name):
    pixels = photo(name, (256, 256))
    for target in range(40, 52, 2):
        reached = psnr(pixels, decode(encode(pixels, psnr=target, tune="visual")))
        assert target <= reached <= target + 0.1


def test_refining_at_a_coarse_step_does_not_spoil_a_fine_one():
    pixels = photo()
    encoder = Encoder.of(pixels, True, EFFORTS[4], SERIAL)
    coarse, targets = quantise_once(encoder, 60), Targets(encoder.analysis)
    refine(encoder, coarse, targets, 0.5)
    refined = rate_control._Start(coarse.plan, targets, refined_at=60)
    fine = rate_control._reused(encoder, refined, 0.6).code(encoder, 0.6)
    assert psnr(pixels, render(fine.image, SERIAL)) > 52


def test_quality_100_is_nearly_lossless():
    pixels = photo(size=(160, 160))
    assert psnr(pixels, decode(encode(pixels, 100))) > 52


@pytest.mark.parametrize("colour", [(255, 255, 255), (0, 0, 0), (30, 140, 90)])
@pytest.mark.parametrize("options", [{"quality": 20}, {}, {"psnr": 30}], ids=str)
def test_a_flat_background_stays_exact(colour, options):
    inside = disc(203)
    pixels = np.where(inside[..., None], photo(size=(203, 203)), np.uint8(colour))
    decoded, far = decode(encode(pixels, **options)), ndimage.distance_transform_edt(~inside) >= 30
    assert psnr(pixels, decoded) < 60
    assert (decoded[far] == colour).all()


@pytest.mark.parametrize(
    ("low", "high"), [((2, 2, 6), (24, 26, 44)), ((90, 140, 210), (170, 200, 240))]
)
def test_a_gradient_has_no_bands_or_blotches(low, high):
    along = np.hypot(*np.indices((256, 384)))[..., None] / 460
    smooth = low + along * np.subtract(high, low)
    decoded = decode(encode(np.rint(smooth + noise(256, 384, 3) / 128 - 1).astype(np.uint8)))
    errors = ndimage.uniform_filter(decoded - smooth, (4, 4, 1))[4:-4, 4:-4]
    for axis in (0, 1):  # a band's edge would be a jump of up to a whole level
        jumps = np.abs(errors - np.roll(errors, 4, axis))[4:, 4:]
        assert np.percentile(jumps, 99) < 0.45
    assert errors.std() < 0.4


def cut_out(hidden):
    return np.dstack(
        [np.where(disc()[..., None], photo(size=(200, 200)), hidden), 255 * disc()]
    ).astype(np.uint8)


def test_hidden_colour_costs_nothing_unless_it_is_to_be_exact():
    assert encode(cut_out(0)) == encode(cut_out(noise(200, 200, 3)))
    assert len(encode(cut_out(0))) < len(encode(cut_out(0), exact=True))
    kept = decode(encode(cut_out((0, 255, 0)), exact=True))
    assert np.abs(kept[:20, :20, :3].astype(int) - (0, 255, 0)).max() < 4


def test_psnr_counts_visible_pixels(cli):
    Image.fromarray(cut_out(0)).save("in.png")
    report = strict_json(cli("encode", "in.png", "--psnr", 40, "--json").stdout)
    reached = psnr(cut_out(0)[disc(), :3], decode("in.qcz")[disc(), :3])
    assert 40 <= reached <= 40.1
    assert report["psnr"] == pytest.approx(reached)


@pytest.mark.parametrize(
    "arguments", [["encode"], ["encode", "--psnr", 40], ["--psnr", 30], ["--rank", 3]]
)
def test_a_wholly_transparent_image(cli, arguments):
    Image.fromarray(noise(30, 30, 4) * np.uint8([1, 1, 1, 0])).save("in.png")
    report = strict_json(cli(*arguments, "in.png", "--json").stdout)
    assert (report["psnr"], report["ssim"]) == (None, 1)
    with Image.open(report["output"]) as result:
        assert_array_equal(result.getchannel("A"), 0)


def brightness_error(pixels, **options):
    before, after = (
        ((each / 255) ** 2.2 @ (0.265, 0.657, 0.078) + 0.004) ** (1 / 3)
        for each in (pixels, decode(encode(pixels, **options)))
    )
    return ndimage.uniform_filter(after - before, 4).std()


@pytest.mark.parametrize("name", ["astronaut", "coffee"])
def test_making_up_for_chroma_keeps_the_brightness_truer_at_the_same_size(name, monkeypatch):
    pixels = photo(name, (256, 256))
    with_it = brightness_error(pixels, size=8000)
    monkeypatch.setattr(adaptive_quantisation, "_COMPENSATED_FROM", 1000)
    assert with_it < 0.9 * brightness_error(pixels, size=8000)


@pytest.mark.parametrize("name", ["astronaut", "coffee"])
def test_refining_chroma_does_not_undo_that(name):
    pixels = photo(name, (256, 256))
    assert brightness_error(pixels, size=4000, effort=5) < brightness_error(pixels, size=4000)
