"""auglag from a rough first QSVD, as on pictures of a megapixel or more."""

import numpy as np
import pytest

from quatcompress import approximate, compare
from quatcompress.approximation import stages
from quatcompress.approximation.stages import rounded_up
from quatcompress.linalg.planar import PlanarMatrix
from quatcompress.linalg.truncation import ROUGH, truncated_qsvd
from quatcompress.solvers import auglag
from tests.support import noise, photo, rebuild

PIXELS = photo("coffee", size=None)
GREY = PIXELS[..., 1]


@pytest.fixture
def first_qsvds(monkeypatch):
    """Makes every picture count as large, and lists each first QSVD's rank and roughness."""
    found, first_qsvd = [], stages.first_qsvd

    def listed(matrix, rank, progress, **options):
        truncation = first_qsvd(matrix, rank, progress, **options)
        found.append((rank, truncation.rough))
        return truncation

    monkeypatch.setattr(stages, "ROUGH_PIXELS", 0)
    monkeypatch.setattr(stages, "first_qsvd", listed)
    return found


def test_ranks_are_rounded_up_to_four_significant_bits():
    assert [rounded_up(r) for r in (1, 15, 17, 20, 97, 104, 150)] == [1, 15, 18, 20, 104, 104, 160]


@pytest.mark.parametrize("pixels", [PIXELS, GREY], ids=["colour", "grey"])
@pytest.mark.parametrize("finish", [False, True])
@pytest.mark.parametrize("rank", [3, 25])
def test_a_rough_start_is_feasible_and_loses_little(pixels, finish, rank, request, monkeypatch):
    accurate = approximate(pixels, rank)
    first_qsvds = request.getfixturevalue("first_qsvds")
    monkeypatch.setattr(auglag, "_NEEDS_NO_FINISH", 0 if finish else 1)
    rough = approximate(pixels, rank)
    assert first_qsvds == [(rounded_up(rank), True)]
    assert rough.error <= 1.001 * accurate.error
    assert rough.lower_bound <= accurate.lower_bound
    assert rough.gap <= accurate.gap + 0.003
    size = np.linalg.norm(rough.matrix)
    assert max(rough.rank_defect, rough.residual) <= 1e-12 * size
    assert np.abs(rebuild(*rough.factors)[..., 0]).max() <= 1e-12 * size


def test_a_flat_spectrum_takes_the_lanczos_iteration():
    assert not truncated_qsvd(PlanarMatrix(noise(300, 300, 3)), 5, accuracy=ROUGH).rough


def test_a_search_shares_qsvds_and_gives_what_the_rank_gives_alone(first_qsvds):
    found = approximate(PIXELS, psnr=23.9)
    assert len(first_qsvds) == len(set(first_qsvds)) <= 3
    assert np.array_equal(found.pixels, approximate(PIXELS, found.rank).pixels)
    assert approximate(PIXELS, found.rank - 1).psnr < 23.9 <= found.psnr


def test_neighbouring_ranks_of_a_search_take_one_qsvd(first_qsvds):
    found = approximate(PIXELS, ratio=approximate(PIXELS, 33).compression_ratio)
    assert found.rank == 33
    assert [rank for rank, _ in first_qsvds[1:]].count(36) == 1  # for both 33 and 34


def test_in_a_comparison_each_method_starts_as_it_does_alone(first_qsvds):
    results = compare(PIXELS, 8, ["altproj", "auglag"]).results
    assert sorted(first_qsvds) == [(8, False), (8, True)]
    assert [each.error for each in results] == [
        approximate(PIXELS, 8, each.method).error for each in results
    ]


@pytest.mark.parametrize("background", [221, 248, 255])
def test_a_flat_background_whose_sums_all_round_alike_misleads_nothing(background, monkeypatch):
    pixels = np.full((1000, 1000, 3), background, np.uint8)
    pixels[300:428, 300:428] = np.rint(background - 0.36 * photo(size=(128, 128)))
    rough = approximate(pixels, 8)
    monkeypatch.setattr(stages, "ROUGH_PIXELS", np.inf)
    accurate = approximate(pixels, 8)
    assert rough.error <= 1.001 * accurate.error
    assert 0.997 * accurate.lower_bound <= rough.lower_bound < accurate.lower_bound
