import base64
import io
import os
import re
from itertools import starmap

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from evaluation.site import serving
from evaluation.transfer_curves import SPACES
from quatcompress import decode, encode
from quatcompress.imaging.colour.profiles import profile_for
from quatcompress.imaging.metadata import Metadata
from tests.imaging.samples import chunk, png
from tests.support import ROOT, noise, photo

SCRIPT = '<script src="qcz/polyfill.js"></script>'
PIXELS = photo(size=(96, 64))
MANUAL = (ROOT / "docs/codec/decoders.md").read_text("utf-8")


@pytest.fixture
def write(site, page):
    """Opens a page with this HTML, beside a.qcz, the smaller b.qcz and the cut bad.qcz."""
    (site.folder / "a.qcz").write_bytes(encode(PIXELS))
    (site.folder / "b.qcz").write_bytes(encode(PIXELS[:32, :40]))
    (site.folder / "bad.qcz").write_bytes(encode(PIXELS)[:-20])

    def write(html):
        (site.folder / "page.html").write_text("<!doctype html>" + html)
        page.goto(f"{site.address}/page.html")

    return write


def wait_for_widths(page, *widths):
    page.wait_for_function(
        "(widths) => `${[...document.images].map((each) => each.naturalWidth)}` === `${widths}`",
        arg=list(widths),
    )


def on_screen(image):
    return np.asarray(Image.open(io.BytesIO(image.screenshot())).convert("RGB")).astype(int)


@pytest.mark.parametrize(
    "html",
    [
        SCRIPT + '<img src="a.qcz">',
        '<img src="a.qcz?v=2#top">' + SCRIPT,
        '<script type="module" src="qcz/polyfill.js"></script><img src="a.qcz">',
    ],
)
def test_one_script_tag_shows_the_picture_from_a_worker(write, page, site, html):
    write(html)
    wait_for_widths(page, 96)
    expected = decode((site.folder / "a.qcz").read_bytes())
    assert np.abs(on_screen(page.locator("img")) - expected).max() <= 1
    assert len(page.workers) == 1
    fetched_by_page = page.evaluate("performance.getEntriesByType('resource').map((e) => e.name)")
    assert not any(name.endswith(".wasm") for name in fetched_by_page)


@pytest.mark.parametrize("attribute", ["src", "data-src", "data-srcset"])
def test_a_file_that_a_bundler_has_inlined(write, page, site, attribute):
    inlined = base64.b64encode((site.folder / "b.qcz").read_bytes()).decode()
    write(f'{SCRIPT}<img {attribute}="data:application/octet-stream;base64,{inlined}">')
    wait_for_widths(page, 40)


def pictures_requested(site):
    return [each[5:] for each in site.requests if each.endswith((".qcz", ".jpg"))]


def test_the_manuals_markup_costs_one_request_and_its_fallback_none(write, page, site):
    (site.folder / "photo.qcz").write_bytes(encode(PIXELS))
    Image.fromarray(PIXELS[:8, :8]).save(site.folder / "photo.jpg")
    markup = re.search("```html\n(.*?)```", MANUAL.split("### A fallback")[1], re.DOTALL)[1]
    write(SCRIPT + markup)
    wait_for_widths(page, 96)
    assert pictures_requested(site) == ["photo.qcz"]
    page.evaluate("document.images[0].dataset.src = 'bad.qcz'")
    wait_for_widths(page, 8)


@pytest.mark.parametrize("browser", ["chromium"], indirect=True)  # Firefox itself may ask twice
def test_with_src_the_polyfill_takes_the_browsers_cached_copy(write, page, site):
    # Chromium abandons a picture that it cannot decode, and about one time in seven has not yet
    # cached it. So it is cached first, dated ahead so that any ordinary use of it costs a request.
    path = site.folder / "a.qcz"
    os.utime(path, (path.stat().st_mtime + 86400,) * 2)
    page.evaluate("fetch('a.qcz').then((response) => response.arrayBuffer()).then(() => null)")
    site.requests.clear()
    write(f'{SCRIPT}<img src="a.qcz">')
    wait_for_widths(page, 96)
    assert pictures_requested(site) == ["a.qcz"]


@pytest.mark.parametrize("attribute", ["src", "data-src"])
def test_a_file_that_was_replaced_on_the_server_shows_on_the_next_visit(
    write, page, site, attribute
):
    path = site.folder / "a.qcz"
    for days, width in (1, 500), (2, 400):  # dated ahead, so that the cached copy is never fresh
        path.write_bytes(encode(noise(500, width, 3), lossless=True))
        os.utime(path, (path.stat().st_mtime + 86400 * days,) * 2)
        write(f'{SCRIPT}<img {attribute}="a.qcz">')
        wait_for_widths(page, width)


def test_no_icon_shows_while_a_picture_waits(write, page, site):
    (site.folder / "qcz/worker.js").write_text("")  # it never answers
    write(f'{SCRIPT}<img data-src="a.qcz" alt="a photo" width="96" height="64">')
    shown = on_screen(page.locator("img"))
    assert shown.shape == (64, 96, 3) and shown.min() == 255


@pytest.mark.parametrize(
    ("attributes", "name", "width"),
    [
        ('data-srcset="b.qcz 40w, a.qcz 96w" sizes="20px"', "b.qcz", 20),
        ('data-srcset="b.qcz 40w,a.qcz 96w" sizes="(min-width: 9px) 96px, 9px"', "a.qcz", 96),
        ('data-srcset="a.qcz 2x" data-src="b.qcz"', "b.qcz", 40),
        ('data-srcset="a.qcz 2x"', "a.qcz", 48),
    ],
)
def test_one_candidate_is_chosen_and_shown_at_its_density(
    write, page, site, attributes, name, width
):
    write(f"{SCRIPT}<img {attributes}>")
    wait_for_widths(page, width)
    assert pictures_requested(site) == [name]


def test_data_attributes_may_change_and_other_formats_are_left_alone(write, page, site):
    write(f'{SCRIPT}<img data-srcset="a.qcz 2x"><img data-src="other.jpg">')
    wait_for_widths(page, 48, 0)
    page.evaluate("Object.assign(document.images[0].dataset, {srcset: '', src: 'b.qcz'}), null")
    wait_for_widths(page, 40, 0)
    assert pictures_requested(site) == ["a.qcz", "b.qcz"]


def test_the_script_may_come_from_another_origin(write, page, tmp_path):
    with serving(tmp_path / "other", cors=True) as other:
        write(f'<script src="{other.address}/qcz/polyfill.js"></script><img src="a.qcz">')
        wait_for_widths(page, 96)


def test_images_that_are_added_or_changed_later(write, page):
    write(SCRIPT)
    page.evaluate("""async () => {
      document.body.innerHTML = '<p><img src="a.qcz"></p>';
      const early = Object.assign(new Image(), { src: "b.qcz" });
      await new Promise((resolve) => (early.onerror = resolve));
      document.body.append(early);
    }""")
    wait_for_widths(page, 96, 40)
    page.evaluate("document.images[0].src = 'b.qcz'; document.images[1].src = 'a.qcz'")
    wait_for_widths(page, 40, 96)


def test_a_source_that_changes_while_it_is_decoded_wins(write, page, site):
    Image.fromarray(PIXELS[:8, :8]).save(site.folder / "c.png")
    change = """<script>
      const change = () => ["c.png", "b.qcz"].forEach((name, i) => document.images[i].src = name);
      addEventListener("error", () => setTimeout(change), { capture: true, once: true });
    </script>"""
    write(f'{change}{SCRIPT}<img src="a.qcz"><img>')
    wait_for_widths(page, 8, 40)


def test_the_page_hears_one_error_for_each_real_failure(write, page):
    handlers = 'onerror="heard.push(`error ${alt}`)" onload="heard.push(`load ${alt}`)"'
    names = "bad.qcz", "missing.qcz", "missing.png", "a.qcz"
    images = "".join(f'<img src="{name}" alt="{name}" {handlers}>' for name in names)
    write(f"<script>const heard = []</script>{SCRIPT}{images}")
    page.wait_for_function("heard.length >= 4")
    expected = [f"error {name}" for name in names[:3]] + ["load a.qcz"]
    assert sorted(page.evaluate("heard")) == sorted(expected)


@pytest.mark.parametrize("attribute", ["src", "data-src"])
def test_inline_images_keep_their_size_and_lazy_ones_wait(write, page, site, attribute):
    image = f'<img loading="lazy" alt="photo" width="900" height="{{}}" {attribute}="{{}}.qcz">'
    images = [(300, "bad"), *[(4000, "a")] * 4, (300, "b")]
    write(SCRIPT + "".join(starmap(image.format, images)))
    page.wait_for_function("document.images[1].naturalWidth")
    assert page.locator("img").first.bounding_box()["height"] == 300
    assert "GET /b.qcz" not in site.requests
    page.evaluate("scrollTo(0, 30000)")
    page.wait_for_function("document.images[5].naturalWidth === 40")


def test_a_source_that_was_saved_can_be_restored(write, page):
    write(SCRIPT + '<img src="a.qcz">')
    wait_for_widths(page, 96)
    saved = page.evaluate("document.images[0].src")
    for source, width in ("b.qcz", 40), (saved, 96):
        page.evaluate("(source) => document.images[0].src = source", source)
        wait_for_widths(page, width)
    assert page.evaluate("(url) => fetch(url).then(() => 'kept', () => 'freed')", saved) == "freed"


def test_the_manuals_security_policy_is_enough(write, page):
    policy = re.search("`(default-src.*?)`", MANUAL)[1]
    write(f'<meta http-equiv="Content-Security-Policy" content="{policy}">{SCRIPT}<img src=a.qcz>')
    expect(page.locator("img")).to_have_js_property("naturalWidth", 96, timeout=60_000)


STRICT = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'"
ENOUGH = f"{STRICT}; img-src 'self' blob:"
FAILURES = {
    "no blob: pictures": (STRICT, "a.qcz", "allow blob: in the policy's img-src"),
    "no worker": (f"{ENOUGH}; worker-src 'none'", "a.qcz", "security policy allows them"),
    "no fetch": (f"{ENOUGH}; connect-src 'none'", "a.qcz", "the policy's connect-src"),
    "missing": (ENOUGH, "gone.qcz", "status 404; check its address"),
    "cut short": (ENOUGH, "bad.qcz", "; "),
}
LISTEN = """window.errors = 0; window.lines = [];
  console.error = (format, ...words) => lines.push(words.join(": "));
  document.addEventListener("error", ({ target }) => errors += target.tagName === "IMG", true);"""


@pytest.mark.parametrize("attribute", ["src", "data-src", "data-srcset"])
@pytest.mark.parametrize("failure", FAILURES)
def test_a_failure_is_final_and_is_reported_once(write, page, site, failure, attribute):
    policy, name, remedy = FAILURES[failure]
    (site.folder / "listen.js").write_text(LISTEN)
    header = f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
    write(f'{header}<script src="listen.js"></script>{SCRIPT}<img {attribute}="{name}">')
    expect(page.locator("img")).to_have_js_property(
        "ownerDocument.defaultView.errors", 1, timeout=60_000
    )
    page.evaluate("document.body.append(document.images[0])")
    page.wait_for_timeout(500)  # time enough for several more tries
    errors, (line,) = page.evaluate("[errors, lines]")
    assert errors == 1 and name in line and remedy in line
    assert site.requests.count(f"GET /{name}") <= 2


def test_soft_alpha_is_composited(write, page, site):
    pixels = noise(32, 48, 4)
    (site.folder / "a.qcz").write_bytes(encode(pixels, lossless=True))
    write(f'{SCRIPT}<img src="a.qcz" style="background: black">')
    wait_for_widths(page, 48)
    expected = pixels[..., :3] * (pixels[..., 3:] / 255)
    assert np.abs(on_screen(page.locator("img")) - expected).max() <= 1


@pytest.mark.parametrize("kind", ["colour profile", "grey profile", "gamma", "PQ"])
def test_a_polyfilled_picture_looks_as_a_png_in_the_same_colour_space_does(
    write, page, site, cli, kind
):
    path, pixels = site.folder / "same.png", PIXELS[..., 1] if "grey" in kind else PIXELS
    if "profile" in kind:
        linear = profile_for(Metadata(colour_tags=SPACES["linear"].tags), "grey" in kind)
        Image.fromarray(pixels).save(path, icc_profile=linear)
    else:
        space = SPACES["linear" if kind == "gamma" else "PQ, BT.2020"]
        samples = pixels if kind == "gamma" else pixels.astype(np.uint16) * 130
        path.write_bytes(png(samples, space.depth, 2, *starmap(chunk, space.tags.items())))
    cli("encode", path, "--lossless")
    write(f'{SCRIPT}<img src="same.qcz"><img src="same.png">')
    wait_for_widths(page, 96, 96)
    ours, expected = map(on_screen, page.locator("img").all())
    assert np.abs(ours - expected).max() <= 1
    assert np.abs(ours - np.atleast_3d(pixels)).mean() > 10
