"""A folder's page hides nothing: on a desk, on a phone, or in print."""

import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.batch.folders import make
from tests.browser.pages import cut_off, figures, overflow
from tests.support import noise, photo, pixels_of, psnr, strict_json

A4_WIDTH = 718  # in CSS pixels, within margins of a centimetre


@pytest.fixture
def totals(cli):
    """The terminal's totals. One image fails, one fails at rank 8, and one falls short."""
    make(*(f"d/{name}.png" for name in "abcdef"))
    Image.fromarray(noise(40, 48, 3)).save("d/noise.png")
    Path("d/z.png").write_text("broken")
    Path("out").mkdir()
    Path("out/f.r8.auglag.jpg").write_text("someone else's")
    options = "--out-dir", "out", "--format", "jpg", "--update", "--min-psnr", 14
    return cli("d", "--rank", "4,8", *options, "--html", "page.html", code=1).stdout.splitlines()[0]


def names(page):
    return [Path(name).stem for name in page.locator("#folder .name").all_text_contents()]


def test_the_page_opens_with_the_totals_and_the_gate_and_its_troubles_come_first(totals, visit):
    page = visit("page.html")
    assert "3 failed; 2 fell short" in totals
    expect(page.locator("#summary li").first).to_have_text(totals)
    expect(page.locator("#summary li").last).to_have_text("gate: --min-psnr 14")
    rows = page.locator("#folder tbody tr")
    assert names(page)[:3] == ["f", "z", "noise"]
    expect(rows.nth(0)).to_contain_text("✗ failed: at rank 8, ")
    expect(rows.nth(1)).to_contain_text("✗ failed: not an image")
    expect(rows.nth(2)).to_contain_text("▼ fell short: at rank 8, its PSNR of")
    for heading in "image", "image", "SSIM", "SSIM":
        page.get_by_role("button", name=heading, exact=True).click()
        assert set(names(page)[:2]) == {"f", "z"} and names(page)[2] == "noise"
    assert cut_off(page, "#folder") == 0


def test_a_phone_shows_each_reason_and_each_psnr(totals, visit):
    page = visit("page.html", width=390)
    assert overflow(page) == cut_off(page, "#folder") == 0
    expect(page.locator("#folder td:visible", has_text="dB")).to_have_count(7)
    expect(page.locator("#folder .trouble:visible")).to_have_count(4)


@pytest.mark.parametrize("browser", ["chromium"], indirect=True, scope="session")
def test_print_has_every_row_and_column_and_the_wipe_in_its_place(totals, visit):
    page = visit("page.html")
    page.set_viewport_size({"width": 1200, "height": 400})
    assert cut_off(page, "#folder", "Height") > 0
    page.get_by_role("slider", name="wipe").fill("75")
    # The printer lays the page out again, and no script hears of its width.
    page.emulate_media(media="print")
    page.add_style_tag(content=f"body {{ width: {A4_WIDTH}px }} .stage {{ width: 240px }}")
    assert cut_off(page, "#folder") == cut_off(page, "#folder", "Height") == 0
    expect(page.locator("#folder thead th:visible")).to_have_count(11)
    page.add_style_tag(content=".tag, .wipe { opacity: 0 }")
    shot = Image.open(io.BytesIO(page.locator(".viewport").screenshot())).convert("RGB")
    shown = np.asarray(shot.resize((48, 40), Image.Resampling.NEAREST))
    assert (shown[:, :36] == pixels_of("d/a.png")[:, :36]).all()
    assert (shown[:, 36:] == pixels_of("out/a.r4.auglag.jpg")[:, 36:]).all()


def test_choosing_a_tiny_picture_keeps_the_rank_of_the_others(cli, visit):
    make("d/b.png")
    make("d/a.png", size=(5, 5))
    cli("d", "--rank", "8,20", "--html", "page.html")
    page = visit("page.html")
    page.get_by_role("button", name="b.png").click()
    page.get_by_role("slider", name="rank", exact=True).press("End")
    for name, rank in ("a.png", "5"), ("b.png", "20"):
        page.get_by_role("button", name=name).click()
        expect(page.locator("#rank-shown")).to_have_text(rank)
        assert page.locator("#folder tbody td:nth-child(2)").all_inner_texts() == ["5", "20"]


def test_a_stored_jpeg_is_shown_with_its_own_psnr_and_size(cli, image, visit):
    command = image, "--rank", 30, "-o", "x.jpg", "--update"
    cli(*command)
    cli(*command, "--html", "page.html")
    shown = figures(visit("page.html").locator(".panel"))
    assert shown["PSNR of file"] == f"{psnr(photo(), pixels_of('x.jpg')):.2f} dB" != shown["PSNR"]
    assert shown["file bytes"] == f"{Path('x.jpg').stat().st_size:,}"


def test_a_comparison_names_the_method_of_its_table_and_gives_the_means(cli, visit):
    make("d/a.png", "d/b.png")
    Image.new("RGB", (48, 40)).save("d/blank.png")
    options = "--rank", 8, "--method", "qsvdtr", "--baselines", "--html", "page.html", "--json"
    lines = sorted(cli("compare", "d", *options).stdout.splitlines())
    a, b = (strict_json(line)["results"][1]["psnr"] for line in lines[:2])
    page = visit("page.html")
    expect(page.locator("#folder caption")).to_have_text("The figures of auglag")
    expect(page.locator("#folder tbody tr").first).to_contain_text(f"{a:.2f} dB")
    expect(page.locator(".means tr", has_text="auglag")).to_contain_text(f"{(a + b) / 2:.2f}")
    expect(page.locator("#mean")).to_contain_text("blank.png at rank 8")
    assert "principal axes" in figures(page.locator("#baselines"))["decorrelated-svd"]
