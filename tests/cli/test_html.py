"""What can be checked of the page without a browser. tests/browser has the rest."""

import base64
import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from quatcompress.approximation.previews import PAGE_PIXELS, pixel_budgets
from tests.support import photo, pixels_of, singular_values, strict_json, tail


def inputs_of(path):
    text = Path(path).read_text("utf-8")
    return strict_json(re.search(r'type="application/json">(.*?)</script>', text)[1])["inputs"]


def picture(url):
    return Image.open(io.BytesIO(base64.b64decode(url.split(",")[1])))


def test_the_page_holds_the_results_pixels_and_the_true_spectrum(cli, image):
    cli(image, "--rank", "3,9", "--html", "page.html")
    (shown,) = inputs_of("page.html")
    for result in shown["results"]:
        written = pixels_of(f"in.r{result['rank']}.auglag.png")
        assert (np.asarray(picture(result["picture"])) == written).all()
    original = shown["original"]
    assert original["singular_values"] == pytest.approx(singular_values(photo())[:17], rel=1e-4)
    assert original["lower_bounds"][4] == pytest.approx(tail(photo(), 5), rel=1e-4)


def test_the_page_keeps_alpha_and_no_metadata(cli):
    source = Image.fromarray(np.dstack([photo(), np.full((40, 48), 90, np.uint8)]))
    exif = Image.Exif()
    exif[315] = "A. Photographer"
    source.save("in.png", exif=exif)
    cli("in.png", "--html", "page.html")
    original = picture(inputs_of("page.html")[0]["original"]["picture"])
    assert (np.asarray(original) == np.asarray(source)).all()
    assert not original.getexif()


def test_a_long_history_is_thinned_but_keeps_its_ends(cli, image):
    cli(
        image, "--rank", 4, "--method", "altproj", "--tol", 0, "--max-iter", 900, "--html", "p.html"
    )
    steps = [step[0] for step in inputs_of("p.html")[0]["results"][0]["residuals"]]
    assert (steps[0], steps[-1]) == (1, 900)
    assert len(steps) <= 200


@pytest.mark.parametrize("counts", [[1], [4] * 24, [1] * 5000, [400, 400], []])
def test_the_pictures_stay_within_the_budget(counts):
    budgets = pixel_budgets(counts)
    assert sum(b * (count + 1) for b, count in zip(budgets, counts, strict=True)) <= PAGE_PIXELS
    assert all(budgets[:1])


@pytest.mark.parametrize("command", ["approximate", "compare"])
def test_the_page_overwrites_nothing_unasked(command, cli, refused, image):
    Path("mine.html").write_text("precious")
    quick = command, image, "--rank", 4, "--method", "auglag", "--html"
    assert "already exists" in refused(*quick, "mine.html")
    assert "never overwritten" in refused(*quick, image, "--force")
    refused(*quick, "-", code=2)
    cli(*quick, "mine.html", "--force")
    assert inputs_of("mine.html")[0]["name"] == "in.png"
