"""What comes of one job, and its line of JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ..runtime.output_files import STREAM
from .kinds import ApproximationReport, Provenance, Report
from .serialising import plain

if TYPE_CHECKING:
    from ..approximation.previews import InputPreview, ResultPreview
    from ..study.traces import Traced

Role = str
"""What a job's file is: one of ROLES, or in a comparison the rank and the method of a picture."""
ROLES = ("report", "factors", "output")
"""In the order of writing. The report names the files that the others replace, and the output marks
the job as done."""


class Job(NamedTuple):
    """One result that is to be made from an input."""

    name: str
    paths: dict[Role, str]
    rank: int | None = None  # in a sweep, as it was asked for
    former: "Job | None" = None  # its names if another input did, or did not, share its stem

    @property
    def files(self) -> dict[Role, str]:
        """The paths, but for standard output."""
        return {role: path for role, path in self.paths.items() if path != STREAM}

    @property
    def output(self) -> str:
        return self.paths.get("output", "")


class Previews(NamedTuple):
    """What a page or a figure needs besides the report."""

    input: "InputPreview | None" = None  # it comes with the first of an input's jobs
    results: Sequence["ResultPreview"] = ()
    baselines: Sequence[str | None] = ()  # their pictures
    figure: "Traced | None" = None


@dataclass(frozen=True)
class Done:
    """A new result. Its `files` are dropped once they are stored."""

    report: Report
    files: Mapping[Role, bytes] = field(default_factory=dict)
    provenance: Provenance | None = None
    previews: Previews = field(default_factory=Previews)


@dataclass(frozen=True)
class Kept:
    """An output that was there already, with what is known to be true of it."""

    message: str
    report: Report | None = None
    provenance: Provenance | None = None
    previews: Previews = field(default_factory=Previews)
    trouble: str | None = None  # why it could not be measured


@dataclass(frozen=True)
class Declined:
    """A result that was not worth writing, or that a dry run did not make."""

    message: str


@dataclass(frozen=True)
class Failed:
    message: str


Outcome = Done | Kept | Declined | Failed


class Finished(NamedTuple):
    job: Job
    outcome: Outcome

    @property
    def status(self) -> str:
        return {Done: "ok", Failed: "failed"}.get(type(self.outcome), "skipped")

    @property
    def report(self) -> Report | None:
        return self.outcome.report if isinstance(self.outcome, Done | Kept) else None

    @property
    def warnings(self) -> Sequence[str]:
        if isinstance(self.outcome, Kept) and self.outcome.trouble:
            return [f"{self.job.output} could not be measured: {self.outcome.trouble}"]
        return getattr(self.report, "warnings", ())

    def fields(self, *, dry_run: bool = False) -> dict[str, object]:
        """Its line of --json, which is also what a stored report holds."""
        (job, outcome), line = self, dict[str, object](input=self.job.name)
        if job.rank and not isinstance(outcome, Done):
            line["rank"] = job.rank
        if dry_run:
            line |= job.paths.items()
        elif isinstance(outcome, Done):
            line |= {role: path for role, path in reversed(job.paths.items()) if role in ROLES}
            if pictures := [path for role, path in job.paths.items() if role not in ROLES]:
                line["pictures"] = pictures
        elif isinstance(outcome, Kept):
            line["output"] = job.output
            line |= job.paths.items() if outcome.provenance else ()
            if isinstance(outcome.report, ApproximationReport):  # as releases have ordered them
                line |= dict.fromkeys(("stored_numbers", "compression_ratio"))
            line |= {"warnings": self.warnings} if outcome.trouble else {}
        line["status"] = self.status
        if isinstance(outcome, Done | Kept):
            line |= plain(outcome.report or {}) | plain(outcome.provenance or {})
        if not isinstance(outcome, Done):
            line["message"] = outcome.message
        if not line.get("factors_hash") and not dry_run:
            line.pop("factors", None)
        return line | ({"dry_run": True} if dry_run and isinstance(outcome, Declined) else {})
