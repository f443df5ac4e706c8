"""Which files a run may write and replace."""

import os
import sys
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ..errors import QuatcompressError
from ..runtime import output_files
from ..runtime.output_files import AlreadyExists
from .finding import STREAM
from .planning import Job, RunReport, folded


def _identity(path: str) -> tuple[object, ...] | None:
    """Equal for two names of one existing file."""
    with suppress(OSError, ValueError):
        status = os.fstat(sys.stdin.fileno()) if path == STREAM else os.stat(path)
        if status.st_ino:
            return status.st_dev, status.st_ino
        # Some network drives number no file. There, go by the name, however it is spelt.
        return folded(os.path.realpath(path)), status.st_size, status.st_mtime_ns
    return None


class Guard:
    """The overwrite rules of a run. A job may replace the files whose roles are its `own`."""

    def __init__(
        self, names: Sequence[str], *, force: bool, resuming: bool, makes_folders: bool
    ) -> None:
        self._inputs = {_identity(name) for name in names} - {None}
        self._force, self._resuming, self._makes_folders = force, resuming, makes_folders

    def check_input(self, job: Job) -> None:
        if job.name != STREAM and not os.path.exists(job.name):
            raise QuatcompressError("no such file or folder; check the name")
        for path in reversed(job.files.values()):
            self._refuse_input(path)

    def check_outputs(self, job: Job, own: Collection[str]) -> None:
        for role, path in reversed(job.files.items()):
            if not self._makes_folders or os.path.isdir(os.path.dirname(path)):
                output_files.check_destination(Path(path), overwrite=self._force or role in own)

    def store(
        self, job: Job, contents: Mapping[str, bytes], own: Collection[str], *, preserve: bool
    ) -> None:
        like = None
        with suppress(OSError):  # an input that is a pipe, or has gone, has nothing to preserve
            if preserve and job.name != STREAM and os.path.isfile(job.name):
                like = os.stat(job.name)
        if self._makes_folders and "output" in job.files:
            output_files.make_folder(Path(job.files["output"]).parent)
        output_files.store(
            [
                output_files.File(Path(path), contents[role], self._force or role in own, like)
                for role, path in job.files.items()
            ]
        )
        for role in job.paths.keys() - job.files.keys():
            output_files.write_standard_output(contents[role])

    def check_report(self, report: RunReport, out_dir: str | None) -> None:
        if report.path == STREAM:
            return
        self._refuse_input(report.path)
        folder = Path(os.path.realpath(report.path)).parent
        to_be_made = out_dir and Path(os.path.realpath(out_dir)).is_relative_to(folder)
        if os.path.isdir(folder) or not to_be_made:
            output_files.check_destination(Path(report.path), overwrite=self._replaces(report))

    def store_report(self, report: RunReport, data: bytes) -> None:
        if report.path == STREAM:
            output_files.write_standard_output(data)
            return
        path = Path(report.path)
        if self._makes_folders:
            output_files.make_folder(path.parent)
        output_files.store([output_files.File(path, data, self._replaces(report))])

    def _refuse_input(self, path: str) -> None:
        if _identity(path) in self._inputs and not output_files.is_device(Path(path)):
            raise QuatcompressError(
                f"{path} is an input, which is never overwritten; choose another name"
            )

    def _replaces(self, report: RunReport) -> bool:
        """A run that resumes replaces the report of the run before it, or of one beside it."""
        if self._resuming and os.path.isfile(report.path):
            with suppress(OSError), open(report.path, "rb") as file:
                if not report.is_own(file.read(512)):
                    raise AlreadyExists(report.path, f"give {report.option} another name")
        return self._force or self._resuming
