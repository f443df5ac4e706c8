"""A user's own method, or result, is judged as ours are."""

import csv
import os
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.io import savemat

import quatcompress
from quatcompress import approximate, compare, qsvd, score
from quatcompress.study import own_methods
from tests.batch.folders import make
from tests.support import METHODS, deep_photo, gaussian, photo, pixels_of, strict_json

MINE = """
import quatcompress
from beside import SHARE

def solve(a, rank):
    print("a line of my own", flush=True)
    return SHARE * quatcompress.approximate(a, rank).matrix

def broken(a, rank):
    return quatcompress.qsvd(a[0])
"""
INPUTS = {
    "photograph": photo(),
    "tall": photo(size=(30, 120)),
    "grey": photo()[..., 0],
    "floats": photo() / 127.5 - 1,
    "deep": deep_photo((48, 40)),
    "huge": gaussian(30, 26, 3) * 1e100,
    "with a real part": qsvd(gaussian(20, 24, 4)),
    "masked": np.ma.masked_less(photo(), 20),
}


def literal_altproj(a, rank):
    while True:
        yield (y := qsvd(a, rank).matrix())
        a = y[..., 1:]


@pytest.fixture
def mine(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    own_methods._loaded.cache_clear()
    Path("lab").mkdir()
    Path("lab/mine.py").write_text(MINE)
    Path("lab/beside.py").write_text("SHARE = 0.9")


@settings(max_examples=30)
@given(st.sampled_from(sorted(INPUTS)), st.sampled_from(METHODS), st.integers(4, 9), st.booleans())
def test_the_score_of_our_own_result_is_its_figures(name, method, rank, deep):
    options = {"depth": 16 if deep else 8}
    result = approximate(INPUTS[name], rank, method, max_iter=70, drsm_steps=30, **options)
    scored = score(INPUTS[name], np.asarray(result.matrix), rank, **options)
    for figure in "error", "relative_error", "lower_bound", "gap", "psnr", "ssim", "data_range":
        assert getattr(scored, figure) == pytest.approx(getattr(result, figure), rel=1e-6)
    assert scored.rank_defect == pytest.approx(result.rank_defect, abs=1e-9 * result.error)
    assert score(INPUTS[name], result, rank, **options).stored_numbers == result.stored_numbers
    if method == "auglag":
        assert scored.stored_numbers == result.stored_numbers
        assert scored.warnings == result.warnings


@pytest.mark.parametrize(
    ("matrix", "warning"),
    [
        (qsvd(photo(), 4), "it is not pure"),
        (photo(), "it is not of rank 4"),
        (approximate(photo() / 255, 4), "check that it is in A's units"),
    ],
)
def test_a_score_warns_of_what_would_mislead(matrix, warning):
    assert [warning in each for each in score(photo(), matrix, 4).warnings] == [True]


def test_a_picture_is_scored_over_the_range_of_a():
    floats = photo() / 127.5 - 1
    result = approximate(floats, 5)
    assert score(floats, Image.fromarray(result.pixels), 5).psnr == pytest.approx(result.psnr)


@pytest.mark.parametrize("svd", ["auto", "full"])
def test_a_literal_altproj_on_the_public_api_has_our_history(svd):
    found = compare(photo(), 4, ["altproj", literal_altproj], max_iter=25, svd=svd)
    ours, theirs = ([(s.residual, s.error) for s in each.history] for each in found.results)
    assert_allclose(theirs, ours, rtol=1e-9 if svd == "full" else 1e-3)
    assert [(each.method, each.converged) for each in found.results] == [
        ("altproj", False),
        ("literal_altproj", False),
    ]


def test_a_method_cannot_change_what_the_others_get_or_what_it_has_yielded():
    seen = []

    def vandal(a, rank):
        seen.append(a.copy())
        yield a
        a[:] = 0

    pixels = photo().astype(float)
    first, second, ours = compare(pixels, 4, [vandal, partial(vandal), "auglag"]).results
    assert_array_equal([*seen, pixels], [photo()] * 3)
    assert (first.error, first.converged, second.method) == (0, True, "vandal (2)")
    assert ours.error == approximate(photo(), 4).error


def test_our_scoring_is_not_counted_in_a_methods_time(monkeypatch):
    now, step = [0.0], own_methods._step

    def pass_time(seconds):
        now[0] += seconds

    def slow(a, rank):
        for _ in range(3):
            pass_time(1)
            yield a

    monkeypatch.setattr(own_methods.time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(own_methods, "_step", lambda *a: pass_time(100) or step(*a))
    (result,) = compare(photo(), 4, slow).results
    assert ([each.time for each in result.history], result.seconds) == ([1, 2, 3], 3)


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (lambda a, rank: 1 / 0, "it raised ZeroDivisionError at test_own_methods.py, line"),
        (lambda a, rank: sys.exit(), "it raised SystemExit"),
        (lambda a: a, "it raised TypeError"),
        (lambda a, rank: a * np.nan, "what it returned: it holds NaN"),
        (lambda a, rank: iter([a, a[1:]]), "its iterate 2: its shape is (39, 48, 3)"),
        (lambda a, rank: None, "it is None"),
        (lambda a, rank: "in.png", "give an m×n×3 array"),
        (lambda a, rank: (a, a[0]), "different lengths"),
        (lambda a, rank: a + 1j, "complex128"),
        (lambda a, rank: iter([]), "it yielded nothing"),
    ],
)
def test_a_method_that_goes_wrong_fails_in_one_line_and_the_rest_go_on(method, cause):
    found = compare(photo(), 4, [method, "qsvdtr"])
    (failure,) = found.failures
    assert failure.startswith("<lambda> at rank 4: ") and cause in failure
    assert [each.method for each in found.results] == ["qsvdtr"] and failure in found.warnings
    assert "lambda" in compare(photo(), 4, method)._repr_html_()


def test_text_in_the_api_never_loads_code(mine):
    with pytest.raises(quatcompress.QuatcompressError, match="there is no method"):
        compare(photo(), 4, "lab/mine.py:solve")


def test_the_command_runs_a_file_in_its_workers_and_keeps_going_past_a_failure(cli, mine):
    make("d/a.png", "d/b.png")
    methods = "lab/mine.py:broken,lab/mine.py:solve,auglag"
    command = "compare", "d", "--rank", 4, "--method", methods, "-j", 2, "--out-dir", "out"
    done = cli(*command, "--json", "--summary", "all.csv", "--html", "page.html", code=1)
    assert "broken at rank 4: it raised QuatcompressError at mine.py, line 10" in done.stderr
    for line in map(strict_json, done.stdout.splitlines()):
        theirs, ours = line["results"]
        assert (theirs["method"], line["failures"][0]["name"]) == ("solve", "broken")
        assert theirs["error"] > ours["error"] and theirs["lower_bound"] == ours["lower_bound"]
        assert_array_equal(pixels_of(line["pictures"][1]), approximate(line["input"], 4).pixels)
    assert sorted(os.listdir("out")) == [
        f"{n}.r4.{m}.png" for n in "ab" for m in ("auglag", "solve")
    ]
    with open("all.csv", encoding="utf-8-sig") as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["ok", "ok", "failed"] * 2
    assert "already exists" in cli(*command, code=1).stderr


def test_a_module_is_found_from_the_current_folder_and_its_prints_stay_out_of_the_json(
    cli, mine, image
):
    sys.path.append("lab")
    done = cli(
        "compare", image, "--rank", 4, "--method", "lab.mine:solve,lab/mine.py:solve", "--json"
    )
    names = [each["method"] for each in strict_json(done.stdout)["results"]]
    assert names == ["lab.mine:solve", "lab/mine.py:solve"] and "a line of my own" in done.stderr


def test_results_that_were_made_elsewhere_are_listed_last(cli, refused, image):
    result = approximate(image, 4)
    savemat("theirs.mat", {"A": photo(), "X": result.matrix})
    result.save("theirs.png")
    given = "--with", "theirs.mat:X", "--with", "theirs.png", "--method", "qsvdtr"
    rows = strict_json(cli("compare", image, "--rank", 4, *given, "--json").stdout)["results"]
    assert [row["method"] for row in rows] == ["qsvdtr", "theirs.mat:X", "theirs.png"]
    assert (rows[1]["error"], rows[1]["seconds"]) == (pytest.approx(result.error), None)
    assert rows[2]["psnr"] == pytest.approx(result.psnr)
    assert (
        "with theirs.mat:NAME"
        in cli("compare", image, *given[4:], "--with", "theirs.mat", code=1).stderr
    )
    assert "never overwritten" in refused(
        "compare", image, *given, "--html", "theirs.png", "--force"
    )


@pytest.mark.parametrize(
    "options",
    ["--method gone.py:f", "--method lab/mine.py", "--with gone.mat", "--with in.png --rank 2,4"],
)
def test_what_names_no_method_or_result_is_wrong_usage(options, refused, mine, image):
    refused("compare", image, *options.split(), code=2)
