import errno
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from quatcompress.approximation import pipeline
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
        patch.setattr(pipeline, "approximate_picture", None)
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


def test_missing_things(refused, image):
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
def test_permissions_and_devices(image):
    spawn(image, "-o", "a.png", "--report", os.devnull, umask=0o027, check=True)
    assert stat.S_IMODE(os.stat("a.png").st_mode) == 0o640
    assert stat.S_ISCHR(os.stat(os.devnull).st_mode)
