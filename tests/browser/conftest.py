import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from evaluation.site import serving

FIREFOXES = {
    "firefox": {},
    "firefox, dark": {"layout.css.prefers-color-scheme.content-override": 0},
    "firefox, resisting": {"privacy.resistFingerprinting": True},
    "firefox, protected": {
        "privacy.fingerprintingProtection": True,
        "privacy.fingerprintingProtection.overrides": (
            "+CanvasRandomization,-EfficientCanvasRandomization"  # noise in getImageData
        ),
    },
}
FIREFOX_OFFLINE = {
    "network.dns.disabled": True,
    "network.trr.mode": 5,  # no DNS over HTTPS
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "dom.push.connection.enabled": False,
}
CHROMIUM_OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
POLICY_NOTICE = "settings blocked"  # Firefox reports what a security policy blocks as an error


def installed(*names):
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, f"{names[0]} is not on the path; run: make test-browser"
    return path


@pytest.fixture(scope="session")
def playwright():
    with sync_playwright() as playwright:
        yield playwright


@pytest.fixture(scope="session")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="session", params=["chromium", "firefox"])
def browser(playwright, downloads, request):
    """Each test runs in both, unless it names one of FIREFOXES."""
    if request.param == "chromium":
        launch, path = playwright.chromium.launch, installed("chromium", "chromium-browser")
        options = {"args": CHROMIUM_OFFLINE}
    else:  # this channel drives an ordinary Firefox, through WebDriver BiDi
        launch, path = playwright.firefox.launch, installed("firefox-esr", "firefox")
        preferences = FIREFOX_OFFLINE | FIREFOXES[request.param]
        options = {"channel": "moz-firefox", "firefox_user_prefs": preferences}
    with launch(executable_path=path, downloads_path=downloads, **options) as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens a file offline. The test fails if the page has an error or asks for anything else."""
    contexts, faults = [], []

    def open_page(path, width=1200, scheme="light"):
        size, address = {"width": width, "height": 800}, Path(path).resolve().as_uri()
        contexts.append(browser.new_context(viewport=size, color_scheme=scheme, offline=True))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("request", lambda r: r.url.startswith((address, "data:")) or faults.append(r.url))
        page.goto(address)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def site(tmp_path):
    with serving(tmp_path / "site") as site:
        yield site


@pytest.fixture
def page(browser, site):
    """An empty page of `site`. The test fails if a script throws, or the site is left."""
    faults = []
    with browser.new_context(viewport={"width": 1000, "height": 700}) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: POLICY_NOTICE in error.message or faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        local = "http://127.0.0.1:", "blob:", "data:"
        page.on("request", lambda r: r.url.startswith(local) or faults.append(r.url))
        page.goto(site.address)
        yield page
    assert faults == []
