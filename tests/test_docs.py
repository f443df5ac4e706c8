"""The manual's commands and Python examples run, and its links lead somewhere."""

import doctest
import inspect
import re
import shlex
from pathlib import Path

import pytest
from PIL import Image

import quatcompress
from tests.support import ROOT, noise, photo, pixels_of, psnr

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def commands(page):
    """The arguments of each. The other lines of a block are what it prints."""
    lines = re.findall(r"(?m)^\$ quatcompress (.*)", "".join(blocks(page, "console")))
    return [shlex.split(line, comments=True) for line in lines]


@pytest.fixture
def samples(cli):
    Path("photos/trip").mkdir(parents=True)
    Path("mine.py").write_text(blocks("docs/research.md", "python")[0], "utf-8")
    for name in ("in.png", "photos/a.png", "photos/trip/b.jpg"):
        Image.fromarray(photo(size=(160, 128))).save(name)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/cli.md", "docs/codec/cli.md", "docs/research.md"]
)
@pytest.mark.slow
def test_the_commands_run(page, cli, samples):
    assert len(commands(page)) >= 3
    for arguments in commands(page):
        assert cli(*arguments).stdout


def test_the_readmes_recipe_packs_a_mixed_folder_and_then_only_what_has_changed(cli, samples):
    pack, restore = (each for each in commands("README.md") if each[0] in ("encode", "decode"))
    Path("photos/notes.txt").write_text("no picture")
    Image.fromarray(photo("coffee")[..., 0]).save("photos/a.tif")
    Image.fromarray(noise(40, 48, 3)).save("photos/trip/grain.webp", lossless=True)
    restored = {"a.png": "a.png.png", "a.tif": "a.tif.png", "trip/b.jpg": "trip/b.png"}
    restored["trip/grain.webp"] = "trip/grain.png"
    for totals in "4 done, 0 skipped", "1 done, 3 skipped":
        assert cli(*pack).stdout.startswith(totals)
        cli(*restore)
        assert len([each for each in Path("restored").rglob("*") if each.is_file()]) == 4
        for name, copy in restored.items():
            assert psnr(pixels_of(f"photos/{name}"), pixels_of(f"restored/{copy}")) >= 32
        Image.fromarray(photo("coffee")).save("photos/trip/b.jpg")


def test_the_readme_is_short():
    assert len((ROOT / "README.md").read_text("utf-8")) <= 6000


@pytest.mark.parametrize("page", ["README.md", "docs/api.md", "docs/research.md"])
@pytest.mark.slow
def test_the_python_examples_run(page, samples):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert names["result"].rank == 20


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_manuals_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\(([^)#]*)#?([^)]*)\)", re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))
    ):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_citation_and_the_npm_package_have_our_version():
    assert f"\nversion: {quatcompress.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert f'"version": "{quatcompress.__version__}"' in (ROOT / "web/package.json").read_text()


@pytest.mark.parametrize(
    "function",
    [
        *(getattr(quatcompress, n) for n in quatcompress.__all__ if n.islower() and n[0] != "_"),
        quatcompress.Approximation.save,
    ],
    ids=lambda function: function.__name__,
)
def test_a_public_docstring_names_every_parameter_and_its_example_runs(function, cli):
    described = re.findall(r"^([\w, ]+) : ", inspect.getdoc(function), re.M)
    parameters = [name for name in inspect.signature(function).parameters if name != "self"]
    assert ", ".join(described).split(", ") == parameters
    (example,) = doctest.DocTestFinder().find(function, globs={})
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 0) == (0, True)
