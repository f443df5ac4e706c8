from pathlib import Path

import pytest

from quatcompress.approximation import stages
from quatcompress.batch.tasks.reading import Reading
from tests.batch.folders import make, tree
from tests.support import pixels_of, psnr, strict_json


def lines(result):
    return [strict_json(line) for line in result.stdout.splitlines()]


def test_each_rank_has_its_files_and_its_line_in_the_order_given(cli, image, monkeypatch):
    reads, real = [], Reading.read
    monkeypatch.setattr(Reading, "read", lambda *a: reads.append(1) or real(*a))
    records = lines(cli(image, "--rank", "8, 2,8,4", "--json"))
    assert [record["rank"] for record in records] == [8, 2, 4]
    assert len(reads) == 1
    for record in records:
        assert record["output"] == f"in.r{record['rank']}.auglag.png"
        assert strict_json(Path(record["report"]).read_text()) == record
        assert psnr(pixels_of(record["output"]), pixels_of(image)) == pytest.approx(record["psnr"])


def test_the_table_has_a_row_for_each_rank_and_lowered_ones_keep_their_names(cli, image):
    out = cli(image, "--rank", "3,50,60")
    assert [line.split()[1] for line in out.stdout.splitlines()[2:5]] == ["3", "40", "40"]
    assert out.stderr.count("lowered to 40") == 2
    assert Path("in.r50.auglag.png").read_bytes() == Path("in.r60.auglag.png").read_bytes()


def test_resuming_solves_only_the_missing_ranks(cli, image, monkeypatch):
    cli(image, "--rank", 8)
    solved, real = [], stages.Stages.solve
    monkeypatch.setattr(stages.Stages, "solve", lambda *a: solved.append(a[1].rank) or real(*a))
    expected = [(2, "ok"), (8, "skipped"), (4, "ok")]
    plan = lines(cli(image, "--rank", "2,8,4", "--skip-existing", "--json", "--dry-run"))
    assert [(r["rank"], "ok" if r.get("dry_run") else r["status"]) for r in plan] == expected
    records = lines(cli(image, "--rank", "2,8,4", "--skip-existing", "--json"))
    assert [(record["rank"], record["status"]) for record in records] == expected
    assert solved == [2, 4]


def test_an_existing_output_fails_its_rank_alone(cli, image):
    Path("in.r4.auglag.png").write_text("precious")
    records = lines(cli(image, "--rank", "4,6", "--json", code=1))
    assert [record["status"] for record in records] == ["failed", "ok"]
    assert Path("in.r4.auglag.png").read_text() == "precious"


def test_a_folder_with_a_bad_file_and_a_shared_stem(cli):
    make("d/a.png", "d/a.jpg")
    Path("d/bad.png").write_text("broken")
    out = cli("d", "--rank", "2,5", "--out-dir", "out", "--json", code=1)
    assert [(r["rank"], r["status"]) for r in lines(out) if "bad" in r["input"]] == [
        (2, "failed"),
        (5, "failed"),
    ]
    assert out.stderr.count("error: ") == 1
    assert "4 done, 0 skipped, 2 failed" in out.stderr
    assert "rank 5" in out.stderr
    assert {name for name in tree("out") if name.endswith("png")} == {
        f"a.{kind}.r{rank}.auglag.png" for kind in ("png", "jpg") for rank in (2, 5)
    }


@pytest.mark.parametrize("option", ["-o", "--report", "--factors"])
def test_one_name_cannot_serve_several_ranks(option, cli, refused, image):
    assert "give one rank" in refused(image, "--rank", "4,8", option, "x.png", code=2)
    cli(image, "--rank", "4,4", option, "x.png")


@pytest.mark.parametrize("ranks", ["4,", ",", "4,0", "4;8", "4,x", ""])
def test_a_bad_list_is_a_usage_error(ranks, refused, image):
    assert "whole number" in refused(image, "--rank", ranks, code=2)
