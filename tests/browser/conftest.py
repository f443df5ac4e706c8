import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from evaluation.site import serving


@pytest.fixture(scope="session")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "Chromium is not on the path; run: make test-browser"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens a file offline. The test fails if the page has an error or asks for anything else."""
    contexts, faults = [], []

    def open_page(path, width=1200, scheme="light"):
        size, address = {"width": width, "height": 800}, Path(path).resolve().as_uri()
        contexts.append(browser.new_context(viewport=size, color_scheme=scheme, offline=True))
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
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
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        local = "http://127.0.0.1:", "blob:", "data:"
        page.on("request", lambda r: r.url.startswith(local) or faults.append(r.url))
        page.goto(site.address)
        yield page
    assert faults == []
