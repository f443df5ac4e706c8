"""Figures describe the data as it was read. scikit-image is the outside judge."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from quatcompress import QuatcompressError, approximate, decode, encode, qsvd
from tests.support import deep_photo, gaussian, photo, pixels_of, singular_values, strict_json

UNIT, NOISE = photo() / 255, gaussian(40, 48, 3)
INFERRED = {  # the values, their range, and whether that is a guess
    "0 to 1": (UNIT, (0, 1), True),
    "0 to 1, float16": (UNIT.astype("f2"), (0, 1), True),
    "0 to 1, a little noise": (UNIT + 0.02 * NOISE, (0, 1), True),
    "0 to 1, much noise": (UNIT + 0.2 * NOISE, (0, 1), True),
    "0 to 1, dark and noisy": (UNIT / 3 + 0.05 * NOISE, (0, 1), True),
    "-1 to 1": (2 * UNIT - 1, (-1, 1), True),
    "-1 to 1, noisy": (2 * UNIT - 1 + 0.1 * NOISE, (-1, 1), True),
    "0 to 255": (deep_photo((48, 40)) / 257, (0, 255), False),
    "0 to 255, noisy": (photo() + 20 * NOISE, (0, 255), True),
    "0 to 255, int64": (photo().astype("i8"), (0, 255), False),
    "dark bytes as floats": (photo() // 8 * 1.0, (0, 255), True),
    "a few levels": (photo() // 64 * 1.0, None, True),
    "0 and 1 as integers": ((photo() > 99).astype(int), None, True),
    "0 to 20": (20 * UNIT, None, True),
    "0 to 1, with a hot pixel": (np.where(NOISE.max() == NOISE, 5, UNIT), (0, 1), True),
    "uint16": (deep_photo((48, 40)), (0, 65535), False),
    "uint16, big-endian": (deep_photo((48, 40)).astype(">u2"), (0, 65535), False),
    "12 bits in 16": (deep_photo((48, 40)) >> 4, (0, 4095), True),
    "a narrow band of uint16": (photo().astype("u2") + 30000, None, True),
    "bool": (photo() > 99, (0, 1), True),
    "Gaussian": (NOISE, None, True),
    "small Gaussian": (0.1 * NOISE, None, True),
    "large Gaussian": (40 * NOISE, None, True),
    "tiny radiances": (1e-6 * UNIT, None, True),
    "int16": (photo().astype("i2") * 9 - 1000, None, True),
}


def assert_as_scikit_image(result, values):
    (low, high), values = result.data_range, values.astype(float)
    shown = low + (high - low) * (result.pixels / np.iinfo(result.pixels.dtype).max)
    span = {"data_range": high - low}
    assert result.psnr == pytest.approx(peak_signal_noise_ratio(values, shown, **span), abs=1e-9)
    expected = structural_similarity(values, shown, channel_axis=2, **span)
    assert result.ssim == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", INFERRED)
def test_the_range_is_inferred_and_the_matrix_keeps_its_units(name):
    values, expected, guessed = INFERRED[name]
    result = approximate(values, 3)
    assert result.data_range == (expected or (values.min(), values.max()))
    assert any("`data_range`" in warning for warning in result.warnings) == guessed
    assert result.error == pytest.approx(np.linalg.norm(values - result.matrix))
    assert_as_scikit_image(result, values)
    low, high = result.data_range
    assert_allclose(
        result.pixels, (255 * (result.matrix - low) / (high - low)).clip(0, 255), atol=0.501
    )


@pytest.mark.parametrize("depth", [8, 16])
@pytest.mark.parametrize("given_range", [2, (-0.25, 1.5), (0.2, 0.7)])
def test_a_given_range_is_used(given_range, depth):
    result = approximate(UNIT, 3, data_range=given_range, depth=depth)
    assert result.data_range == ((0, 2) if given_range == 2 else given_range)
    assert ["clipped" in each for each in result.warnings] == [True] * (given_range == (0.2, 0.7))
    assert_as_scikit_image(result, UNIT)


@given(st.floats(-60, 60), st.floats(-1, 0), st.integers(0, 1000))
def test_scaling_the_data_and_its_range_together_leaves_the_scores(exponent, low, seed):
    values, factor = UNIT + 0.05 * gaussian(40, 48, 3, seed=seed), 10**exponent
    plain = approximate(values, 4, "qsvdtr", data_range=(low, 1))
    scaled = approximate(factor * values, 4, "qsvdtr", data_range=(factor * low, factor))
    assert (scaled.psnr, scaled.ssim) == pytest.approx((plain.psnr, plain.ssim), abs=1e-5)


@pytest.mark.parametrize("factor", [1 / 255, 257, 1e-30])
def test_a_psnr_target_picks_the_same_rank_on_any_scale(factor):
    result = approximate(photo() * float(factor), psnr=24, data_range=255 * factor)
    assert result.rank == approximate(photo(), psnr=24).rank


def test_floats_that_overshoot_give_their_picture_and_fail_the_gate(cli):
    np.save("in.npy", UNIT + 0.02 * NOISE)
    done = cli("in.npy", "--rank", 1, "--min-psnr", 40, "--json", "-o", "out.png", code=3)
    assert strict_json(done.stdout)["data_range"] == [0, 1]
    assert np.abs(pixels_of("out.png") - approximate(photo(), 1).pixels.astype(int)).mean() < 1


@pytest.mark.parametrize("command", ["approximate", "compare"])
def test_four_times_a_pictures_values_score_as_it_does_over_1020(command, cli):
    tifffile.imwrite("in.tif", 4 * photo().astype("u2"))
    done = cli(command, "in.tif", "--rank", 5, "--method", "auglag", "--data-range", 1020, "--json")
    record, expected = strict_json(done.stdout), approximate(photo(), 5)
    record = record.get("results", [record])[0]
    assert record["data_range"] == [0, 1020]
    assert (record["psnr"], record["ssim"]) == pytest.approx((expected.psnr, expected.ssim))


@pytest.mark.parametrize("command", [["approximate", "--rank", 2], ["encode", "-q", 20]])
def test_a_dim_16_bit_picture_keeps_its_contrast_and_fails_the_gate(command, cli):
    tifffile.imwrite("in.tif", photo().astype("u2") // 2)
    done = cli(*command, "in.tif", "--min-psnr", 40, code=3)
    assert "--data-range" in done.stderr
    assert "--depth 16" in done.stderr


def test_a_dim_picture_that_states_12_bits_keeps_its_contrast_too(tmp_path):
    dim = photo()[..., 0].astype("u2") // 40
    (tmp_path / "in.jp2").write_bytes(imagecodecs.jpeg2k_encode(dim, bitspersample=12))
    result = approximate(tmp_path / "in.jp2", 2)
    assert "`data_range`" in result.warnings[0]
    assert result.psnr < 30


def test_at_depth_16_a_dim_picture_keeps_its_scale_with_a_warning():
    result = approximate(photo().astype("u2"), 40, depth=16)
    assert_array_equal(result.pixels, photo())
    assert "PSNR and SSIM refer to 0 to 65535" in result.warnings[0]


def rounded_alpha():
    return imagecodecs.png_encode(
        np.dstack([photo() * np.uint16(257), deep_photo((48, 40))[..., 0] | 512])
    )


LOSSY_READINGS = {
    "16 bits to 8": lambda path: path.write_bytes(imagecodecs.png_encode(deep_photo((48, 40)))),
    "16-bit alpha to 8": lambda path: path.write_bytes(rounded_alpha()),
    "CMYK to sRGB": lambda path: Image.fromarray(photo()).convert("CMYK").save(path, "TIFF"),
    "floats to pixels": lambda path: tifffile.imwrite(path, UNIT[..., 0].astype("f4") * 0.9),
}


@pytest.mark.parametrize("command", [["--rank", 40], ["encode", "--lossless", "--depth", 8]])
@pytest.mark.parametrize("name", LOSSY_READINGS)
def test_what_reading_changed_is_never_called_exact(name, command, cli, tmp_path):
    LOSSY_READINGS[name](tmp_path / "in")
    assert 55 < strict_json(cli(*command, "in", "--json").stdout)["psnr"] < 62


def test_16_bit_samples_that_8_bits_hold_are_exact():
    assert approximate(photo() * np.uint16(257), 40).psnr == np.inf


@pytest.mark.parametrize(("extension", "exact"), [("png", True), ("jpg", False), ("gif", False)])
def test_a_lossy_output_of_an_exact_result_is_not_called_exact(extension, exact, cli, image):
    record = strict_json(cli(image, "--rank", 40, "--format", extension, "--json").stdout)
    assert (record["psnr"] is None) == exact


def test_encode_reaches_its_psnr_against_the_samples_as_read(cli, refused):
    tifffile.imwrite("in.tif", deep_photo())
    assert "add --depth 16" in refused("encode", "in.tif", "--psnr", 62)
    assert strict_json(cli("encode", "in.tif", "--psnr", 50, "--json").stdout)["psnr"] >= 50


@pytest.mark.parametrize("text", ["0", "-1", "3,3", "1,2,3", "nan", "wide", ""])
def test_a_bad_range_is_wrong_usage(text, refused, image):
    assert "--data-range" in refused(image, "--data-range", text, code=2)


def test_a_range_that_is_far_from_the_data_is_refused():
    with pytest.raises(QuatcompressError, match="correct `data_range`"):
        approximate(1e200 * UNIT, data_range=1)


def test_factors_are_stored_with_black_at_the_low_end(tmp_path):
    result = approximate(2 * UNIT - 1, 6)
    result.save(tmp_path / "out.qcz")
    assert np.abs(decode(tmp_path / "out.qcz") - result.pixels.astype(int)).mean() < 3


def test_a_two_dimensional_array_is_grey():
    result, expected = (
        approximate(photo()[..., 0], 4),
        approximate(Image.fromarray(photo()[..., 0]), 4),
    )
    assert_array_equal(result.matrix, expected.matrix)
    assert result.compression_ratio == expected.compression_ratio


def test_qsvd_takes_three_parts_as_a_pure_matrix():
    assert_allclose(qsvd(NOISE).s, singular_values(NOISE))


def test_bands_are_picked_from_an_array_and_leftover_ones_are_named():
    cube = np.dstack([photo(), photo()[::-1, :, :2]])
    picked = approximate(cube, 40, bands=(4, 1, 0))
    assert_array_equal(picked.pixels, cube[..., [4, 1, 0]])
    assert (picked.warnings, picked.psnr) == ((), np.inf)
    assert_array_equal(decode(encode(cube, lossless=True, bands=3)), cube[..., 3])
    unpicked = approximate(cube, 40)
    assert "it has 5 bands" in unpicked.warnings[0]
    assert unpicked.psnr < np.inf
    for bands, cause in (5, "no band 5"), ((0, 1), "three for colour"), (-1, "at least 0"):
        with pytest.raises(QuatcompressError, match=cause):
            approximate(cube, bands=bands)
    with pytest.raises(QuatcompressError, match="channels seem to come first"):
        approximate(photo().transpose(2, 0, 1))


@pytest.mark.parametrize("exact", [False, True])
def test_masked_entries_are_holes(exact, tmp_path):
    mask = np.zeros(UNIT.shape, bool)
    mask[5:15, 10:20] = mask[30, 30, 1] = True
    hole = mask.any(axis=2)
    first, *others = (
        approximate(np.ma.array(np.where(mask, hidden, UNIT), mask=mask), 5, exact=exact)
        for hidden in (0, -9999, np.nan)
    )
    for other in others:
        assert_array_equal(other.matrix.data, first.matrix.data)
        assert (other.psnr, other.ssim, other.data_range) == (first.psnr, first.ssim, (0, 1))
    seen = UNIT[~hole], first.pixels.data[~hole] / 255
    assert first.psnr == pytest.approx(peak_signal_noise_ratio(*seen, data_range=1))
    assert_array_equal(first.matrix.mask[..., 0], hole)
    first.save(tmp_path / "out.png")
    first.save(tmp_path / "out.npy")
    assert_array_equal(pixels_of(tmp_path / "out.png")[..., 3] == 0, hole)
    assert_array_equal(np.isnan(np.load(tmp_path / "out.npy")[..., 0]), hole)


def test_nan_that_is_not_masked_is_refused_with_that_remedy():
    with pytest.raises(QuatcompressError, match="masked array"):
        approximate(np.where(NOISE > 3, np.nan, UNIT))
    with pytest.raises(QuatcompressError, match="all of its data is missing"):
        approximate(np.ma.masked_all((4, 4, 3)))


LEVELS = np.clip(photo() * 1.1 - 9, 0, 255) / 255


@pytest.mark.parametrize(
    ("values", "span", "ends"),
    [
        (0.2 + LEVELS / 2, 1, (0, 1)),
        (1.9 * LEVELS - 0.92, 2, (-1, 1)),
        (250 + 60 * LEVELS, 60, (250, 310)),
        (3 * LEVELS - 1, 2, (0, 2)),
    ],
)
def test_one_number_is_a_span_that_is_placed_on_the_data_if_it_fits(values, span, ends):
    found, expected = (approximate(values, 5, data_range=each) for each in (span, ends))
    assert (found.data_range, found.psnr, found.warnings) == (
        ends,
        expected.psnr,
        expected.warnings,
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_span_that_numpy_finds_in_single_precision_fits(seed):
    values = gaussian(9, 8, 3, seed=seed).astype("f4")
    found = approximate(values, 5, data_range=np.ptp(values))
    assert (found.data_range[0], found.warnings) == (values.min(), ())


def test_update_tells_a_span_from_a_range_that_starts_at_0(cli):
    np.save("in.npy", 2 * LEVELS - 1)
    for command in "approximate", "encode":
        runs = (
            cli(command, "in.npy", "--update", "--json", "--data-range", r) for r in ("0,2", 2, 2)
        )
        found = [
            (line["status"], line["data_range"]) for line in (strict_json(r.stdout) for r in runs)
        ]
        assert found == [("ok", [0, 2]), ("ok", [-1, 1]), ("skipped", [-1, 1])]


def test_bytes_of_only_0_and_1_get_a_warning():
    labels = (photo() > 128).astype(np.uint8)
    assert "run from 0 to 1, but PSNR" in approximate(labels, 5).warnings[0]
    assert not approximate(labels, 5, data_range=1).warnings
    assert not approximate(0 * labels, 5).warnings
