"""Putting the library's errors and warnings into the command line's words."""

import os
import re

from ..errors import STRIPPING, QuatcompressError

_ARGUMENT = re.compile(r"(?<![^\s(])`([a-z_]+)(?:=([^`]*))?`")


def with_flags(message: str) -> str:
    """A message of the library's, with each argument that it names turned into a flag."""

    def flag(argument: re.Match[str]) -> str:
        name, value = argument[1].replace("_", "-"), argument[2] or "True"
        return f"--{name}" if value == "True" else f"--{name} " + value.strip("'[]")

    return _ARGUMENT.sub(flag, message).replace(STRIPPING, "--strip")


def explain(error: Exception) -> str:
    """One line. With QUATCOMPRESS_TRACEBACK set, an error that is not our own is raised instead."""
    if isinstance(error, QuatcompressError):
        return with_flags(str(error))
    if os.environ.get("QUATCOMPRESS_TRACEBACK"):
        raise error
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller image, a lower rank or fewer --jobs"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror.lower()}; check the disk and the paths"
    return (
        f"unexpected {type(error).__name__}: {' '.join(str(error).split())}; please report it, "
        "with the traceback that QUATCOMPRESS_TRACEBACK=1 shows"
    )
