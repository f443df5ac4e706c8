import csv
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from quatcompress.imaging.picture import Picture
from quatcompress.solvers import altproj
from quatcompress.study.paper import experiments, pictures
from tests.support import noise, photo, strict_json


def test_reproduce_prints_and_writes_the_papers_number_ours_and_a_verdict(
    cli, refused, few_experiments
):
    shown = cli("reproduce", "--out-dir", "out").stdout
    assert "error altproj 4 0.6479 0.6478 matches" in " ".join(shown.split())
    assert "USC-SIPI" in shown
    rows = strict_json(Path("out/reproduce.json").read_text())["rows"]
    verdicts = {(row["experiment"], row["verdict"]) for row in rows}
    assert verdicts == {
        *[("2×2 example", "matches"), ("2×2 example", "misprint"), ("5×5 example", "matches")],
        *[
            ("Table 1", "matches"),
            ("Table 1", "statistical match"),
            ("Table 2", "statistical match"),
        ],
        *[("Table 3", "not run"), ("DRSM's start", "does not reproduce")],
    }
    with open("out/reproduce.csv", encoding="utf-8-sig", newline="") as file:
        assert [row["paper"] for row in csv.DictReader(file)] == [row["paper"] for row in rows]
    assert "already exists" in refused("reproduce", "--out-dir", "out")


def test_a_wrong_solver_exits_with_3(cli, few_experiments, monkeypatch):
    pi2 = altproj.pi2
    monkeypatch.setattr(altproj, "pi2", lambda y: 0.99 * pi2(y))
    assert "MISMATCH" in cli("reproduce", code=3).stdout


def test_another_picture_does_not_pass_for_the_peppers(cli, refused, image, few_experiments):
    assert "square" in refused("reproduce", "--peppers", image)
    Image.fromarray(photo(size=(64, 64))).save(image)
    rows = strict_json(cli("reproduce", "--peppers", image, "--json", code=3).stdout)["rows"]
    assert {
        row["verdict"] for row in rows if row["case"] == "pepper" and row["experiment"] == "Table 3"
    } == {"MISMATCH"}


def test_the_peppers_are_resized_bilinearly_with_no_antialiasing():
    large = noise(800, 800, 3)  # each new pixel lies midway between four old ones
    middles = large.reshape(200, 4, 200, 4, 3)[:, 1:3, :, 1:3].mean(axis=(1, 3))
    assert np.abs(pictures.as_in_the_paper(Picture(large)) - middles).max() <= 0.5
    assert_array_equal(pictures.as_in_the_paper(Picture(large[:200, :200])), large[:200, :200])


@pytest.mark.parametrize("picture", experiments.PRINTED["table_3"])
def test_the_printed_errors_agree_with_each_other_as_the_theory_has_it(picture):
    """qsvdtr at rank 16 is the pure part of the best matrix of rank 4, so it is a little nearer."""
    printed = experiments.PRINTED["table_3"][picture]
    qsvdtr, altproj = (np.array(printed[method], float) for method in ("qsvdtr", "altproj"))
    assert (np.diff([qsvdtr, altproj]) < 0).all() and (altproj < qsvdtr).all()
    rank_4, rank_16 = map(experiments.PRINTED["ranks"].index, (4, 16))
    assert 0.9 * altproj[rank_4] < qsvdtr[rank_16] < altproj[rank_4]


def test_a_file_named_reproduce_is_still_an_input(cli, image):
    image.rename("reproduce")
    cli("reproduce", "--rank", 2)
    assert Path("reproduce.r2.auglag.png").exists()


def test_a_folder_named_reproduce_is_an_input_only_if_it_holds_an_image(
    cli, image, few_experiments
):
    for _ in range(2):
        assert "matches" in cli("reproduce", "--out-dir", "reproduce", "--force").stdout
    image.rename("reproduce/a.png")
    cli("reproduce", "--rank", 2)
    assert Path("reproduce/a.r2.auglag.png").exists()


def test_a_flat_picture_does_not_pass_for_the_peppers(cli, refused, few_experiments):
    Image.new("RGB", (64, 64), "black").save("flat.png")
    assert "in colour" in refused("reproduce", "--peppers", "flat.png")
    Image.new("RGB", (64, 64), "red").save("flat.png")
    assert "MISMATCH" in cli("reproduce", "--peppers", "flat.png", code=3).stdout


@pytest.mark.slow
def test_every_row_that_should_match_does(cli):
    rows = strict_json(cli("reproduce", "--json").stdout)["rows"]
    assert sum(row["verdict"] in ("matches", "statistical match") for row in rows) == 81
