"""encode and decode over a folder, again and again."""

import os
from pathlib import Path

import pytest

from quatcompress import encode
from tests.batch.folders import make, statuses, tree
from tests.support import file_bytes, noise, photo, strict_json

UPDATE = "encode", "d", "--out-dir", "out", "--update", "--json"
pytestmark = pytest.mark.usefixtures("in_process")


def test_update_encodes_only_what_has_changed_and_judges_everything(cli):
    make("d/a.png", "d/b.png")
    first = cli(*UPDATE, "--min-psnr", 60, code=3)
    assert sorted(tree("out")) == ["a.qcz", "a.qcz.json", "b.qcz", "b.qcz.json"]
    again = cli(*UPDATE, "--min-psnr", 60, code=3)
    assert set(statuses(again.stdout).values()) == {"skipped"}
    assert again.stderr.splitlines()[:2] == first.stderr.splitlines()[:2]
    Path("d/b.png").write_bytes(file_bytes(photo("coffee"), "PNG"))
    assert statuses(cli(*UPDATE).stdout) == {"a.png": "skipped", "b.png": "ok"}
    assert tree("out")["b.qcz"] == encode("d/b.png")
    assert "settings differ: psnr_floor" in cli(*UPDATE, "-q", 75, "--psnr", 40, "-n").stdout
    cli("decode", "out", "--out-dir", "back")
    assert sorted(tree("back")) == ["a.png", "b.png"]


def test_without_update_there_is_no_report_and_update_then_adopts_the_files(cli):
    make("d/a.png", "d/b.png")
    cli("encode", "d", "--out-dir", "out")
    assert sorted(tree("out")) == ["a.qcz", "b.qcz"]
    Path("out/b.qcz").write_text("mine")
    done = cli(*UPDATE, code=1)
    assert statuses(done.stdout) == {"a.png": "ok", "b.png": "failed"}
    assert "no report shows" in done.stderr and tree("out")["b.qcz"] == b"mine"


@pytest.mark.parametrize("first", [UPDATE, UPDATE[:4]], ids=["with a report", "without"])
def test_each_input_has_one_file_as_another_with_its_stem_comes_and_goes(first, cli):
    def files():
        return sorted(name for name in tree("out") if name.endswith(".qcz"))

    make("d/a.png")
    cli(*first)
    Path("d/a.jpg").write_bytes(file_bytes(photo("coffee"), "JPEG"))
    cli(*UPDATE)
    assert files() == ["a.jpg.qcz", "a.png.qcz"] and len(tree("out")) == 4
    os.remove("d/a.png")
    cli(*UPDATE)
    assert files() == ["a.png.qcz", "a.qcz"]  # the first may be all that is left of its picture
    assert tree("out")["a.qcz"] == encode("d/a.jpg")


@pytest.mark.parametrize("change", ["edited", "of a picture that has gone"])
def test_a_file_under_the_other_name_stays_unless_it_is_ours_and_of_this_input(change, cli):
    make("d/a.png")
    cli(*UPDATE)
    if change == "edited":
        Path("out/a.qcz").write_text("mine")
    else:
        os.remove("d/a.png")
    before = tree("out")
    make("d/a.gif", "d/a.jpg", size=(30, 20))
    cli(*UPDATE)
    assert before.items() <= tree("out").items()


def test_a_picture_that_is_skipped_for_its_size_is_named_and_leaves_no_old_file(cli):
    Path("d").mkdir()
    Path("d/a.jpg").write_bytes(file_bytes(photo(), "BMP"))
    cli(*UPDATE, "--skip-if-larger", "-q", 100)
    assert len(tree("out")) == 2
    Path("d/a.jpg").write_bytes(file_bytes(noise(64, 64, 3), "JPEG", quality=1))
    done = cli(*UPDATE[:-1], "--skip-if-larger", "-q", 100, "--quiet")
    assert "a.jpg: it was not written, as the result" in done.stderr
    assert tree("out") == {}


def test_decode_does_not_advise_replacing_the_original(cli, refused, image):
    cli("encode", image)
    for message in refused("decode", "in.qcz"), cli("decode", ".", code=1).stderr:
        assert "-o or --out-dir" in message and "--force" not in message
    assert "even if it is your original" in " ".join(cli("decode", "--help").stdout.split())


def test_info_takes_folders(cli):
    make("d/a.png", "d/sub/b.png")
    cli(*UPDATE, "-r")
    for options, names in ([], ["a.qcz"]), (["-r"], ["a.qcz", "b.qcz"]):
        lines = cli("info", "out", *options, "--json").stdout.splitlines()
        assert [Path(strict_json(line)["input"]).name for line in lines] == names


def test_the_totals_of_a_folder_that_grew_say_what_makes_it_smaller(cli):
    Path("d").mkdir()
    Path("d/a.jpg").write_bytes(file_bytes(photo(), "JPEG", quality=30))
    assert "encode is what saves bytes" in cli("d").stdout
    assert "saves bytes" not in cli("d", "--size", 500).stdout
