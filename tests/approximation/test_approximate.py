import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from quatcompress import QuatcompressError, approximate
from tests.support import (
    METHODS,
    PAPER,
    gaussian,
    noise,
    phi,
    photo,
    pixels_of,
    psnr,
    rebuild,
    singular_values,
    tail,
    unfolding_error,
)

AWKWARD = {
    "1x1": noise(1, 1, 3),
    "1xn": noise(1, 17, 3),
    "nx1": noise(17, 1, 3),
    "black": np.zeros((12, 14, 3), np.uint8),
    "flat": np.full((70, 66, 3), (200, 30, 90), np.uint8),
    "grey": photo()[..., :1].repeat(3, axis=2),
    "grey ties": (255 * np.eye(20, dtype=np.uint8))[..., None].repeat(3, axis=2),
    "colour ties": np.eye(20)[..., None] * [200, 30, 90],
    "tiled": np.tile(noise(3, 3, 3), (8, 9, 1)),
    "tall": noise(120, 6, 3),
    "wide": noise(6, 120, 3),
    "4r above m+n": noise(7, 8, 3),
    "photo": photo(),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", AWKWARD)
def test_every_figure_is_true_on_awkward_images(name, method):
    pixels = AWKWARD[name]
    result = approximate(pixels, 5, method, max_iter=300, drsm_steps=60)
    scale = np.linalg.norm(pixels.astype(float))
    close = {"abs": 1e-11 * scale, "rel": 1e-9}
    assert result.rank == min(5, *pixels.shape[:2])
    assert any("lowered" in note for note in result.warnings) == (result.rank < 5)
    assert result.error == pytest.approx(np.linalg.norm(pixels - result.matrix), **close)
    assert result.rank_defect == pytest.approx(tail(result.matrix, result.rank), **close)
    assert result.lower_bound <= tail(pixels, result.rank) + 1e-12 * scale
    assert result.psnr == pytest.approx(psnr(np.rint(pixels), result.pixels))
    assert_array_equal(result.pixels, np.rint(result.matrix).clip(0, 255))
    assert_allclose(phi(rebuild(*result.factors)), phi(result.matrix), atol=1e-11 * scale)
    if result.converged:
        assert result.rank_defect <= 1e-4 * scale
    if name.startswith("grey"):
        assert np.ptp(result.matrix, axis=2).max() < 1e-6


@pytest.mark.parametrize("rank", [1, 2, 3, 5, 6, 12])
@pytest.mark.parametrize("name", AWKWARD)
def test_auglag_is_feasible_and_no_worse_than_an_unfolding(name, rank):
    pixels = AWKWARD[name]
    result = approximate(pixels, rank)
    scale = np.linalg.norm(pixels.astype(float))
    assert result.converged
    assert len(result.factors.s) == result.rank
    assert tail(result.matrix, rank) <= 1e-12 * scale
    assert result.lower_bound <= result.error + 1e-12 * scale
    assert result.error <= unfolding_error(pixels, rank) * (1 + 1e-9) + 1e-12 * scale


@pytest.mark.parametrize("seed", range(20))
def test_auglag_and_the_bound_on_small_random_matrices(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(*rng.integers(2, 14, 2), 3)) * rng.uniform(0, 1, 3) ** 3
    rank = int(rng.integers(1, min(matrix.shape[:2])))
    result = approximate(matrix, rank, certify=True)
    assert tail(result.matrix, rank) <= 1e-12
    assert tail(matrix, rank) * (1 - 1e-6) <= result.lower_bound <= result.error
    assert result.error <= unfolding_error(matrix, rank) * (1 + 1e-9)


def test_an_unfolding_wins_from_outside_the_core():
    # The first block has the largest singular value, but no pure matrix of rank 1 comes near it.
    matrix = np.zeros((30, 30, 3))
    matrix[:2, :2] = np.dstack([PAPER["example_2x2"][part] for part in "ijk"])
    matrix[10:, 10:] = 0.995 * singular_values(matrix)[0] / (20 * 3**0.5)
    assert approximate(matrix, 1).error == pytest.approx(unfolding_error(matrix, 1))


@pytest.mark.parametrize("max_iter", [1, 2, 5])
def test_auglag_is_feasible_however_early_it_stops(max_iter):
    result = approximate(photo(), 6, max_iter=max_iter)
    assert (result.iterations, result.converged) == (max_iter, False)
    assert tail(result.matrix, 6) < 1e-8


@pytest.mark.parametrize("spare", [0, 3])
@pytest.mark.parametrize("level", [1e-8, 1e-4, 1e-1])
def test_auglag_finds_a_planted_solution(spare, level):
    planted = approximate(photo(), 5).matrix
    disturbance = level * gaussian(*planted.shape)
    assert approximate(planted + disturbance, 5 + spare).error <= np.linalg.norm(disturbance)


@pytest.mark.parametrize("rank", [4, 12])
def test_auglag_beats_altproj_on_a_random_matrix(rank):
    matrix = gaussian(40, 40, 3)
    assert approximate(matrix, rank).error < approximate(matrix, rank, "altproj", tol=1e-6).error


@pytest.mark.parametrize("name", ["astronaut", "coffee", "chelsea"])
def test_certify_tightens_the_bound_on_photographs(name):
    pixels = photo(name, (110, 100))
    plain, certified = approximate(pixels, 8), approximate(pixels, 8, certify=True)
    assert_array_equal(plain.matrix, certified.matrix)
    assert plain.lower_bound == pytest.approx(tail(pixels, 8), rel=1e-6)
    assert plain.lower_bound <= tail(pixels, 8) < certified.lower_bound <= certified.error
    assert certified.gap < min(plain.gap / 2, 0.01)
    assert plain.error <= 1.003 * approximate(pixels, 8, "altproj").error


@pytest.mark.parametrize("spread", [1e-3, 1.1, 3, 100])
def test_the_bound_allows_for_lanczos_and_its_rounding(spread):
    matrix = 100 + spread * gaussian(260, 210, 3)
    exact = tail(matrix, 35)
    assert 0.99 * exact < approximate(matrix, 35, "qsvdtr").lower_bound <= exact


def test_the_gap_is_none_when_the_bound_is_zero():
    result = approximate(AWKWARD["tiled"], 4, certify=True)
    assert (result.lower_bound, result.gap, result.psnr) == (0, None, np.inf)


@pytest.mark.parametrize(
    ("method", "target", "stride"),
    [("auglag", 5, 1), ("auglag", 22, 1), ("auglag", 45, 1), ("altproj", 20, 1), ("qsvdtr", 18, 4)],
)
def test_psnr_picks_the_smallest_rank(method, target, stride):
    result = approximate(photo(), psnr=target, method=method)
    assert result.psnr >= target
    assert_array_equal(result.matrix, approximate(photo(), result.rank, method).matrix)
    if target > 5:
        assert approximate(photo(), result.rank - stride, method).psnr < target
    else:
        assert result.rank == 1


def test_an_unreachable_psnr_names_the_best():
    best = approximate(photo(), 40, "qsvdtr").psnr
    with pytest.raises(QuatcompressError, match=rf"only {int(best)}\."):
        approximate(photo(), psnr=60, method="qsvdtr")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [2.0**-600, 2.0**600])
def test_approximating_huge_or_tiny_values_scales_the_result(method, scale):
    matrix = gaussian(9, 8, 3)
    usual, extreme = (approximate(m, 4, method, max_iter=20) for m in (matrix, matrix * scale))
    assert extreme.error / scale == pytest.approx(usual.error, rel=1e-6)
    assert_allclose(extreme.factors.s[:4] / scale, singular_values(usual.matrix)[:4], rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_same_input_same_output_and_the_input_is_untouched(method):
    matrix = photo(size=(80, 70)).astype(float)
    first, second = (approximate(matrix, 4, method, max_iter=70, certify=True) for _ in range(2))
    assert_array_equal(first.matrix, second.matrix)
    assert_array_equal(matrix, photo(size=(80, 70)))


@pytest.mark.parametrize(
    "options",
    [
        {"rank": 0},
        {"rank": 2.5},
        {"method": "svd"},
        {"rank": 4, "psnr": 30},
        {"tol": 1, "rtol": 1},
        {"rtol": float("nan")},
        {"max_iter": 0},
        {"svd": "fast"},
        {"truncate_at": 2},
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(QuatcompressError):
        approximate(photo(), **options)


def test_paths_in_and_out(image):
    result = approximate(image, 4)
    assert result.save("out.png") == []
    assert_array_equal(pixels_of("out.png"), approximate(photo(), 4).pixels)
    with pytest.raises(QuatcompressError, match="already exists"):
        result.save("out.png")
    with pytest.raises(QuatcompressError, match=r"^gone\.png: "):
        approximate("gone.png")


@pytest.mark.parametrize(("method", "rank"), [("auglag", 10), ("auglag", 70), ("drsm-altproj", 40)])
def test_threads_change_nothing(method, rank):
    one, three = (
        approximate(photo(size=(260, 230)), rank, method, max_iter=40, drsm_steps=20, threads=count)
        for count in (1, 3)
    )
    assert_array_equal(one.matrix, three.matrix)
    assert (one.error, one.ssim, one.lower_bound) == (three.error, three.ssim, three.lower_bound)


@pytest.mark.parametrize("target", [27, 31.3])
def test_psnr_picks_the_smallest_rank_where_it_predicts_the_one_below(target):
    pixels = photo(size=(160, 150))
    result = approximate(pixels, psnr=target)
    assert result.rank >= 30
    assert approximate(pixels, result.rank - 1).psnr < target <= result.psnr


def test_stored_numbers_count_the_smallest_exact_form():
    pixels, (m, n) = photo(size=(90, 80)), (80, 90)
    result = approximate(pixels, 4)
    p, q = (
        np.linalg.matrix_rank(x.reshape(len(x), -1), 1e-6)
        for x in (result.matrix, result.matrix.swapaxes(0, 1))
    )
    assert (p + q, result.stored_numbers) == (16, m * p + 3 * p * q + q * n)
    assert result.compression_ratio == pixels.size / result.stored_numbers
    assert approximate(pixels, 4, "altproj").stored_numbers == 4 * 4 * (m + n)
    assert approximate(pixels, 8, "qsvdtr").stored_numbers == 4 * 2 * (m + n)
    grey = approximate(Image.fromarray(pixels[..., 0]), 4)
    assert (grey.stored_numbers, grey.compression_ratio) == (4 * (m + n), m * n / (4 * (m + n)))
    assert approximate(noise(9, 9, 3), 9).compression_ratio == 1


def test_colour_under_alpha_0_bleeds_nowhere():
    alpha = np.pad(np.full((20, 28), 255, np.uint8), 10)
    first, second, exact = (
        approximate(
            Image.fromarray(
                np.dstack([np.where(alpha[..., None], photo(), np.uint8(hidden)), alpha])
            ),
            4,
            exact=keep,
        )
        for hidden, keep in (((0, 255, 0), False), ((0, 0, 0), False), ((0, 255, 0), True))
    )
    assert_array_equal(first.pixels, second.pixels)
    seen = alpha > 0
    assert first.psnr == pytest.approx(psnr(photo()[seen], first.pixels[seen]))
    assert first.psnr > psnr(photo()[seen], exact.pixels[seen])


def test_the_warning_names_the_test_that_was_missed():
    grey = approximate(photo()[..., :1].repeat(3, axis=2), 3, "drsm", max_iter=5)
    assert grey.residual < 1e-6
    assert f"(rank defect {grey.rank_defect:.3g}, tolerance" in grey.warnings[0]
    colour = approximate(photo(), 3, "altproj", max_iter=5)
    assert f"(residual {colour.residual:.3g}, tolerance" in colour.warnings[0]
