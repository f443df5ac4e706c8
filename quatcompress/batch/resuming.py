"""Deciding, before any work, whether each job is to be done, skipped or refused."""

import os
import re
from collections.abc import Collection
from functools import lru_cache
from typing import Literal, NamedTuple

from ..errors import QuatcompressError
from ..runtime.output_files import AlreadyExists
from ..solvers.table import CORRECTED_IN
from .outcome import Record
from .overwriting import Guard
from .planning import Job
from .stored_reports import describes_factors, describes_output, is_damaged_report, read_report
from .tasks.base import Task

_NOT_OURS = "no report shows that it is this result's, so move it, or run again with --force alone"


class Decision(NamedTuple):
    action: Literal["make", "verify", "skip", "fail"]
    """To verify is to make it again, and to keep the output that is there unless it is the same."""
    reason: str = ""
    own: Collection[str] = ()  # the roles whose files this tool wrote, and so may replace
    figures: Record | None = None  # of a result that is skipped, but for its long history


class Decider:
    def __init__(
        self,
        guard: Guard,
        task: Task,
        resuming: Literal["skip", "update"] | None,
        remedy: str | None,
    ) -> None:
        """`remedy` is for an output that exists, if the run does not resume."""
        self._guard, self._task, self._resuming, self._remedy = guard, task, resuming, remedy
        self._digest = lru_cache(maxsize=1)(task.reading.digest)  # an input's jobs come together

    def __call__(self, job: Job) -> Decision:
        try:
            self._guard.check_input(job)
            decision = self._resumed(job) if self._resuming else Decision("make")
            if decision.action == "make":
                self._guard.check_outputs(job, decision.own)
        except AlreadyExists as error:
            if self._resuming and (again := self._resumed(job)) != decision:
                return self(job) if again.action != "skip" else again  # a run beside ours wrote it
            return Decision("fail", self.explain(error))
        except QuatcompressError as error:
            return Decision("fail", str(error))
        return decision

    def explain(self, error: AlreadyExists) -> str:
        remedy = _NOT_OURS if self._resuming else self._remedy
        return str(AlreadyExists(error.path, remedy) if remedy else error)

    def _resumed(self, job: Job) -> Decision:
        report, output = read_report(job), job.files.get("output", "")
        own = _own_roles(job, report)
        if not os.path.isfile(output):
            return Decision("make", "it is missing" if self._resuming == "update" else "", own)
        if report and not describes_output(report, job):
            if self._resuming == "skip":
                report = None
            elif "output_hash" in report or report["bytes"] != os.path.getsize(output):
                return Decision("fail", self.explain(AlreadyExists(output)))
        figures = report and report | {"history": None}
        if self._resuming == "skip":
            return Decision("skip", f"{output} exists", own, figures)
        if not report:
            return Decision(
                "verify", "its report is missing or damaged, so it must come out the same", own
            )
        if reason := self._why_out_of_date(job, report):
            return Decision("make", reason, {*own, "output"})
        return Decision("skip", f"{output} is up to date", own, figures)

    def _why_out_of_date(self, job: Job, report: Record) -> str | None:
        stored, settings = report.get("settings"), self._task.settings_of(job)
        if not isinstance(stored, dict) or "input_hash" not in report:
            return "its report does not say how it was made"
        if differing := [n for n in {**settings, **stored} if settings.get(n) != stored.get(n)]:
            return f"its settings differ: {', '.join(differing)}"
        corrected = CORRECTED_IN.get(settings.get("method", ""))
        outdated = _version_numbers(report.get("version")) < _version_numbers(corrected)
        if outdated and settings.get("svd") != "full":  # the literal methods were always right
            return f"its method was corrected in {corrected}"
        if report["input_hash"] != self._digest(job.name):
            return "its input has changed"
        if "factors" in job.files and not describes_factors(report, job):
            return "its factors are missing, or are not those that it had"
        return None


def _version_numbers(version: object) -> list[int]:
    """In an order that sorts releases. With no version there are none, which sorts first."""
    return [int(part) for part in re.findall(r"\d{1,9}", str(version))]


def _own_roles(job: Job, report: Record | None) -> set[str]:
    """Besides the output. An interrupted run can leave these behind without it."""
    if not report:
        damaged = os.path.isfile(job.files.get("report", "")) and is_damaged_report(job)
        return {"report"} if damaged else set()
    return {"report", "factors"} if describes_factors(report, job) else {"report"}
