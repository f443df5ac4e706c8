"""The one runner behind every command that takes folders: find, plan, run, store."""

import os
import sys
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing, nullcontext
from functools import partial
from itertools import chain, cycle
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ..errors import QuatcompressError
from ..runtime import output_files, signals
from ..runtime.input_files import read_source
from ..runtime.progress import Progress
from ..runtime.resources import available_cores
from ..runtime.threads import ThreadPool
from .finding import STREAM, Wanted, find_inputs
from .outcome import Outcome, Record, failed, skipped, to_json
from .overwriting import Guard
from .planning import Job, Naming, RunReport, plan, refuse_shared_outputs
from .resuming import Decider, Decision
from .stored_reports import read_report
from .tasks.base import Request, Task, Work, attempt

_ROLES = ("input", "output", "report", "factors")

Watch = Callable[[Callable[[Progress], list[Outcome]]], list[Outcome]]
"""Runs the work on a lone input, and gives it somewhere to report its progress."""


class Batch(NamedTuple):
    """The options that the commands share."""

    inputs: Sequence[str]
    recursive: bool
    force: bool
    jobs: int | None
    threads: int | None
    scheduler: str | None
    max_pixels: int
    summary: str | None
    as_json: bool
    quiet: bool
    output: str | None = None  # the rest are not for every command
    out_dir: str | None = None
    skip_existing: bool = False
    dry_run: bool = False
    strip: bool = False
    preserve: bool = False
    html: str | None = None
    plot: str | None = None
    update: bool = False

    @property
    def resuming(self) -> Literal["skip", "update"] | None:
        return "update" if self.update else "skip" if self.skip_existing else None

    @property
    def single(self) -> bool:
        return len(self.inputs) == 1 and (
            self.inputs[0] == STREAM or not os.path.isdir(self.inputs[0])
        )


class Finished(NamedTuple):
    """A job whose files are stored, or that failed or was skipped, with its line of --json."""

    job: Job
    record: Record
    previews: Mapping[str, Any]


class BatchRun:
    """A batch, planned. Nothing is written until `finished` is drawn on."""

    def __init__(
        self, batch: Batch, task: Task, wanted: Wanted, naming: Naming, gated: bool
    ) -> None:
        if batch.out_dir:
            output_files.check_folder(Path(batch.out_dir))
        inputs = find_inputs(batch.inputs, wanted, recursive=batch.recursive, out_dir=batch.out_dir)
        self._batch, self._task = batch, task
        self._needs_figures = gated or batch.as_json or batch.summary or batch.html
        self._guard = Guard(
            [each.name for each in inputs],
            force=batch.force,
            resuming=bool(batch.resuming),
            makes_folders=batch.out_dir is not None,
        )
        resume = "--skip-existing or --update" if naming.reports else "--skip-existing"
        remedy = f"resume with {resume}, or replace it with --force"
        several = naming.is_sweep or not batch.single
        self._decide = Decider(self._guard, task, batch.resuming, remedy if several else None)
        self.jobs: dict[str, list[tuple[Job, Decision]]] = {}
        """By input: each of its jobs, and what is to be done about it."""
        for job in plan(inputs, naming, batch.out_dir):
            self.jobs.setdefault(job.name, []).append((job, self._decide(job)))
        busy = {
            name for name, jobs in self.jobs.items() if any(self._needs_task(d) for _, d in jobs)
        }
        self.settled = [name for name in self.jobs if name not in busy]
        self.to_run = [name for name in self.jobs if name in busy]

    def reserve(self, reports: Sequence[RunReport]) -> None:
        """Refuse now any report on the whole run that could not be written at its end."""
        jobs = [job for each in self.jobs.values() for job, _ in each]
        claims = [Job(report.option, {"output": report.path}) for report in reports]
        refuse_shared_outputs([*jobs, *claims] if reports else [])
        for report in reports:
            self._guard.check_report(report, self._batch.out_dir)

    def store_report(self, report: RunReport, data: bytes) -> None:
        self._guard.store_report(report, data)

    def finished(
        self, watch: Watch, warn: Callable[[str], None], keep: Callable[[list[Finished]], None]
    ) -> Generator[list[Finished], None, None]:
        """An input's jobs at a time: first of the settled inputs, and then of each as it ends.

        No signal comes between storing an input's files and the call of `keep`.
        """
        for name in self.settled:
            keep(finished := self._finish(name, []))
            yield finished
        tasks = self._task.for_inputs([self._requests(name) for name in self.to_run])
        work = [Work(*each) for each in zip(self.to_run, tasks, strict=True)]
        with closing(self._outcomes(work, watch, warn)) as ended:
            for (name, _), outcomes in ended:
                with nullcontext() if self._batch.output == STREAM else signals.deferred():
                    keep(finished := self._finish(name, outcomes))
                yield finished

    def already_known(self, name: str) -> list[Finished]:
        """The jobs of an input whose turn never came, as far as they needed no work."""
        known = ((job, d) for job, d in self.jobs[name] if d.action == "fail" or d.figures)
        return [self._settled(job, decision, None) for job, decision in known]

    def _needs_task(self, decision: Decision) -> bool:
        if decision.action != "skip":
            return decision.action != "fail"
        return bool(self._batch.html if decision.figures else self._needs_figures)

    def _requests(self, name: str) -> list[Request]:
        return [
            Request(job.rank)
            if decision.action == "make"
            else Request(job.rank, job.paths["output"], decision.figures and read_report(job))
            for job, decision in self.jobs[name]
            if self._needs_task(decision)
        ]

    def _outcomes(
        self, work: Sequence[Work], watch: Watch, warn: Callable[[str], None]
    ) -> Generator[tuple[Work, list[Outcome]], None, None]:
        batch = self._batch
        if not work:
            return
        if batch.scheduler:
            from .cluster import run_on_cluster

            threads = batch.threads or 1
            yield from run_on_cluster(
                work, batch.scheduler, batch.jobs, threads, _for_cluster, warn
            )
        elif batch.single:
            name, task = work[0]
            source = read_input(STREAM) if name == STREAM else name
            pool_for = partial(ThreadPool.of, batch.threads)
            yield work[0], watch(lambda progress: attempt(task, source, pool_for(progress)))
        else:
            from .workers import run_locally

            cores = batch.threads or available_cores()
            yield from run_locally(work, batch.jobs or cores, cores, batch.max_pixels)

    def _finish(self, name: str, outcomes: list[Outcome]) -> list[Finished]:
        made = chain(outcomes, cycle(outcomes[-1:]))  # a failure stands for all that follow it
        finished = []
        for job, decision in self.jobs[name]:
            outcome = next(made) if self._needs_task(decision) else None
            if outcome and (decision.action == "make" or outcome.files):
                finished.append(self._stored(job, decision, outcome))
            else:
                finished.append(self._settled(job, decision, outcome))
        return finished

    def _settled(self, job: Job, decision: Decision, outcome: Outcome | None) -> Finished:
        """A job that writes nothing. Any `outcome` is what its task made of the stored output."""
        found = outcome.record if outcome else {}
        if decision.action == "fail":
            return Finished(job, job.identity | failed(decision.reason).record, {})
        if decision.action == "verify":
            not_ours = self._decide.explain(output_files.AlreadyExists(job.paths["output"]))
            return Finished(job, job.identity | failed(found.get("message", not_ours)).record, {})
        figures = decision.figures or found
        if decision.figures and self._batch.as_json:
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

    def _stored(self, job: Job, decision: Decision, outcome: Outcome) -> Finished:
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
            self._guard.store(job, files, own, preserve=self._batch.preserve)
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
            return self._stored(job, now, outcome)
        if now.action != "skip":
            return self._settled(job, Decision("fail", self._decide.explain(error)), None)
        same = read_source(job.paths["output"]) == outcome.files["output"]
        return self._settled(job, now, outcome if same else None)


def _for_cluster(work: Work) -> tuple[Task, bytes]:
    return work.task.portable(), read_input(work.name)


def read_input(name: str) -> bytes:
    if name != STREAM:
        return read_source(name)
    if sys.stdin.isatty():
        raise QuatcompressError("standard input is a terminal; pipe a file in, or give its name")
    return sys.stdin.buffer.read()
