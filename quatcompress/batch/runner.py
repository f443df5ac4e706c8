"""The one runner behind every command that takes folders: find, plan, run, store."""

import os
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, nullcontext
from functools import partial
from itertools import chain, cycle
from pathlib import Path
from typing import Literal, NamedTuple

from ..errors import QuatcompressError
from ..runtime import output_files, signals
from ..runtime.input_files import read_source
from ..runtime.progress import Progress
from ..runtime.resources import available_cores
from ..runtime.threads import ThreadPool
from .finding import STREAM, Wanted, find_inputs
from .finishing import Finished, Finisher
from .outcome import Outcome
from .overwriting import Guard
from .planning import Job, Naming, RunReport, plan, refuse_shared_outputs
from .resuming import Decider, Decision
from .stored_reports import read_report
from .tasks.base import Request, Task, Work, attempt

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
        self._finisher = Finisher(self._guard, self._decide, batch.preserve, batch.as_json)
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
        return [self._finisher.settled(job, decision, None) for job, decision in known]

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
                finished.append(self._finisher.stored(job, decision, outcome))
            else:
                finished.append(self._finisher.settled(job, decision, outcome))
        return finished


def _for_cluster(work: Work) -> tuple[Task, bytes]:
    return work.task.portable(), read_input(work.name)


def read_input(name: str) -> bytes:
    if name != STREAM:
        return read_source(name)
    if sys.stdin.isatty():
        raise QuatcompressError("standard input is a terminal; pipe a file in, or give its name")
    return sys.stdin.buffer.read()
