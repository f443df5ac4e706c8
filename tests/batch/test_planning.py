import errno
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from quatcompress.approximation import pipeline
from tests.batch.folders import make
from tests.support import (
    posix,
    spawn,
)


@pytest.mark.parametrize("existing", ["in.r20.auglag.png", "in.r20.auglag.json"])
def test_nothing_is_overwritten_and_that_is_checked_first(
    existing, cli, refused, image, monkeypatch
):
    Path(existing).write_text("precious")
    with monkeypatch.context() as patch:
        patch.setattr(pipeline.Pipeline, "result", None)
        assert "--force" in refused(image)
    cli(image, "--force")
    assert Path(existing).read_bytes() != b"precious"


@posix
def test_the_input_is_never_overwritten(refused, image):
    os.symlink(image, "soft.png")
    os.link(image, "hard.png")
    os.mkdir("sub")
    for spelling in (image, image.resolve(), "sub/../in.png", "soft.png", "hard.png"):
        assert "never overwritten" in refused(image, "--force", "-o", spelling)
        assert "never overwritten" in refused(image, "--force", "--report", spelling)
        assert "never overwritten" in refused("compare", image, "--force", "--plot", spelling)
    assert "both" in refused(image, "-o", "a.png", "--report", "./a.png")


def test_a_missing_input_or_output_folder_is_refused(refused, image):
    assert "gone.png: no such file" in refused("gone.png")
    assert "does not exist" in refused(image, "-o", "nowhere/a.png")


def test_a_full_disk_leaves_everything_as_it_was(cli, refused, image, monkeypatch):
    cli(image, "-o", "a.png")
    calls = []

    def second_fails(descriptor):
        calls.append(descriptor)
        if len(calls) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", second_fails)
    assert "no space left" in refused(image, "--rank", 4, "-o", "a.png", "--force")


def test_a_kill_in_mid_write_leaves_the_old_file(image):
    Path("a.png").write_text("old")
    script = "import os, quatcompress.cli as c; os.fsync = lambda _: os._exit(9); c.main()"
    assert (
        subprocess.run([sys.executable, "-c", script, image, "-o", "a.png", "--force"]).returncode
        == 9
    )
    assert Path("a.png").read_text() == "old"
    assert {path.name for path in Path().glob("[!.]*")} == {"in.png", "a.png"}


@posix
def test_outputs_follow_the_umask_and_a_device_is_not_replaced(image):
    spawn(image, "-o", "a.png", "--report", os.devnull, umask=0o027, check=True)
    assert stat.S_IMODE(os.stat("a.png").st_mode) == 0o640
    assert stat.S_ISCHR(os.stat(os.devnull).st_mode)


@pytest.mark.parametrize("folding", [False, True])
def test_names_that_differ_only_in_case(cli, monkeypatch, folding):
    make("d/A.png", "d/a.jpg")
    if folding:
        real = os.path.lexists
        monkeypatch.setattr(
            os.path,
            "lexists",
            lambda p: (
                real(Path(p).parent)
                and Path(p).name.lower() in map(str.lower, os.listdir(Path(p).parent))
            ),
        )
    elif Path("d/a.png").exists():
        pytest.skip("this disk ignores case")
    cli("encode", "d", "--force")
    expected = {"A.png.qcz", "a.jpg.qcz"} if folding else {"A.qcz", "a.qcz"}
    assert {path.name for path in Path("d").glob("*.qcz")} == expected


def test_a_drive_that_numbers_no_file(cli, refused, image, monkeypatch):
    cli("encode", image)
    real = os.stat

    def unnumbered(*arguments, **options):
        status = real(*arguments, **options)
        return os.stat_result((status[0], 0, *status[2:]), {"st_mtime_ns": status.st_mtime_ns})

    monkeypatch.setattr(os, "stat", unnumbered)
    cli("encode", image, "--force")
    assert "skipped" in cli("encode", image, "--skip-existing").stdout
    assert "never overwritten" in refused(image, "--force", "-o", "./in.png")


@posix
def test_preserve_gives_the_inputs_time_and_permissions(cli, image):
    os.utime(image, ns=(10**18, 10**18))
    image.chmod(0o440)
    cli("encode", image, "--preserve")
    cli("decode", "in.qcz", "-o", "back.png", "--preserve")
    cli(image, "-o", "plain.png")
    assert (os.stat("back.png").st_mtime_ns, stat.S_IMODE(os.stat("back.png").st_mode)) == (
        10**18,
        0o440,
    )
    assert os.stat("plain.png").st_mtime_ns > 10**18
