import base64
import shutil
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageCms, PngImagePlugin
from PIL.TiffImagePlugin import IFDRational
from playwright.sync_api import expect

from quatcompress import decode, encode
from tests.support import ROOT, photo

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def viewer(page, site):
    page.goto(f"{site.address}/qcz/index.html")
    yield page
    assert all(each.startswith("GET /") and "?" not in each for each in site.requests)


def pick(viewer, data, name="photo.qcz"):
    viewer.get_by_label("Open a file").set_input_files(
        {"name": name, "mimeType": "", "buffer": data}
    )


def facts(viewer):
    expect(viewer.locator("dl")).to_be_visible(timeout=60_000)
    names, values = (viewer.locator(tag).all_inner_texts() for tag in ("dt", "dd"))
    return dict(zip(names, values, strict=True))


def saved(viewer, downloads):
    """The file that the button saves, moved to the current folder."""
    button = viewer.get_by_role("button", name="Save as PNG")
    if viewer.context.browser.browser_type.name == "chromium":
        with viewer.expect_download() as download:
            button.click()
        download.value.save_as(download.value.suggested_filename)
        return Path(download.value.suggested_filename)
    button.click()  # Playwright does not hear of a blob that Firefox saves
    for _ in range(600):
        for path in downloads.glob("*.png"):
            if path.read_bytes()[-8:-4] == b"IEND":
                return Path(shutil.move(path, path.name))
        viewer.wait_for_timeout(100)
    pytest.fail("no PNG was saved")


@pytest.fixture(params=["<", ">"])
def described(cli, request):
    """A file with every kind of metadata that a PNG has, and EXIF in each byte order."""
    exif, text = Image.Exif(), PngImagePlugin.PngInfo()
    exif.endian, exif[0x013B] = request.param, MARKUP
    exif.get_ifd(0x8769).update({0x829A: IFDRational(1, 250), 0x8827: 400})
    exif.get_ifd(0x8825).update({1: "N", 2: (48.0, 30.0, 0.0), 3: "W", 4: (2.0, 15.0, 0.0)})
    text.add_itxt("Titré", f"José {MARKUP}")
    text.add_itxt("XML:com.adobe.xmp", "<x:xmpmeta><script>alert(1)</script></x:xmpmeta>")
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(photo()).save(
        "in.png", exif=exif, pnginfo=text, icc_profile=profile, dpi=(300, 150)
    )
    cli("encode", "in.png")
    return Path("in.qcz").read_bytes()


def test_the_viewer_shows_the_size_and_the_metadata_as_text(viewer, described):
    pick(viewer, described, f"{MARKUP}.qcz")
    expected = {
        "Size": "48 × 40 pixels",
        "Colour": "sRGB built-in",
        "Resolution": "300 × 150 dpi",
        "Artist": MARKUP,
        "Exposure": "1/250 s",
        "ISO": "400",
        "Position": "48.50000° N, 2.25000° W",
        "Titré": f"José {MARKUP}",
        "XMP": "<x:xmpmeta><script>alert(1)</script></x:xmpmeta>",
    }
    assert facts(viewer).items() >= expected.items()
    expect(viewer.get_by_role("heading", level=2)).to_have_text(f"{MARKUP}.qcz")
    expect(viewer.locator("img")).to_have_js_property("naturalWidth", 48)


def test_the_png_keeps_the_metadata(viewer, described, downloads):
    pick(viewer, described)
    path = saved(viewer, downloads)
    assert path.name == "photo.png"
    with Image.open(path) as found, Image.open("in.png") as expected:
        found.load()
        for key in "icc_profile", "Titré", "xmp", "dpi":
            assert found.info[key] == expected.info[key]
        assert found.getexif()[0x013B] == MARKUP


@pytest.mark.parametrize("name", ["v2-grey", "v2-alpha", "v3-exact", "v3-exact-grey"])
def test_the_png_has_the_files_own_channels_and_depth(viewer, cli, downloads, name):
    data = (ROOT / f"tests/data/golden/{name}.qcz").read_bytes()
    pick(viewer, data)
    found = imagecodecs.png_decode(saved(viewer, downloads).read_bytes())
    deep = name.startswith("v3")
    expected = decode(data, depth=16 if deep else 8)
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    assert np.abs(found.astype(int) - expected).max() <= (0 if deep else 1)


def test_a_bad_file_gets_one_line_and_a_dropped_one_then_opens(viewer):
    data = encode(photo())
    pick(viewer, data[:-1])
    expect(viewer.get_by_role("alert")).to_have_text(
        "photo.qcz: the .qcz file is truncated; copy it again", timeout=60_000
    )
    expect(viewer.get_by_role("button", name="Save as PNG")).to_be_disabled()
    dropped = viewer.evaluate_handle(
        """(file) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([Uint8Array.fromBase64(file)], "dropped.qcz"));
          return transfer;
        }""",
        base64.b64encode(data).decode(),
    )
    viewer.dispatch_event("main", "drop", {"dataTransfer": dropped})
    assert facts(viewer)["Size"] == "48 × 40 pixels"
    expect(viewer.get_by_role("alert", include_hidden=True)).to_be_empty()


def test_the_viewer_fits_a_phone(viewer):
    viewer.set_viewport_size({"width": 360, "height": 640})
    pick(viewer, encode(photo(size=(900, 100))), "long" * 40 + ".qcz")
    facts(viewer)
    assert viewer.evaluate("document.documentElement.scrollWidth") == 360
