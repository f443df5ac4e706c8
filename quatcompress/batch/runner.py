"""The one runner behind approximate, encode and decode: find, plan, run, store."""

import os
import sys
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from functools import partial
from itertools import chain, cycle
from pathlib import Path
from typing import NamedTuple

from ..errors import QuatcompressError
from ..runtime import output_files
from ..runtime.input_files import read_source
from ..runtime.progress import Progress
from ..runtime.resources import available_cores
from ..runtime.threads import ThreadPool
from .finding import STREAM, Wanted, find_inputs
from .outcome import Outcome, Record, failed, to_json
from .overwriting import Guard
from .planning import Job, Naming, RunReport, plan, refuse_shared_outputs
from .tasks.base import Task, Work, attempt

Watch = Callable[[Callable[[Progress], list[Outcome]]], list[Outcome]]
"""Runs the work on a lone input, and gives it somewhere to report its progress."""


class Batch(NamedTuple):
    """The options that the three commands share."""

    inputs: Sequence[str]
    output: str | None
    out_dir: str | None
    recursive: bool
    force: bool
    skip_existing: bool
    dry_run: bool
    jobs: int | None
    threads: int | None
    scheduler: str | None
    max_pixels: int
    strip: bool
    preserve: bool
    summary: str | None
    as_json: bool
    quiet: bool
    html: str | None = None  # only approximate has it

    @property
    def single(self) -> bool:
        return len(self.inputs) == 1 and (
            self.inputs[0] == STREAM or not os.path.isdir(self.inputs[0])
        )


class Finished(NamedTuple):
    """A job whose files are stored, or that failed or was skipped, with its line of --json."""

    job: Job
    record: Record
    previews: Mapping[str, Record]


class BatchRun:
    """A batch, planned. Nothing is read or written until `finished` is drawn on."""

    def __init__(self, batch: Batch, wanted: Wanted, naming: Naming) -> None:
        if batch.out_dir:
            output_files.check_folder(Path(batch.out_dir))
        inputs = find_inputs(batch.inputs, wanted, recursive=batch.recursive, out_dir=batch.out_dir)
        self._batch = batch
        self._guard = Guard(
            [each.name for each in inputs],
            force=batch.force,
            skip_existing=batch.skip_existing,
            makes_folders=batch.out_dir is not None,
        )
        self.jobs: dict[str, list[tuple[Job, Outcome | None]]] = {}
        """By input: each of its jobs, and why that is not to be run, if it is not."""
        for job in plan(inputs, naming, batch.out_dir):
            self.jobs.setdefault(job.name, []).append((job, self._guard.objection(job)))
        self.settled = [name for name in self.jobs if not self._pending(name)]
        self.to_run = [name for name in self.jobs if self._pending(name)]

    def reserve(self, reports: Sequence[RunReport]) -> None:
        """Refuse now any report on the whole run that could not be written at its end."""
        jobs = [job for each in self.jobs.values() for job, _ in each]
        claims = [Job(report.option, {"output": report.path}) for report in reports]
        refuse_shared_outputs([*jobs, *claims] if reports else [])
        for report in reports:
            self._guard.check_report(report, self._batch.out_dir)

    def store_report(self, report: RunReport, data: bytes) -> None:
        self._guard.store_report(report, data)

    def _pending(self, name: str) -> list[Job]:
        return [job for job, objection in self.jobs[name] if objection is None]

    def finished(
        self, task: Task, watch: Watch, warn: Callable[[str], None]
    ) -> Generator[list[Finished], None, None]:
        """An input's jobs at a time: first of the settled inputs, and then of each as it ends."""
        yield from (self._finish(name, []) for name in self.settled)
        tasks = task.for_inputs([self._pending(name) for name in self.to_run])
        work = [Work(*each) for each in zip(self.to_run, tasks, strict=True)]
        with closing(self._outcomes(work, watch, warn)) as ended:
            yield from (self._finish(each.name, outcomes) for each, outcomes in ended)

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
                work, batch.scheduler, batch.jobs, threads, lambda each: read_input(each.name), warn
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
        return [self._stored(job, objection or next(made)) for job, objection in self.jobs[name]]

    def _stored(self, job: Job, outcome: Outcome) -> Finished:
        """Write a job's files, and complete its record."""
        if outcome.record["status"] == "skipped" and job.paths["output"] == STREAM:
            # A redirection has by now made a file, which would pass for a result.
            cause = f"nothing was written, as {outcome.record['message']}"
            outcome = failed(f"{cause}; keep the input, or leave out --skip-if-larger")
        if outcome.record["status"] != "ok":
            return Finished(job, job.identity | outcome.record, {})
        record = {"input": job.name, "output": job.paths["output"], **job.paths, **outcome.record}
        files = dict(outcome.files)
        if "report" in job.paths:
            files["report"] = to_json(record, indent=1).encode() + b"\n"
        try:
            self._guard.store(job, files, preserve=self._batch.preserve)
        except QuatcompressError as error:
            return Finished(job, job.identity | failed(str(error)).record, outcome.previews)
        return Finished(job, record, outcome.previews)


def read_input(name: str) -> bytes:
    if name != STREAM:
        return read_source(name)
    if sys.stdin.isatty():
        raise QuatcompressError("standard input is a terminal; pipe a file in, or give its name")
    return sys.stdin.buffer.read()
