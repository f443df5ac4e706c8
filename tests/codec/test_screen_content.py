"""Screen content with fewer colours, alone and over its photographs and gradients."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from quatcompress import decode, encode
from quatcompress.codec.encoder.screen import neighbourhoods, trials
from tests.codec.test_lossless import layout
from tests.support import noise, photo, psnr

LIGHT, DARK = ("#f6f7f9", "#222", "#0a58ca"), ("#1e1f24", "#ddd", "#f9c74f")
BAR, PHOTO, TEXT = np.s_[:48], np.s_[200:328, 470:630], np.s_[56:, :440]


def page(theme=LIGHT, with_photo=False, grainy=False):
    """Lines of text at fractional places, under a bar with a gradient and a title."""
    (paper, *inks), rng = theme, np.random.default_rng(0)
    pixels = np.array(Image.new("RGB", (640, 400), paper))
    bar = np.linspace((90, 60, 200), (40, 140, 220), 640) + grainy * rng.uniform(
        -1, 1, (48, 640, 3)
    )
    pixels[BAR] = np.rint(bar)
    if with_photo:
        pixels[PHOTO] = photo(size=(160, 128))
    image = Image.fromarray(pixels)
    draw = ImageDraw.Draw(image)
    draw.text((12, 10), "A title", "white", ImageFont.load_default(24))
    for row in range(18):
        words = "".join(rng.choice(list("etaoinshrdlucmfw   "), 54))
        place = 8 + rng.random(), 60 + 18 * row + rng.random()
        draw.text(place, words, inks[row % 3 == 0], ImageFont.load_default(13 + row % 2))
    return np.asarray(image)


@pytest.mark.parametrize("theme", [LIGHT, DARK], ids=["light", "dark"])
def test_only_the_edges_change_and_little(theme):
    pixels = page(theme)
    data = encode(pixels)
    result, paper = decode(data), (pixels == pixels[-1, -1]).all(axis=2)
    assert (layout(data), data[4]) == ("palette", 2)
    assert len(data) < 0.8 * len(encode(pixels, lossless=True))
    assert_array_equal(result[paper], pixels[paper])
    assert_array_equal(result[:44, 120:], pixels[:44, 120:])
    assert np.abs((result.astype(int) - pixels) @ [0.3, 0.59, 0.11]).max() <= 10.1


def test_a_screenshot_is_smaller_and_closer_than_the_block_layout(request):
    palette = encode(page())
    request.getfixturevalue("block_layout")
    blocks = encode(page())
    assert len(palette) < len(blocks)
    assert psnr(page(), decode(palette)) > psnr(page(), decode(blocks)) + 5


def test_a_higher_quality_is_closer_and_saving_again_loses_little():
    results = [decode(encode(page(), quality)) for quality in (50, 75, 90)]
    assert (np.diff([psnr(page(), result) for result in results]) > 1).all()
    assert psnr(page(), decode(encode(results[1]))) > psnr(page(), results[1]) - 0.5


@pytest.mark.parametrize("theme", [LIGHT, DARK], ids=["light", "dark"])
def test_photographs_and_grainy_gradients_go_under_the_text(theme):
    pixels = page(theme, with_photo=True, grainy=True)
    data = encode(pixels)
    result, paper = decode(data), (pixels == pixels[-1, -1]).all(axis=2)
    assert layout(data) == "mixed"
    assert len(data) < 0.4 * len(encode(pixels, lossless=True))
    assert_array_equal(result[paper], pixels[paper])
    assert 26 < psnr(pixels[PHOTO], result[PHOTO]) < 36 < psnr(pixels[TEXT], result[TEXT])
    steps = np.diff(result[8:40, 130:].mean(axis=0), axis=0)  # a band's edge would be a jump
    assert np.abs(steps).max() < 0.9


@pytest.mark.parametrize("alpha_quality", [None, 50])
@pytest.mark.parametrize("grey", [False, True])
def test_grey_and_alpha_survive_the_palette_layout(grey, alpha_quality, monkeypatch):
    monkeypatch.setattr(trials, "_NEGLIGIBLE_BYTES", 0)  # or the grey one would stay exact
    alpha = np.full(page().shape[:2], 255, np.uint8)
    alpha[:, 600:] = np.linspace(250, 0, 40)
    pixels = np.dstack([page()[..., 1] if grey else page(), alpha])
    data = encode(pixels, alpha_quality=alpha_quality)
    result = decode(data)
    assert (layout(data), result.shape) == ("palette", pixels.shape)
    assert np.abs(result[..., -1].astype(int) - alpha).max() <= (8 if alpha_quality else 0)
    assert psnr(pixels[:, :-1, :-1], result[:, :-1, :-1]) > 40


def test_the_commands_do_not_call_it_lossless(cli):
    Image.fromarray(page()).save("in.png")
    assert "lossless" not in cli("encode", "in.png").stdout + cli("info", "in.qcz").stdout
    assert json.loads(cli("info", "in.qcz", "--json").stdout)["layout"] == "palette"


@pytest.mark.parametrize("shape", [(1, 2000), (2000, 1), (33, 33)], ids=str)
def test_screen_content_of_odd_shapes_round_trips(shape):
    pixels = noise(*shape, 3) & 0xC0
    assert psnr(pixels, decode(encode(pixels, 98))) > 35


@pytest.mark.parametrize("sides", [(1, 1), (3, 3), (25, 1), (9, 25)], ids=str)
def test_the_morphology_is_scipys(sides):
    values = noise(20, 31)
    for ours, theirs in (
        (neighbourhoods.dilated, ndimage.maximum_filter),
        (neighbourhoods.eroded, ndimage.minimum_filter),
    ):
        assert_array_equal(ours(values, *sides), theirs(values, sides, mode="nearest"))
