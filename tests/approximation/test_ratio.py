from pathlib import Path

import numpy as np
import pytest

from quatcompress import QuatcompressError, approximate
from quatcompress.solvers.rank_search import highest_rank
from tests.support import METHODS, noise, photo, strict_json

PICTURES = {
    "photograph": photo(),
    "elongated": photo("coffee", (120, 14)),
    "noise": noise(16, 70, 3),
    "grey": photo()[..., :1].repeat(3, axis=2),
    "flat": np.full((9, 12, 3), (200, 30, 90), np.uint8),
    "black": np.zeros((9, 12, 3), np.uint8),
}


@pytest.mark.parametrize(
    ("name", "method"),
    [*((name, "auglag") for name in PICTURES), *(("photograph", m) for m in METHODS[:-1])],
)
@pytest.mark.slow
def test_the_rank_is_the_highest_of_all_that_meet_the_ratio(name, method):
    pixels, options = PICTURES[name], {"method": method, "max_iter": 70, "drsm_steps": 10}
    if method == "drsm":  # its Y holds αA, which is of full rank until α is below rounding
        options |= {"max_iter": 110, "tol": 0}
    ranks = range(4 if method == "qsvdtr" else 1, min(pixels.shape[:2]) + 1)
    ratios = {rank: approximate(pixels, rank, **options).compression_ratio for rank in ranks}
    for target in (1, 1.3, 2, 3.5, 6):
        result = approximate(pixels, ratio=target, **options)
        assert result.rank == max(rank for rank in ranks if ratios[rank] >= target)
        assert result.compression_ratio == ratios[result.rank]
        assert not any("lowered" in warning for warning in result.warnings)


@pytest.mark.parametrize("target", [1.5, 4, 12, 50, 300])
def test_the_search_takes_few_solves(target):
    tried = []

    def ratio_at(rank):  # of a 768×512 photograph whose frames have 2r columns each
        tried.append(rank)
        return max(3 * 768 * 512 / (2560 * rank + 12 * rank**2), 1)

    rank = highest_rank(1, 512, target, ratio_at)
    assert len(tried) <= 6
    assert ratio_at(rank) >= target > ratio_at(rank + 1)


def test_a_ratio_out_of_reach_names_one_that_is_not(cli, refused, image):
    nearest = refused(image, "--ratio", 5000).split("only ")[1].split()[0]
    assert float(nearest) == pytest.approx(approximate(image, 1).compression_ratio, abs=0.01)
    assert strict_json(cli(image, "--ratio", nearest, "--json").stdout)["rank"] == 1


def test_the_output_is_named_for_the_ratio_and_is_no_input_of_the_next_run(cli, image):
    for _ in range(2):
        cli(".", "--ratio", 2.5, "--force")
    assert sorted(map(str, Path().glob("*.png"))) == ["in.png", "in.ratio2.5.auglag.png"]


def test_a_ratio_excludes_a_rank(refused, image):
    assert "give one" in refused(image, "--ratio", 3, "--rank", 4, code=2)
    assert "at least 1" in refused(image, "--ratio", 0.5, code=2)
    with pytest.raises(QuatcompressError, match="give one"):
        approximate(photo(), psnr=20, ratio=3)
