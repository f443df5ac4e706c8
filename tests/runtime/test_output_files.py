import os
import stat
from pathlib import Path

import pytest

from quatcompress import QuatcompressError
from quatcompress.runtime.output_files import File, store


@pytest.fixture
def as_on_windows(monkeypatch):
    """There, os.replace and unlink refuse a read-only file, as Python's docs of shutil show."""

    def refusing(real, which):
        def call(*paths):
            if os.path.exists(paths[which]) and not os.stat(paths[which]).st_mode & stat.S_IWUSR:
                raise PermissionError(13, "Access is denied")
            return real(*paths)

        return call

    monkeypatch.setattr(os, "replace", refusing(os.replace, 1))
    monkeypatch.setattr(Path, "unlink", refusing(Path.unlink, 0))


@pytest.fixture
def read_only(tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    (tmp_path / "a").chmod(0o444)
    return tmp_path / "a"


def test_force_replaces_a_read_only_file_on_windows(as_on_windows, read_only):
    store([File(read_only, b"new", True)])
    assert (read_only.read_bytes(), os.listdir(read_only.parent)) == (b"new", ["a"])
    assert not read_only.stat().st_mode & stat.S_IWUSR


def test_a_failure_leaves_no_read_only_temporary_file_on_windows(as_on_windows, read_only):
    with pytest.raises(QuatcompressError, match="already exists"):
        store([File(read_only, b"new", False)])
    assert (read_only.read_bytes(), os.listdir(read_only.parent)) == (b"old", ["a"])
