"""Turning the files and folders on the command line into a list of inputs."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..errors import QuatcompressError
from ..imaging.formats import table
from ..runtime.output_files import STREAM, is_standard_output
from ..solvers.table import METHODS

_OWN_OUTPUT = re.compile(rf"\.(r\d+|(psnr|ratio|size|bpp)[\d.e+-]+)\.({'|'.join(METHODS)})\.\w+$")

Wanted = Callable[[Path], bool]


class Input(NamedTuple):
    name: str  # as the user gave it, or as the walk found it
    folder: str  # where under --out-dir its output goes


def stream_or(path: str | None) -> str | None:
    """STREAM, if the path of an output is our standard output."""
    return STREAM if path and is_standard_output(path) else path


def _head(path: Path) -> bytes:
    with suppress(OSError), open(path, "rb") as file:
        return file.read(table.HEAD_BYTES)
    return b""


def is_image(path: Path) -> bool:
    """By content or by name: a corrupt photo.jpg must fail, rather than be passed over."""
    if _OWN_OUTPUT.search(path.name) or path.suffix.lower() == ".qcz":
        return False
    if path.suffix.lower() in table.IMAGE_EXTENSIONS:
        return True
    found = table.identify(_head(path))
    return bool(found and found.extensions)


def is_image_or_matrix(path: Path) -> bool:
    """A sound .npy file of another kind of array is passed over. A damaged one is to fail."""
    is_npy = path.suffix.lower() == ".npy" or table.identify(_head(path)) is table.NPY
    if not is_npy or _OWN_OUTPUT.search(path.name):
        return is_image(path)
    from ..imaging.formats.npy import holds_no_picture

    return not holds_no_picture(path)


def is_qcz(path: Path) -> bool:
    return path.suffix.lower() == ".qcz" or table.identify(_head(path)) is table.QCZ


def holds_an_image(folder: str) -> bool:
    return any(_walk(folder, "", is_image_or_matrix, True, None))


def without_own_outputs(names: Sequence[str]) -> Sequence[str]:
    """A shell's pattern also matches the results of the run before. Named alone, those stay."""
    return [name for name in names if not _OWN_OUTPUT.search(name)] or names


def find_inputs(
    names: Sequence[str], wanted: Wanted, *, recursive: bool, out_dir: str | None
) -> list[Input]:
    """A file that is named is always taken; `wanted` chooses among those found in folders."""
    folders = [name for name in names if name != STREAM and os.path.isdir(name)]
    found, real_folder = dict[str, Input](), cache(os.path.realpath)
    for name in names:
        inputs = [Input(name, "")]
        if name in folders:
            # Several folders keep their own names under --out-dir, so that their trees stay apart.
            top = os.path.basename(os.path.abspath(name)) if len(folders) > 1 else ""
            inputs = list(_walk(name, top, wanted, recursive, out_dir))
        for each in inputs:
            folder, base = os.path.split(each.name)
            found.setdefault(os.path.join(real_folder(folder), base), each)
    if not found:
        deeper = any(next(_walk(name, "", wanted, True, out_dir), None) for name in folders)
        remedy = "add -r to look in subfolders" if deeper else "check the folder"
        raise QuatcompressError(f"found nothing to do in {', '.join(names)}; {remedy}")
    return list(found.values())


def _is_file_or_broken_link(path: str) -> bool:
    return os.path.isfile(path) or not os.path.exists(path)


def _walk(
    folder: str, mirror: str, wanted: Wanted, recursive: bool, out_dir: str | None
) -> Iterator[Input]:
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError:
        yield Input(folder, mirror)  # it fails like a file that cannot be read, and says why
        return
    for entry in entries:
        if entry.name.startswith("."):
            continue
        if entry.is_dir(follow_symlinks=False):
            is_output = out_dir and os.path.realpath(entry.path) == os.path.realpath(out_dir)
            if recursive and not is_output:
                yield from _walk(
                    entry.path, os.path.join(mirror, entry.name), wanted, recursive, out_dir
                )
        elif _is_file_or_broken_link(entry.path) and wanted(Path(entry.path)):
            yield Input(entry.path, mirror)
