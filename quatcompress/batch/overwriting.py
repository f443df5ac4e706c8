"""Which files a run may write and replace. All of it is checked before any work."""

import json
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ..errors import QuatcompressError
from ..runtime import output_files
from .finding import STREAM
from .outcome import Outcome, failed, skipped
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
    """The overwrite rules of a run."""

    def __init__(
        self, names: Sequence[str], *, force: bool, skip_existing: bool, makes_folders: bool
    ) -> None:
        self._inputs = {_identity(name) for name in names} - {None}
        self._force, self._skip_existing, self._makes_folders = force, skip_existing, makes_folders

    def objection(self, job: Job) -> Outcome | None:
        """Why the job is not to be run, if it is not."""
        try:
            if job.name != STREAM and not os.path.exists(job.name):
                return failed("no such file or folder; check the name")
            files = {role: path for role, path in reversed(job.paths.items()) if path != STREAM}
            for path in files.values():
                self._refuse_input(path)
            if self._skip_existing and os.path.isfile(files.get("output", "")):
                return skipped(f"{files['output']} exists")
            for role, path in files.items():
                if not self._makes_folders or os.path.isdir(os.path.dirname(path)):
                    output_files.check_destination(Path(path), overwrite=self._replaces(job, role))
        except QuatcompressError as error:
            return failed(str(error))
        return None

    def store(self, job: Job, contents: Mapping[str, bytes], *, preserve: bool = False) -> None:
        like = None
        with suppress(OSError):  # an input that is a pipe, or has gone, has nothing to preserve
            if preserve and job.name != STREAM and os.path.isfile(job.name):
                like = os.stat(job.name)
        files = {role: Path(path) for role, path in job.paths.items() if path != STREAM}
        if self._makes_folders and "output" in files:
            output_files.make_folder(files["output"].parent)
        output_files.store(
            [
                output_files.File(path, contents[role], self._replaces(job, role), like)
                for role, path in files.items()
            ]
        )
        for role in job.paths.keys() - files.keys():
            output_files.write_standard_output(contents[role])

    def check_report(self, report: RunReport, out_dir: str | None) -> None:
        if report.path == STREAM:
            return
        self._refuse_input(report.path)
        folder = Path(os.path.realpath(report.path)).parent
        to_be_made = out_dir and Path(os.path.realpath(out_dir)).is_relative_to(folder)
        if os.path.isdir(folder) or not to_be_made:
            overwrite = self._replaces_report(report)
            output_files.check_destination(Path(report.path), overwrite=overwrite)

    def store_report(self, report: RunReport, data: bytes) -> None:
        if report.path == STREAM:
            output_files.write_standard_output(data)
            return
        path = Path(report.path)
        if self._makes_folders:
            output_files.make_folder(path.parent)
        output_files.store([output_files.File(path, data, self._replaces_report(report))])

    def _refuse_input(self, path: str) -> None:
        if _identity(path) in self._inputs and not output_files.is_device(Path(path)):
            raise QuatcompressError(
                f"{path} is an input, which is never overwritten; choose another name"
            )

    def _replaces_report(self, report: RunReport) -> bool:
        """A run that resumes replaces the report of the run before it."""
        if self._skip_existing and os.path.isfile(report.path):
            with suppress(OSError), open(report.path, "rb") as file:
                return report.is_own(file.read(512))
        return self._force

    def _replaces(self, job: Job, role: str) -> bool:
        return self._force or (self._skip_existing and role == "report" and _has_own_report(job))


def _has_own_report(job: Job) -> bool:
    """Whether the report is this job's own, which an interrupted run can leave behind."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        if os.path.isfile(job.paths["report"]):
            report = json.loads(Path(job.paths["report"]).read_bytes())
            return (
                "rank_defect" in report
                and Path(report["output"]).name == Path(job.paths["output"]).name
            )
    return False
