import csv
import io
import os
from pathlib import Path

import pytest

from quatcompress.reports.csv_summary import csv_bytes
from tests.batch.folders import make
from tests.support import posix, strict_json


def rows(path="all.csv"):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "arguments", ["in.png --rank 4 --factors f.npz", "encode in.png", "decode old.qcz"]
)
def test_a_row_has_every_flat_field_of_the_json(arguments, cli, image):
    cli("encode", image, "-o", "old.qcz")
    record = strict_json(cli(*arguments.split(), "--json", "--summary", "all.csv").stdout)
    (row,) = rows()
    if "data_range" in record:
        record["data_range_low"], record["data_range_high"] = record["data_range"]
    assert set(row) - set(record) == {"message"}
    for name, value in record.items():
        if not isinstance(value, list | dict):
            assert (row[name] if isinstance(value, str) else strict_json(row[name])) == value


def test_failed_and_skipped_results_have_rows_in_the_order_of_the_inputs(cli):
    make("d/a.png", "d/c.png")
    Path("d/b.png").write_text("broken")
    cli("d/c.png", "--rank", 6, "--out-dir", "out")
    sweep = "d", "--rank", "6,2", "--skip-existing", "--out-dir", "out", "--summary", "out/all.csv"
    cli(*sweep, code=1)
    found = rows("out/all.csv")
    assert [(Path(row["input"]).stem, row["rank"], row["status"]) for row in found] == [
        *(("a", "6", "ok"), ("a", "2", "ok")),
        *(("b", "6", "failed"), ("b", "2", "failed")),
        *(("c", "6", "skipped"), ("c", "2", "ok")),
    ]
    assert "not an image" in found[2]["message"]
    cli(*sweep, code=1)
    assert {row["status"] for row in rows("out/all.csv")} == {"skipped", "failed"}


@posix
def test_names_stay_text(cli):
    formulas = ["=1+1.png", "+1.png", "-1.png", "@SUM(1).png", "\t=1.png", " =2.png"]
    plain = ['a,"b".png', "two\nlines.png", "José 写真.png"]
    escaped = [f"'{name}".replace("\t", "\t'") for name in formulas]
    make(*formulas, *plain)
    cli("encode", "--summary", "all.csv", "--effort", 1, "--", *formulas, *plain)
    assert [row["input"] for row in rows()] == [*escaped, *plain]
    assert rows()[0]["output"] == "'=1+1.qcz"
    assert Path("all.csv").read_bytes().startswith(b"\xef\xbb\xbfinput,")


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_NONE])
def test_no_piece_of_a_name_starts_a_cell_with_a_formula_sign(separator, quoting):
    signs = tuple("=+-@＝＋－＠")
    befores = ["", " ", "a;", "a; ", 'a;"', "a,", "a\t", "a|", "a\n", "a\r"]
    records = [{"input": f"{before}{sign}1+1;.png"} for before in befores for sign in signs]
    text = io.StringIO(csv_bytes(["input"], records).decode("utf-8-sig"), newline="")
    cells = [cell for row in csv.reader(text, delimiter=separator, quoting=quoting) for cell in row]
    assert [cell for cell in cells if cell.lstrip(' "').startswith(signs)] == []


@pytest.mark.parametrize("name", ["a-b.png", "a - b.png", "x=1;y=2.png", "me@2x, c++.png"])
def test_an_ordinary_name_is_unchanged_in_the_summary(name):
    assert name.encode() in csv_bytes(["input"], [{"input": name}])


def test_an_infinite_psnr_is_an_empty_cell(cli, image):
    cli("encode", image, "--lossless", "--summary", "all.csv")
    assert (rows()[0]["psnr"], rows()[0]["ssim"]) == ("", "1.0")


def test_the_summarys_place_is_checked_before_any_work(cli, refused, image):
    Path("mine.csv").write_text("precious")
    for resuming in ([], ["--skip-existing"]):
        assert "already exists" in refused(image, "--summary", "mine.csv", *resuming)
    assert "never overwritten" in refused(image, "--summary", image, "--force")
    assert "would both be" in refused(image, "--summary", "in.r20.auglag.json")
    assert "does not exist" in refused(image, "--summary", "nowhere/a.csv", "--out-dir", "out")
    assert "standard output" in refused(image, "--summary", "-", code=2)
    assert "is empty" in refused(image, "--summary", "", code=2)
    cli(image, "--summary", "new.csv", "--dry-run")
    assert not os.path.exists("new.csv")


def test_the_summary_is_written_into_the_new_output_folder_even_if_nothing_else_is(cli):
    Path("bad.png").write_text("broken")
    cli("bad.png", "--out-dir", "out/deep", "--summary", "out/all.csv", code=1)
    assert [row["status"] for row in rows("out/all.csv")] == ["failed"]
