"""The two ends of a job: planning it from what is on disk, and storing what came of it."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

from ..errors import QuatcompressError
from ..reports.outcome import Declined, Done, Failed, Finished, Job, Kept, Outcome
from ..reports.serialising import to_json
from ..runtime.input_files import digest_of
from ..runtime.output_files import STREAM, AlreadyExists
from .messages import explain
from .overwriting import Guard
from .resuming import Found, Keep, Make, Mode, Plan, Refuse, Verify, decide, not_ours
from .surveying import read_report, survey
from .tasks.base import Task


@dataclass(kw_only=True)
class Jobs:
    task: Task
    guard: Guard
    mode: Mode
    remedy: str  # for an output that exists, if the run does not resume
    judged: bool  # whether anything needs a skipped result's figures
    with_history: bool  # and its history too
    preserve: bool

    def __post_init__(self) -> None:
        self._digest = lru_cache(maxsize=1)(
            self.task.reading.digest
        )  # an input's jobs are in a row

    def plan(self, job: Job) -> Plan:
        try:
            self.guard.check_input(job)
            plan = self._decide(self._survey(job))
            if isinstance(plan, Make):
                self.guard.check_writable(job)
        except QuatcompressError as error:
            return Refuse(explain(error))
        if isinstance(plan, Keep | Verify) and plan.stored and self.with_history:
            # A large folder's histories would fill the memory, so each is read again in its turn.
            return replace(plan, stored=plan.stored.without_history())
        return plan

    def is_incomplete(self, plan: Keep) -> bool:
        """Whether the output has to be measured all the same."""
        return (
            self.judged and plan.stored is not None and self.task.lacks_a_figure(plan.stored.report)
        )

    def with_its_history(self, job: Job, plan: Plan) -> Plan:
        if not (isinstance(plan, Keep | Verify) and plan.stored and self.with_history):
            return plan
        found = read_report(job, self.task.kind, with_history=True)
        same = found and found[1].provenance == plan.stored.provenance
        return replace(plan, stored=found[1]) if found and same else plan

    def finish(self, job: Job, plan: Plan, outcome: Outcome | None) -> Finished:
        """`outcome` is what the task made of the job, if it was needed."""
        match plan, outcome:
            case Refuse(reason), _:
                outcome = Failed(reason)
            case _, Done() as done:
                made = (*done.files, "report")  # a method that failed has no picture
                job = job._replace(paths={r: path for r, path in job.paths.items() if r in made})
                outcome = self._store(job, plan, done)
            case Make(), Declined(message) if job.output == STREAM:
                # A redirection has by now made a file, which would pass for a result.
                remedy = "keep the input, or leave out --skip-if-larger"
                outcome = Failed(f"nothing was written, as {message}; {remedy}")
            case Verify(update=True), Kept():
                outcome = Failed(not_ours(job.output).reason)
            case Keep() as keep, None | Failed() if not self.is_incomplete(keep):
                plan = self.with_its_history(job, plan)
                outcome = Kept(plan.reason, *(getattr(plan, "stored", None) or ()))
            case Make() | Verify(update=True), _:
                pass
            case _, Failed(message):
                outcome = Kept(plan.reason, trouble=message)
        if self.mode is Mode.UPDATE and isinstance(outcome, Done | Kept | Declined):
            with suppress(OSError, QuatcompressError):
                self._retire(job, outcome)
        return Finished(job, outcome or Kept(plan.reason))

    def _retire(self, job: Job, outcome: Done | Kept | Declined) -> None:
        """Remove our earlier output of this input, if it has another name or is now out of date."""
        for old in job.former, job if isinstance(outcome, Declined) else None:
            if old is None or not os.path.isfile(old.output):
                continue
            found = self._survey(old)
            paths = found.ours if found.same_input and old.output in found.ours else set()
            if not paths and not isinstance(outcome, Declined) and not found.stored:
                paths = {old.output} if digest_of(old.output) == digest_of(job.output) else set()
            for path in sorted(paths):
                self.guard.remove(path)

    def _survey(self, job: Job) -> Found:
        def input_hash() -> str | None:
            readable = self.mode.resumes and os.path.isfile(job.name)
            return self._digest(job.name) if readable else None

        return survey(job, self.task, input_hash, with_history=self.with_history)

    def _decide(self, found: Found) -> Plan:
        return decide(found, self.mode, judged=self.judged, remedy=self.remedy)

    def _store(self, job: Job, plan: Plan, done: Done, tries: int = 2) -> Outcome:
        """The disk is surveyed again, since a user or another run may have changed it by now."""
        record = done.provenance
        try:
            found = survey(job, self.task, lambda: record.input_hash if record else None)
            old = {path: digest_of(path) for path in job.files.values() if os.path.isfile(path)}
            new = {
                job.files[role]: digest_of(done.files[role])
                for role in job.files.keys() & done.files
            }
            now = self._decide(found)
            if isinstance(now, Refuse):
                return Failed(now.reason)
            skipping = self.mode is Mode.SKIP_EXISTING and not isinstance(now, Make)
            if isinstance(plan, Make) and (
                skipping or isinstance(now, Keep)
            ):  # another run made it
                same = old.get(job.output) == new.get(job.output)
                return (
                    Kept(now.reason, done.report, record, done.previews)
                    if same
                    else Kept(now.reason)
                )
            proved = {*new.values(), *((record and record.replaced_hashes) or ())}
            ours = found.ours | {path for path, digest in old.items() if digest in proved}
            replaced = [old[path] for path in sorted(ours & new.keys()) if old[path] != new[path]]
            record = record and replace(record, replaced_hashes=tuple(replaced) or None)
            stored, files = replace(done, files={}, provenance=record), dict(done.files)
            if "report" in job.paths:
                files["report"] = to_json(Finished(job, stored).fields(), indent=1).encode() + b"\n"
            self.guard.store(job, files, ours if self.mode.resumes else (), preserve=self.preserve)
        except AlreadyExists as error:
            if tries > 1:
                return self._store(job, plan, done, tries - 1)
            return Failed(not_ours(str(error.path)).reason)
        except QuatcompressError as error:
            return Failed(explain(error))
        return stored
