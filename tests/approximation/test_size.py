from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from skimage.metrics import structural_similarity

from quatcompress import QuatcompressError, approximate, decode
from quatcompress.approximation import size_target
from quatcompress.codec.container import envelope, whole_layout
from quatcompress.codec.encoder import whole_trellis
from quatcompress.codec.entropy.tables import to_symbols
from tests.support import METHODS, deep_photo, gaussian, noise, photo, psnr, strict_json

PHOTO = photo(size=(160, 128))
ALPHA = np.pad(np.full((100, 120), 255, np.uint8), ((14, 14), (20, 20)))


def saved(result, folder):
    result.save(folder / "out.qcz", force=True)
    return (folder / "out.qcz").read_bytes()


@pytest.mark.parametrize("size", [150, 400, 1500, 6000, 30_000])
@pytest.mark.slow
def test_the_file_fills_the_size_and_is_what_is_scored(size, tmp_path):
    result = approximate(PHOTO, size=size)
    data = saved(result, tmp_path)
    assert 0.95 * size <= len(data) <= size
    parts = envelope.unpack(data, 10**6)
    assert (parts.layout, parts.version) == ("whole", 2)
    assert result.psnr == pytest.approx(psnr(PHOTO, decode(data)), abs=0.002)
    assert result.ssim == pytest.approx(
        structural_similarity(PHOTO, decode(data), channel_axis=2), abs=1e-4
    )


def test_a_higher_rank_with_a_coarser_step_beats_the_rank_that_fits(tmp_path):
    plain = saved(approximate(PHOTO, 8), tmp_path)
    result = approximate(PHOTO, size=len(plain))
    assert result.rank > 8
    assert result.psnr > psnr(PHOTO, decode(plain)) + 2


PHASES = {"drsm-altproj": ["drsm", "altproj"], "auglag": ["auglag", "finish"]}


@pytest.mark.parametrize("method", METHODS)
def test_the_method_chooses_the_solver(method, tmp_path):
    result = approximate(photo(), method=method, bpp=3, max_iter=70, drsm_steps=9)
    assert list(dict.fromkeys(s.phase for s in result.history)) == PHASES.get(method, [method])
    assert (
        result.error == approximate(photo(), result.rank, method, max_iter=70, drsm_steps=9).error
    )
    assert 0.95 * 720 <= len(saved(result, tmp_path)) <= 720


@pytest.mark.parametrize(
    ("pixels", "options"),
    [
        (PHOTO[..., 0], {}),
        (Image.fromarray(np.dstack([PHOTO, ALPHA])), {}),
        (PHOTO / 127.5 - 1, {}),
        (deep_photo((160, 128)), {"depth": 16}),
        (noise(200, 7, 3), {}),
    ],
    ids=["grey", "cut-out", "floats", "deep", "narrow noise"],
)
def test_other_kinds_of_picture_fill_the_size(pixels, options, tmp_path):
    result = approximate(pixels, size=2000, **options)
    data = saved(result, tmp_path)
    assert 1900 <= len(data) <= 2000
    decoded = np.atleast_3d(decode(data, **options))[..., :3].astype(int)
    assert np.abs(decoded - result.pixels).max() <= 1
    assert result.psnr > 12


@pytest.mark.parametrize(
    "pixels", [photo(), 0 * photo(), noise(1, 1, 3), np.full((9, 9, 3), 77, "u1")]
)
def test_with_bytes_to_spare_the_result_is_exact_and_smaller(pixels, tmp_path):
    result = approximate(pixels, size=10**6)
    assert len(saved(result, tmp_path)) < 10**5
    assert_array_equal(result.pixels, pixels)


def test_the_command_writes_qcz_by_default_and_gates_the_decoded_file(cli, image):
    record = strict_json(cli(image, "--size", "0.6KB", "--json", "--min-psnr", 40, code=3).stdout)
    assert record["output"] == "in.size600.auglag.qcz"
    assert 570 <= record["bytes"] == Path(record["output"]).stat().st_size <= 600
    assert record["psnr"] == pytest.approx(psnr(photo(), decode(record["output"])), abs=0.002)
    assert (
        "settings differ: size"
        in cli(image, "--size", 500, "-o", record["output"], "--update", "-n").stdout
    )


@pytest.mark.parametrize(
    "options", ["-o a.png", "--format png", "--rank 3", "--bpp 1", "--rank 3,4"]
)
def test_what_contradicts_a_size_is_wrong_usage(options, refused, image):
    refused(image, "--size", 600, *options.split(), code=2)


def test_a_size_that_is_too_small_names_one_that_is_not():
    with pytest.raises(QuatcompressError, match="raise `size`") as caught:
        approximate(PHOTO, size=20)
    assert approximate(PHOTO, size=int(str(caught.value).split("about ")[1].split(";")[0]) + 5)


def test_the_trellis_finds_the_cheapest_of_all_paths():
    rows = np.stack([30 + np.cumsum(gaussian(6) / 2), gaussian(6, seed=1)])
    modes, _ = whole_layout.cheapest_modes(np.rint(rows).astype(np.int32))
    assert [mode >= whole_layout.DIFFERENCED for mode in modes] == [True, False]
    for row, mode, found in zip(rows, modes, whole_trellis.rounded(rows), strict=True):
        paths = np.floor(row).astype(int) + np.indices([4] * 6).reshape(6, -1).T - 1
        coded = np.diff(paths, prepend=0) if mode >= whole_layout.DIFFERENCED else paths
        bits = whole_layout.symbol_bits()[
            mode % whole_layout.DIFFERENCED, to_symbols(np.abs(coded))
        ]
        costs = ((paths - row) ** 2 + whole_trellis.LAMBDA * bits).sum(axis=1)
        assert_array_equal(found, paths[costs.argmin()])


def test_from_six_megapixels_the_search_for_a_size_starts_at_its_second_rank():
    def first_rank(width):
        return size_target._first_rank(SimpleNamespace(width=width, height=2000), 75_000)

    assert first_rank(3000) == pytest.approx(1.5 * first_rank(2999), abs=1)
