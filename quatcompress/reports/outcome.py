"""What comes of one input, and how a failure is put in words."""

import json
import math
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..errors import QuatcompressError

Record = dict[str, Any]


class Outcome(NamedTuple):
    """A line of --json, and the files to write for it, by role."""

    record: Record
    files: dict[str, bytes]
    previews: Mapping[str, Any] = {}  # for the page: of the "result", and once of the "input"


def failed(message: str) -> Outcome:
    return Outcome({"status": "failed", "message": message}, {})


def skipped(message: str, **more: Any) -> Outcome:
    return Outcome({"status": "skipped", "message": message, **more}, {})


def explain(error: Exception) -> str:
    """One line. With QUATCOMPRESS_TRACEBACK set, an error that is not our own is raised instead."""
    if isinstance(error, QuatcompressError):
        return str(error)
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


def to_json(record: Record, indent: int | None = None) -> str:
    """Strict JSON: a number that is not finite becomes null."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(finite(record), indent=indent, allow_nan=False)
