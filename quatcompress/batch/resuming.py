"""What to do about a job, given what is on disk. docs/cli.md has the same rule as a table.

Stored figures count only for the bytes that they were measured on, and we replace only what we can
prove is ours.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from ..reports.kinds import CommandReport, Provenance, without_history


class Mode(Enum):
    NEW = auto()
    FORCE = auto()
    SKIP_EXISTING = auto()
    UPDATE = auto()

    @property
    def resumes(self) -> bool:
        return self in (Mode.SKIP_EXISTING, Mode.UPDATE)


class Output(Enum):
    """What is known of the file under the output's name."""

    MISSING = auto()
    REPORTED = auto()  # its report has its hash
    SUPERSEDED = auto()  # it is ours, and a run was killed just before replacing it
    EDITED = auto()  # its report has another hash
    UNPROVEN = auto()  # its report is missing, damaged, or too old to have a hash
    UNREPORTED = auto()  # the command writes no report


class Stored(NamedTuple):
    """A sound report of the job's output."""

    report: CommandReport
    provenance: Provenance

    def without_history(self) -> "Stored":
        return self._replace(report=without_history(self.report))


@dataclass(frozen=True, kw_only=True)
class Found:
    """The facts about a job's files."""

    path: str  # the output's
    output: Output
    stored: Stored | None = None
    input_changed: bool = False
    same_input: bool = False  # its report names the job's input, whether that has changed or not
    outdated: str | None = None  # any other reason for which the result would now differ
    other_input: str | None = None  # a file that still exists, whose result is in the job's place
    existing: str | None = None  # one of the job's files that exists
    foreign: str | None = None  # a file under the name of its report or factors that is not ours
    ours: frozenset[str] = frozenset()  # the paths that are proved to be


@dataclass(frozen=True)
class Make:
    """Compute the result and write it."""

    reason: str = ""


@dataclass(frozen=True)
class Keep:
    """Leave the output. Its `stored` report is true of it and of the present input."""

    reason: str
    stored: Stored | None = None


@dataclass(frozen=True)
class Measure:
    """Leave the output, and score it against the present input."""

    reason: str


@dataclass(frozen=True)
class Verify:
    """Find out whether the output is ours.

    It is if its scores are those of its `stored` report, or if recomputing the result gives the
    same bytes. If so, it gets a new report. If not, it fails if we were to `update` it, and is
    otherwise measured.
    """

    reason: str
    stored: Stored | None
    update: bool


@dataclass(frozen=True)
class Refuse:
    reason: str


Plan = Make | Keep | Measure | Verify | Refuse


def decide(found: Found, mode: Mode, *, judged: bool, remedy: str) -> Plan:
    """`judged` is whether anything needs the figures. `remedy` is for a file that exists."""
    if not mode.resumes:
        refused = mode is Mode.NEW and found.existing
        return Refuse(f"{found.existing} already exists; {remedy}") if refused else Make()
    if found.other_input:
        return Refuse(
            f"{found.path} would take the place of the result of {found.other_input}; "
            "write it somewhere else, or replace that with --force alone"
        )
    if found.output is Output.MISSING:
        plan: Plan = Make("it is missing" if mode is Mode.UPDATE else "")
    else:
        plan = _updating(found) if mode is Mode.UPDATE else _skipping(found, judged)
    return not_ours(found.foreign) if found.foreign and isinstance(plan, Make) else plan


def _skipping(found: Found, judged: bool) -> Plan:
    reason = f"{found.path} exists"
    if found.output is Output.REPORTED and not found.input_changed:
        return Keep(reason, found.stored)
    if found.output is Output.UNPROVEN and not found.foreign and (judged or found.stored):
        return Verify(reason, found.stored, update=False)
    return Measure(reason) if judged else Keep(reason)


def _updating(found: Found) -> Plan:
    stale = found.outdated or ("its input has changed" if found.input_changed else None)
    match found.output:
        case Output.REPORTED:
            return Make(stale) if stale else Keep(f"{found.path} is up to date", found.stored)
        case Output.SUPERSEDED:
            return Make("the last run was stopped before it was replaced")
        case Output.EDITED if not stale:
            return not_ours(found.path)
    lost = "its report is missing or damaged, so it must come out the same"
    # The scores of an edited output prove nothing, since its metadata may be what was edited.
    stored = None if found.output is Output.EDITED else found.stored
    return Verify(stale or lost, stored, update=True)


def not_ours(path: str) -> Refuse:
    return Refuse(
        f"{path} already exists; no report shows that it is this result's, unchanged, so "
        "move or delete it, or run again with --force alone"
    )
