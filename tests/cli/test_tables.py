"""The tables of several inputs, and --summary as LaTeX and Markdown."""

import csv
import re
from pathlib import Path

import pytest

from tests.batch.folders import make
from tests.support import posix, strict_json

COMPARE = "compare", "d", "--rank", "2,4", "--method", "qsvdtr,altproj,auglag", "--max-iter", 70


@pytest.fixture
def errors(cli, in_process):
    """By input, method and rank."""
    make("d/a.png", "d/b.png")
    lines = map(strict_json, cli(*COMPARE, "--json", "--summary", "all.csv").stdout.splitlines())
    return {
        (Path(line["input"]).name, each["method"], each["rank"]): each["error"]
        for line in lines
        for each in line["results"]
    }


def test_markdown_has_a_block_for_each_input_with_the_best_in_bold(cli, errors):
    cli(*COMPARE, "--summary", "t.md")
    _, *blocks = Path("t.md").read_text("utf-8").split("### ")
    for name, block in zip(("a.png", "b.png"), blocks, strict=True):
        assert "| method |  | r = 2 | r = 4 |" in block
        assert f"| qsvdtr | error | – | {errors[name, 'qsvdtr', 4]:.1f} |" in block
        best = min(error for (of, _, rank), error in errors.items() if (of, rank) == (name, 4))
        assert re.findall(r"\| error \|.*\| \*\*([\d.]+)\*\*\S* \|\n", block) == [f"{best:.1f}"]
    assert r"\*† |" in blocks[0] and "--svd full" in blocks[1]


def test_latex_is_a_booktabs_table_whose_rows_all_fit_its_columns(cli, errors):
    cli(*COMPARE, "--summary", "t.tex")
    text = Path("t.tex").read_text("utf-8")
    assert r"\begin{tabular}{llrr}" in text and text.count(r"\multicolumn{4}") == 2
    assert {line.count("&") for line in text.splitlines() if "&" in line} == {3}
    assert f"qsvdtr & error & -- & {errors['a.png', 'qsvdtr', 4]:.1f} \\\\" in text


def test_the_means_keep_the_error_the_gap_and_the_mark_and_have_no_empty_column(cli, errors):
    text = cli(*COMPARE).stdout
    headings, first = (line.split() for line in text.splitlines()[1:3])
    assert headings == ["method", "rank", "error", "gap", "PSNR", "SSIM", "numbers", "time"]
    mean = (errors["a.png", "altproj", 2] + errors["b.png", "altproj", 2]) / 2
    assert first[:3] == ["altproj*", "2", f"{mean:.1f}"]
    assert "--svd full gives that" in text
    assert "--svd full" not in cli(*COMPARE[:5], "qsvdtr,auglag", "--svd", "full").stdout


def test_each_row_of_the_csv_has_only_its_own_warnings(errors):
    with open("all.csv", encoding="utf-8-sig") as file:
        warned = {row["name"]: row["warnings"].split(" did not")[0] for row in csv.DictReader(file)}
    assert warned == {"qsvdtr": "", "altproj": "altproj", "auglag": ""}


@posix
@pytest.mark.parametrize(
    ("kind", "written"),
    [
        ("md", r"\[a\]\_\*b\*\|\<i\>\&\$--\\n%\~.png"),
        ("tex", r"{[}a{]}\_{*}b{*}\textbar{}\textless{}i\textgreater{}\&\$-{}-\textbackslash{}n\%"),
    ],
)
def test_a_name_stays_text_and_a_failure_is_listed(kind, written, cli, in_process):
    make(name := "[a]_*b*|<i>&$--\n%~.png")
    Path("bad.png").write_text("broken")
    for _ in range(2):  # a run that resumes replaces the table of the run before
        cli(name, "bad.png", "--rank", 3, "--update", "--summary", f"t.{kind}", code=1)
    text = Path(f"t.{kind}").read_text("utf-8")
    assert written in text and "0 done, 1 skipped, 1 failed" in text and "not an image" in text


def test_a_result_with_no_error_at_all_is_marked_as_off_its_rank(cli, image):
    shown = cli(
        "compare", image, "--rank", 4, "--method", "auglag", "--with", image, "--summary", "t.md"
    )
    assert "**0**†" in Path("t.md").read_text("utf-8") and "set aside" not in shown.stdout
