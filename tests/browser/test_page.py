import base64
import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from quatcompress.approximation import previews
from tests.batch.folders import make
from tests.browser.pages import cut_off, figures, overflow
from tests.support import METHODS, noise, photo, pixels_of, strict_json


@pytest.fixture
def sweep(cli, image):
    """The records of page.html, by rank."""
    lines = cli(image, "--rank", "8,2,20", "--html", "page.html", "--json").stdout.splitlines()
    return {record["rank"]: record for record in map(strict_json, lines)}


def on_screen(page):
    """The colour in the middle of each of the 48×40 pixels of the picture, as it is shown."""
    page.add_style_tag(content=".tag, .wipe { opacity: 0 }")
    shot = Image.open(io.BytesIO(page.locator(".viewport").screenshot())).convert("RGB")
    return np.asarray(shot.resize((48, 40), Image.Resampling.NEAREST))


def test_the_slider_steps_through_the_ranks_by_keyboard(sweep, visit):
    page = visit("page.html")
    slider = page.get_by_role("slider", name="rank", exact=True)
    page.keyboard.press("Tab")
    expect(slider).to_be_focused()
    for key, rank in ("Home", 2), ("ArrowRight", 8), ("ArrowRight", 20):
        page.keyboard.press(key)
        record = sweep[rank]
        expect(slider).to_have_attribute("aria-valuetext", str(rank))
        shown = figures(page.locator(".panel"))
        assert float(shown.pop("error")) == pytest.approx(record["error"], rel=1e-5)
        assert shown == {
            "PSNR": f"{record['psnr']:.2f} dB",
            "SSIM": f"{record['ssim']:.4f}",
            "file bytes": f"{record['bytes']:,}",
            "gap to bound": f"{record['gap']:.2%}",
            "compression ratio": f"{record['compression_ratio']:.1f}",
            "iterations": str(record["iterations"]),
            "time": f"{record['seconds']['solve']:.2f} s",
        }
        expect(page.locator("#spectrum")).to_contain_text(f"cut at {rank}")


def test_each_view_shows_the_right_pixels(sweep, visit):
    page, original, result = visit("page.html"), photo(), pixels_of(sweep[8]["output"])
    assert (on_screen(page) == np.hstack([original[:, :24], result[:, 24:]])).all()
    page.get_by_role("slider", name="wipe").fill("25")
    assert (on_screen(page) == np.hstack([original[:, :12], result[:, 12:]])).all()
    for flipped_to in original, result, original:
        page.keyboard.press("f")
        assert (on_screen(page) == flipped_to).all()
    page.get_by_role("radio", name="Error").check()
    expect(page.locator("canvas")).to_have_attribute("width", "48")
    assert (on_screen(page) == np.minimum(4 * abs(original.astype(int) - result), 255)).all()


def test_the_wipe_can_be_dragged(sweep, visit):
    page = visit("page.html")
    box = page.locator(".viewport").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.8, box["y"] + 50)
    expect(page.get_by_role("slider", name="wipe")).to_have_value("80")


def test_zoom_enlarges_the_middle_without_smoothing(sweep, visit):
    page = visit("page.html")
    page.get_by_role("radio", name="Original").check()
    for _ in range(2):
        page.get_by_role("button", name="zoom in").click()
    assert (on_screen(page) == photo()[15:25, 18:30].repeat(4, 0).repeat(4, 1)).all()


def test_compare_has_the_methods_side_by_side_and_they_pan_together(cli, image, visit):
    arguments = "--rank", "2,8", "--max-iter", 70, "--html", "page.html", "--json"
    rows = strict_json(cli("compare", image, *arguments).stdout)["results"]
    page = visit("page.html")
    assert page.locator(".panel:visible h3").all_inner_texts() == METHODS[1:]
    page.get_by_role("slider", name="rank").press("End")
    panels = page.locator(".panel").all()
    assert [figures(panel)["PSNR"] for panel in panels] == [f"{r['psnr']:.2f} dB" for r in rows[4:]]
    assert panels[0].bounding_box()["y"] == panels[1].bounding_box()["y"]
    assert page.locator("#by-time polyline").count() == len(METHODS)
    page.keyboard.press("+")
    for viewport in page.locator(".viewport").all():
        middle = viewport.evaluate("v => (v.scrollLeft + v.clientWidth / 2) / v.scrollWidth")
        assert middle == pytest.approx(0.5, abs=0.01)
    page.locator(".viewport").first.evaluate("viewport => viewport.scrollTo(33, 44)")
    expect(page.locator(".viewport").last).to_have_js_property("scrollLeft", 33)


def test_a_folders_table_sorts_and_chooses_and_names_stay_text(cli, visit):
    names = ["<img src=x onerror=alert(1)>.png", "$data & \"'<!--<script>.png", "写真.png"]
    make(*(f"d/{name}" for name in names))
    Path("d/<b>bad.png").write_text("broken")
    lines = cli("d", "--rank", 6, "--html", "page.html", "--json", code=1).stdout.splitlines()
    psnr = {r["input"]: r["psnr"] for r in map(strict_json, lines) if r["status"] == "ok"}
    page = visit("page.html")
    assert (
        page.locator("tbody img").evaluate_all("all => all.map(i => i.naturalHeight)") == [40] * 3
    )
    for reverse in False, True:
        page.get_by_role("button", name="PSNR").press("Enter")
        expected = ["d/<b>bad.png", *sorted(psnr, key=psnr.get, reverse=reverse)]
        assert page.locator("tbody .name").all_text_contents() == expected
    for name, value in psnr.items():
        page.get_by_role("button", name=name).press("Enter")
        expect(page.locator("#name")).to_have_text(name)
        assert figures(page.locator(".panel"))["PSNR"] == f"{value:.2f} dB"
    page.get_by_role("button", name="bad.png").click()
    expect(page.locator("#messages")).to_contain_text("failed: not an image")
    expect(page.locator("#results")).to_be_hidden()


def test_inputs_past_the_budget_keep_their_figures(cli, visit, monkeypatch):
    monkeypatch.setattr(previews, "PAGE_PIXELS", 2 * 24 * 20)
    make("d/a.png", "d/b.png")
    cli("d", "--rank", 4, "--html", "page.html")
    page = visit("page.html")
    expect(page.locator("#picture-note")).to_contain_text("reduced to 24 × 20")
    data = page.locator(".result").get_attribute("src").split(",")[1]
    assert Image.open(io.BytesIO(base64.b64decode(data))).size == (24, 20)
    page.get_by_role("button", name="b.png").click()
    expect(page.locator("#picture-note")).to_contain_text("no pictures")
    assert figures(page.locator(".panel"))["PSNR"].endswith("dB")


@pytest.mark.parametrize(
    ("browser", "scheme"),
    [("chromium", "light"), ("chromium", "dark"), ("firefox", "light"), ("firefox, dark", "dark")],
    indirect=["browser"],
    scope="session",
)
def test_the_page_fits_a_phone_and_follows_the_colour_scheme(cli, visit, scheme):
    make("d/a.png", f"d/{'long' * 40}.png")
    cli("d", "--rank", "2,4", "--html", "page.html")
    page = visit("page.html", width=320, scheme=scheme)
    page.get_by_role("button", name="long").click()
    assert overflow(page) == 0
    brightness = np.median(Image.open(io.BytesIO(page.screenshot())).convert("L"))
    assert brightness < 60 if scheme == "dark" else brightness > 200


@pytest.mark.parametrize(
    "matrix",
    [np.zeros((8, 8, 3)), noise(1, 1, 3), noise(1, 900, 3), noise(900, 2, 3), 1e200 * photo()],
    ids=["black", "one pixel", "wide", "tall", "huge values"],
)
def test_awkward_inputs_draw(matrix, cli, visit):
    np.save("in.npy", matrix)
    cli("in.npy", "--rank", "1,3", "--html", "page.html")
    page = visit("page.html")
    drawn = page.locator("#plots").inner_html() + page.locator("#results").inner_text()
    assert not any(word in drawn for word in ("NaN", "Infinity", "undefined"))
    assert page.locator("svg circle").count() >= 4
    assert page.locator(".viewport").bounding_box()["height"] <= 800
    assert overflow(page) == 0


def test_the_baselines_stand_side_by_side_with_their_plots_and_the_mean(cli, visit):
    make("d/a.png", "d/b.png", size=(120, 100))
    options = "--rank", "1,8", "--method", "auglag", "--baselines", "--html", "page.html", "--json"
    lines = sorted(cli("compare", "d", *options).stdout.splitlines())
    baselines = strict_json(lines[0])["baselines"]
    page = visit("page.html")
    jpeg = page.locator(".panel", has=page.get_by_role("heading", name="jpeg"))
    assert "cannot get down" in figures(jpeg)["no result"]
    expect(jpeg.locator(".stage")).to_be_hidden()
    page.get_by_role("slider", name="rank", exact=True).press("End")
    assert page.locator(".panel h3").all_inner_texts() == [
        "auglag",
        *(b["name"] for b in baselines[6:]),
    ]
    assert figures(jpeg)["PSNR"] == f"{baselines[10]['psnr']:.2f} dB"
    assert figures(jpeg)["bytes"] == f"{baselines[10]['bytes']:,}"
    sources = page.locator("img.result").evaluate_all("all => all.map(each => each.src)")
    assert len(set(sources)) == 7
    for section in "#mean", "#rivals":
        expect(page.locator(f"{section} .verdict")).to_contain_text("With as many numbers")
        expect(page.locator(f"{section} .numbers circle")).to_have_count(8)
        expect(page.locator(f"{section} .bpp polyline")).to_have_count(3)


def test_the_page_of_reproduce_has_its_tables_and_its_plots(cli, visit, few_experiments):
    cli("reproduce", "--out-dir", "out")
    page = visit("out/reproduce.html", width=390)
    expect(page.get_by_role("row", name="error altproj 4 0.6479 0.6478 matches")).to_be_visible()
    expect(page.locator("#totals")).to_contain_text("not run (36)")
    expect(page.locator(".plots polyline")).to_have_count(6)
    assert cut_off(page, ".findings") == 0
    assert overflow(page) == 0
