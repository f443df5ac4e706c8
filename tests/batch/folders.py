"""Folders of small images, and what a run leaves in them."""

from pathlib import Path

from tests.support import file_bytes, photo, strict_json


def make(*names, size=(48, 40)):
    for index, name in enumerate(names):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(file_bytes(photo(size=(size[0] + index, size[1])), "PNG"))


def tree(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def statuses(text):
    return {Path(row["input"]).name: row["status"] for row in map(strict_json, text.splitlines())}
