"""Opening what a caller names: a path, or bytes that were already read."""

import hashlib
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, cast

from ..errors import QuatcompressError

Source = bytes | str | os.PathLike[str]


@contextmanager
def open_source(source: Source) -> Iterator[BinaryIO]:
    """A seekable file. A pipe is read to its end first."""
    if isinstance(source, bytes):
        yield io.BytesIO(source)
        return
    try:
        with open(source, "rb") as file:
            yield file if file.seekable() else io.BytesIO(file.read())
    except OSError as error:
        remedy = (
            "check the name" if isinstance(error, FileNotFoundError) else "give a readable file"
        )
        cause = (error.strerror or str(error)).lower()
        raise QuatcompressError(f"cannot be read: {cause}; {remedy}") from error


def read_source(source: Source) -> bytes:
    with open_source(source) as file:
        return file.read()


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Put the file's name in front of any error about it."""
    try:
        yield
    except QuatcompressError as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from error.__cause__


def digest_of(source: Source) -> str:
    """Its SHA-256, as a report names it."""
    with open_source(source) as file:
        return f"sha256:{hashlib.file_digest(cast(Any, file), 'sha256').hexdigest()}"
