"""Stored figures count only for the bytes they were measured on, and we replace only our own."""

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from PIL import Image

import quatcompress
from quatcompress.approximation.settings import Settings
from quatcompress.batch.overwriting import Guard
from quatcompress.imaging import read
from tests.batch.folders import make, tree
from tests.support import ROOT, file_bytes, noise, photo, pixels_of, psnr, strict_json

OTHER = file_bytes(noise(40, 48, 3), "PNG")
RELEASES = ROOT / "tests/data/reports"
"""What each release wrote for `in.png OLD_COMMAND`. They are never regenerated."""
OLD_COMMAND = "in.png", "--rank", 4, "--method", "altproj", "--rtol", 0.01, "-o", "out.bmp"


def line(done):
    return strict_json(done.stdout)


@pytest.mark.parametrize("resume", ["--skip-existing", "--update"])
def test_the_result_of_another_input_is_neither_judged_nor_replaced(resume, cli, in_process):
    make("x/img.png", "y/img.png")
    Path("y/img.png").write_bytes(OTHER)
    cli("x", "--rank", 4, "--out-dir", "res")
    before, again = tree("res"), ("y", "--rank", 4, "--out-dir", "res", resume, "--min-psnr", 1)
    assert f"result of {Path('x/img.png')}; write it somewhere else" in cli(*again, code=1).stderr
    assert tree("res") == before
    shutil.rmtree("x")
    found = line(cli(*again, "--json"))
    assert found["status"] == ("ok" if resume == "--update" else "skipped")


@pytest.mark.parametrize("move", [shutil.move, shutil.copytree])
def test_a_folder_that_was_moved_or_checked_out_elsewhere_is_still_ours(move, cli, in_process):
    make("old/d/a.png", "old/d/b.png")

    def update(top):
        folder, out = Path(top, "d").resolve(), Path(top, "res").resolve()
        done = cli(folder, "--rank", 4, "--out-dir", out, "--update", "--json")
        return [strict_json(each)["status"] for each in done.stdout.splitlines()]

    update("old")
    move("old", "new")
    Path("new/d/b.png").write_bytes(OTHER)
    assert update("new") == ["skipped", "ok"]


def test_a_skipped_output_is_judged_against_the_input_as_it_is_now(cli, image):
    cli(image, "--rank", 30, "-o", "out.png")
    image.write_bytes(OTHER)
    again = image, "--rank", 30, "-o", "out.png", "--skip-existing", "--min-psnr", 20, "--json"
    found = line(cli(*again, code=3))
    assert found["psnr"] == pytest.approx(psnr(pixels_of(image), pixels_of("out.png")))
    assert "error" not in found


def test_an_input_that_is_rewritten_while_it_is_read_is_not_up_to_date(cli, image, monkeypatch):
    real = read.read_picture
    with monkeypatch.context() as patch:
        patch.setattr(read, "read_picture", lambda *a: (real(*a), image.write_bytes(OTHER))[0])
        cli(image, "--rank", 3)
    assert "input has changed" in cli(image, "--rank", 3, "--update", "-n").stdout


def test_an_output_that_is_edited_during_the_solve_is_not_replaced(cli, image, monkeypatch):
    cli(image, "--rank", 3, "-o", "out.png")
    real = read.read_picture
    monkeypatch.setattr(
        read, "read_picture", lambda *a: (Path("out.png").write_text("mine"), real(*a))[1]
    )
    cli(image, "--rank", 4, "-o", "out.png", "--update", code=1)
    assert Path("out.png").read_text() == "mine"


@pytest.fixture(params=["0.1", "0.2", "0.3", "0.4"])
def old_report(request, cli):
    shutil.copy(RELEASES / "in.png", ".")
    shutil.copytree(RELEASES / request.param, ".", dirs_exist_ok=True)
    return json.loads(Path("out.json").read_text())


def test_every_releases_report_serves_the_gates_the_summary_and_the_page(old_report, cli):
    gates = "--require-converged", "--min-psnr", 19, "--html", "page.html", "--summary", "all.csv"
    found = line(cli(*OLD_COMMAND, "--skip-existing", *gates, "--json"))
    assert {name: found[name] for name in old_report} == old_report | {"status": "skipped"}
    assert "lower bound" in cli(*OLD_COMMAND, "--skip-existing").stdout


def test_update_brings_every_releases_result_up_to_date(old_report, cli):
    statuses = [line(cli(*OLD_COMMAND, "--update", "--json"))["status"] for _ in range(2)]
    assert statuses == ["skipped" if "output_hash" in old_report else "ok", "skipped"]


def test_update_replaces_an_old_output_that_has_its_reports_scores(old_report, cli):
    assert line(cli(*OLD_COMMAND, "--rank", 5, "--update", "--json"))["rank"] == 5


def test_an_old_output_that_was_painted_over_passes_no_gate_and_is_kept(old_report, cli, refused):
    painted = pixels_of("out.bmp").copy()
    painted[:10] = 0
    Image.fromarray(painted).save("out.bmp")
    assert os.path.getsize("out.bmp") == old_report["bytes"]
    cli(*OLD_COMMAND, "--skip-existing", "--min-psnr", 19, code=3)
    assert "no report shows" in refused(*OLD_COMMAND, "--update")


def test_a_setting_that_a_report_lacks_counts_as_its_default(cli, image, monkeypatch):
    cli(image, "--rank", 3)
    real = Settings.in_effect

    @dataclass(kw_only=True)
    class WithNewOption(Settings):
        sharpen: float = 0.5

    monkeypatch.setattr("quatcompress.batch.tasks.approximate.Settings", WithNewOption)
    for value, plan in (0.5, "up to date"), (2, "settings differ: sharpen"):
        monkeypatch.setattr(Settings, "in_effect", lambda s, v=value: {"sharpen": v} | real(s))
        assert plan in cli(image, "--rank", 3, "--update", "-n").stdout


def test_update_may_change_the_format_and_change_it_back(cli, image):
    for kind in "png", "webp", "png":
        found = line(cli(image, "--rank", 3, "--update", "--format", kind, "--json"))
        assert (found["status"], found["output"]) == ("ok", f"in.r3.auglag.{kind}")


@pytest.mark.parametrize("renames", [0, 1, 2])
@pytest.mark.parametrize("first", ["--update", "--force"])
def test_a_run_that_is_killed_between_its_renames_is_resumed(
    renames, first, cli, image, monkeypatch
):
    command = image, "--rank", 3, "--factors", "f.npz"
    cli(*command)
    image.write_bytes(OTHER)
    replace, allowed = os.replace, iter(range(renames))

    def until_killed(*paths):
        if next(allowed, None) is None:
            raise SystemExit(137)
        replace(*paths)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", until_killed)
        cli(*command, first, code=137)
    assert line(cli(*command, "--update", "--json"))["status"] == "ok"
    assert (pixels_of("in.r3.auglag.png") == quatcompress.approximate(image, 3).pixels).all()
    assert line(cli(*command, "--update", "--json"))["status"] == "skipped"


def test_a_file_of_the_users_that_force_replaced_is_not_taken_for_ours_later(cli, refused, image):
    Path("out.png").write_text("mine")
    cli(image, "-o", "out.png", "--force")
    Path("out.png").write_text("mine")
    assert "no report shows" in refused(image, "-o", "out.png", "--update")


@pytest.mark.parametrize("ranks", ["3,7,30", "3,20", "3"])
def test_a_sweeps_result_is_ours_without_its_report_whatever_the_top_rank(ranks, cli):
    Image.fromarray(photo(size=(130, 120))).save("in.png")
    cli("in.png", "--rank", "3,7", "--format", "npy")
    os.remove("in.r3.auglag.json")
    before = Path("in.r3.auglag.npy").read_bytes()
    cli("in.png", "--rank", ranks, "--format", "npy", "--update")
    assert Path("in.r3.auglag.npy").read_bytes() == before
    assert Path("in.r3.auglag.json").exists()


@pytest.mark.parametrize("opened", [str, Path, Image.open])
def test_save_never_replaces_the_input(opened, image):
    before, result = image.read_bytes(), quatcompress.approximate(opened(image), 2)
    with pytest.raises(quatcompress.QuatcompressError, match="never overwritten"):
        result.save(image.resolve(), force=True)
    assert image.read_bytes() == before


def test_failures_are_listed_even_if_the_summary_cannot_be_written(cli, in_process, monkeypatch):
    make("d/a.png")
    Path("d/b.png").write_text("broken")

    def full(*_):
        raise quatcompress.QuatcompressError("cannot write all.csv")

    monkeypatch.setattr(Guard, "store_report", full)
    errors = cli("d", "--summary", "all.csv", "--min-psnr", 99, code=1).stderr
    assert all(text in errors for text in ("b.png: not an image", "below --min-psnr", "all.csv"))
