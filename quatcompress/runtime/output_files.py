"""Putting bytes on disk whole or not at all."""

import errno
import os
import stat
import sys
import unicodedata
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ..errors import QuatcompressError

STREAM = "-"  # in place of a path: standard input or output
Identity = tuple[object, ...]
_REMEDIES = {
    errno.ENAMETOOLONG: "give the output a shorter name",
    errno.ENOSPC: "free some space or write somewhere else",
    errno.EDQUOT: "free some space or write somewhere else",
    errno.EACCES: "check its permissions, or write somewhere else",
}


class AlreadyExists(QuatcompressError):
    """An output would replace a file. A caller that knows a better remedy may give that."""

    def __init__(
        self, path: object, remedy: str = "choose another name, or replace it with `force=True`"
    ) -> None:
        super().__init__(f"{path} already exists; {remedy}")
        self.path = path


class File(NamedTuple):
    path: Path
    data: bytes
    overwrite: bool
    like: os.stat_result | None = None  # a file whose times and permissions it is to have


def is_device(path: Path) -> bool:
    """Whether this is /dev/null, a pipe or the like, which is written into and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def folded(path: str) -> str:
    """The same for all spellings that some disk takes for one name."""
    return unicodedata.normalize("NFC", path).casefold()


def identity(path: str | os.PathLike[str] | int) -> Identity | None:
    """A key that is equal for two names of one file, or None if there is no such file."""
    with suppress(OSError, ValueError):
        status = os.stat(path)
        if status.st_ino or isinstance(path, int):
            return status.st_dev, status.st_ino
        # Some network drives number no file. There, go by the name, however it is spelt.
        return folded(os.path.realpath(path)), status.st_size, status.st_mtime_ns
    return None


def refuse_input(path: str | os.PathLike[str], inputs: Container[object]) -> None:
    """Refuse to write to a file whose `identity` is among those of the `inputs`."""
    if (found := identity(path)) and found in inputs and not is_device(Path(path)):
        raise QuatcompressError(
            f"{path} is an input, which is never overwritten; choose another name"
        )


def is_standard_output(path: str) -> bool:
    """Whether this is another name for it, as /dev/stdout is. Any name of /dev/null is not."""
    with suppress(OSError, ValueError, AttributeError):  # it is closed, or is no real file
        ours = os.fstat(sys.stdout.fileno())
        if ours.st_ino and os.path.samestat(ours, os.stat(path)):
            return not os.path.samestat(ours, os.stat(os.devnull))
    return False


def write_standard_output(data: bytes) -> None:
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()


def check_destination(path: Path, *, overwrite: bool) -> None:
    """Refuse now what `store` would refuse later."""
    if is_device(path):
        return
    if os.path.isdir(path):
        raise QuatcompressError(f"{path} is a folder; move it away, or give a file name")
    with _explained(path), suppress(FileNotFoundError, NotADirectoryError):
        os.lstat(path)
        if not overwrite:
            raise AlreadyExists(path)
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise QuatcompressError(f"the folder {path.parent} does not exist; create it first")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise QuatcompressError(f"the folder {path.parent} is read-only; write somewhere else")


def check_folder(path: Path) -> None:
    """Refuse now a folder that cannot be made because a file is in the way."""
    for part in (path, *path.parents):
        if os.path.lexists(part) and not os.path.isdir(part):
            raise QuatcompressError(f"{part} is not a folder; choose another `out_dir`")


def ignores_case(folder: Path) -> bool:
    """Whether the disk takes A and a for one name, in this folder or the nearest that exists."""
    folder = next((each for each in (folder, *folder.parents) if os.path.isdir(each)), folder)
    with suppress(OSError):
        names = set(os.listdir(folder))
        for name in names:
            if name.isascii() and name.swapcase() not in names:
                return os.path.lexists(folder / name.swapcase())
        probe = folder / f".quatcompress-{os.urandom(6).hex()}.tmp"
        probe.touch()
        try:
            return os.path.lexists(folder / probe.name.upper())
        finally:
            probe.unlink()
    return True  # the cautious answer


def make_folder(path: Path) -> None:
    with _explained(path):
        path.mkdir(parents=True, exist_ok=True)


def store(files: Sequence[File]) -> None:
    """Write every file under a hidden name, and only then rename them all, in order."""
    staged: list[tuple[Path, Path, Path]] = []
    try:
        for path, data, _, like in files:
            with _explained(path):
                if is_device(path):
                    path.write_bytes(data)
                    continue
                target = Path(os.path.realpath(path))
                temporary = target.with_name(f".quatcompress-{os.urandom(6).hex()}.tmp")
                staged.append((path, temporary, target))
                _write(temporary, data, target, like)
        for path, _, overwrite, _ in files:
            check_destination(path, overwrite=overwrite)
        for path, temporary, target in staged:
            with _explained(path):
                _replace(temporary, target)
    finally:
        for _, temporary, _ in staged:
            with suppress(OSError):
                temporary.chmod(0o600)  # Windows deletes no read-only file
                temporary.unlink()


def _replace(temporary: Path, target: Path) -> None:
    """Windows replaces no read-only file, so there the target is made writable first."""
    try:
        os.replace(temporary, target)
    except PermissionError:
        if not target.exists() or (mode := target.stat().st_mode) & stat.S_IWUSR:
            raise
        target.chmod(mode | stat.S_IWUSR)
        try:
            os.replace(temporary, target)
        except OSError:
            target.chmod(mode)
            raise


def _write(temporary: Path, data: bytes, target: Path, like: os.stat_result | None) -> None:
    with open(temporary, "xb") as file:
        with suppress(OSError):  # a replaced file keeps its permissions
            temporary.chmod(
                stat.S_IMODE(target.stat().st_mode) if like is None else like.st_mode & 0o777
            )
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if like:
        os.utime(temporary, ns=(like.st_atime_ns, like.st_mtime_ns))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        remedy = _REMEDIES.get(error.errno or 0, "write somewhere else")
        raise QuatcompressError(f"cannot write {path}: {cause}; {remedy}") from error
