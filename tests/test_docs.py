"""The manual's commands and Python examples run, and its links lead somewhere."""

import doctest
import inspect
import re
import shlex
from pathlib import Path

import pytest
from PIL import Image

import quatcompress
from tests.support import ROOT, photo

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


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
    commands = [
        shlex.split(line, comments=True) for b in blocks(page, "console") for line in b.splitlines()
    ]
    assert len(commands) >= 3
    for prompt, program, *arguments in commands:
        assert (prompt, program) == ("$", "quatcompress")
        assert cli(*arguments).stdout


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
