"""Which files a run may write and replace."""

import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ..errors import QuatcompressError
from ..reports.outcome import ROLES, Job, Role
from ..runtime import output_files
from ..runtime.output_files import STREAM, AlreadyExists, identity, refuse_input
from .planning import RunReport
from .resuming import Mode


class Guard:
    """Writes a run's files. None replaces an input."""

    def __init__(self, names: Sequence[str], mode: Mode, *, makes_folders: bool) -> None:
        self._inputs = {identity(0 if name == STREAM else name) for name in names}
        self._mode, self._makes_folders = mode, makes_folders

    def check_input(self, job: Job) -> None:
        if job.name != STREAM and not os.path.exists(job.name):
            raise QuatcompressError("no such file or folder; check the name")
        for path in reversed(job.files.values()):
            refuse_input(path, self._inputs)

    def check_writable(self, job: Job) -> None:
        for path in reversed(job.files.values()):
            if not self._makes_folders or os.path.isdir(os.path.dirname(path)):
                output_files.check_destination(Path(path), overwrite=True)

    def store(
        self, job: Job, contents: Mapping[Role, bytes], ours: Collection[str], *, preserve: bool
    ) -> None:
        """Without --force, it replaces only the paths that are `ours`."""
        like, force = None, self._mode is Mode.FORCE
        with suppress(OSError):  # an input that is a pipe, or has gone, has nothing to preserve
            if preserve and job.name != STREAM and os.path.isfile(job.name):
                like = os.stat(job.name)
        order = sorted(job.files, key=lambda role: ROLES.index(role) if role in ROLES else 0)
        if self._makes_folders and order:
            output_files.make_folder(Path(job.files[order[-1]]).parent)
        files = ((job.files[role], contents[role]) for role in order)
        output_files.store(
            [output_files.File(Path(p), data, force or p in ours, like) for p, data in files]
        )
        for role in job.paths.keys() - job.files.keys():
            output_files.write_standard_output(contents[role])

    def remove(self, path: str) -> None:
        refuse_input(path, self._inputs)
        os.remove(path)

    def check_report(self, report: RunReport, out_dir: str | None) -> None:
        if report.path == STREAM:
            return
        refuse_input(report.path, self._inputs)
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

    def _replaces(self, report: RunReport) -> bool:
        """Whether it may replace a file. A run that resumes may replace an earlier run's."""
        if self._mode.resumes and os.path.isfile(report.path):
            with suppress(OSError), open(report.path, "rb") as file:
                if not report.is_own(file.read(512)):
                    raise AlreadyExists(report.path, f"give {report.option} another name")
        return self._mode is not Mode.NEW
