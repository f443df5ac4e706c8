"""The end of one job: storing its files, if it has any, and completing its record."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..errors import QuatcompressError
from ..runtime import output_files
from ..runtime.input_files import read_source
from .finding import STREAM
from .outcome import Outcome, Record, failed, skipped, to_json
from .overwriting import Guard
from .planning import Job
from .resuming import Decider, Decision
from .stored_reports import read_report

_ROLES = ("input", "output", "report", "factors")


class Finished(NamedTuple):
    """A job whose files are stored, or that failed or was skipped, with its line of --json."""

    job: Job
    record: Record
    previews: Mapping[str, Any]


class Finisher:
    def __init__(self, guard: Guard, decide: Decider, preserve: bool, with_history: bool) -> None:
        self._guard, self._decide = guard, decide
        self._preserve, self._with_history = preserve, with_history

    def settled(self, job: Job, decision: Decision, outcome: Outcome | None) -> Finished:
        """A job that writes nothing. Any `outcome` is what its task made of the stored output."""
        found = outcome.record if outcome else {}
        if decision.action == "fail":
            return Finished(job, job.identity | failed(decision.reason).record, {})
        if decision.action == "verify":
            not_ours = self._decide.explain(output_files.AlreadyExists(job.paths["output"]))
            return Finished(job, job.identity | failed(found.get("message", not_ours)).record, {})
        figures = decision.figures or found
        if decision.figures and self._with_history:
            figures = read_report(job) or figures
        if figures.get("status") == "failed":
            figures = {
                "warnings": [f"{job.paths['output']} could not be measured: {found['message']}"]
            }
        paths = {"output": job.paths["output"]} | {
            r: p for r, p in job.paths.items() if r in figures
        }
        record = job.identity | paths | {n: v for n, v in figures.items() if n not in _ROLES}
        return Finished(
            job, record | skipped(decision.reason).record, outcome.previews if outcome else {}
        )

    def stored(self, job: Job, decision: Decision, outcome: Outcome) -> Finished:
        """Write a job's files, and complete its record."""
        if outcome.record["status"] == "skipped" and job.paths["output"] == STREAM:
            # A redirection has by now made a file, which would pass for a result.
            cause = f"nothing was written, as {outcome.record['message']}"
            outcome = failed(f"{cause}; keep the input, or leave out --skip-if-larger")
        if outcome.record["status"] != "ok":
            return Finished(job, job.identity | outcome.record, {})
        own = set(decision.own)
        if decision.action != "make":  # it came out as the stored output, which is thus ours
            own.add("output")
            others = {r for r, path in job.files.items() if r not in own and os.path.isfile(path)}
            job = job._replace(paths={r: path for r, path in job.paths.items() if r not in others})
        record = {"input": job.name, **dict(reversed(job.paths.items())), **outcome.record}
        files = dict(outcome.files)
        if "report" in job.paths:
            files["report"] = to_json(record, indent=1).encode() + b"\n"
        try:
            self._guard.store(job, files, own, preserve=self._preserve)
        except output_files.AlreadyExists as error:
            return self._after_losing_a_race(job, decision, outcome, error)
        except QuatcompressError as error:
            return Finished(job, job.identity | failed(str(error)).record, outcome.previews)
        return Finished(job, record, outcome.previews)

    def _after_losing_a_race(
        self, job: Job, decision: Decision, outcome: Outcome, error: output_files.AlreadyExists
    ) -> Finished:
        """Another run has written one of the job's files since it was planned."""
        now = self._decide(job)
        if now.action == "make" and now != decision:
            return self.stored(job, now, outcome)
        if now.action != "skip":
            return self.settled(job, Decision("fail", self._decide.explain(error)), None)
        same = read_source(job.paths["output"]) == outcome.files["output"]
        return self.settled(job, now, outcome if same else None)
