"""The one runner behind every command that takes folders: find, plan, run, store."""

import os
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, cycle
from pathlib import Path

from ..errors import QuatcompressError
from ..imaging.read_options import ReadOptions
from ..reports.outcome import Finished, Job, Outcome
from ..runtime import output_files, signals
from ..runtime.input_files import read_source
from ..runtime.output_files import STREAM
from ..runtime.progress import Progress
from ..runtime.resources import available_cores
from ..runtime.threads import ThreadPool
from .finding import Wanted, find_inputs
from .jobs import Jobs
from .overwriting import Guard
from .planning import Naming, RunReport, plan, refuse_shared_outputs
from .resuming import Keep, Mode, Plan, Refuse
from .tasks.base import Request, Task, Work, attempt
from .tasks.reading import Reading

Watch = Callable[[Callable[[Progress], list[Outcome]]], list[Outcome]]
"""Runs the work on a lone input, and gives it somewhere to report its progress."""


@dataclass(frozen=True, kw_only=True)
class Batch:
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
    also_read: Sequence[str] = ()  # files besides the inputs, which are never overwritten either

    @property
    def mode(self) -> Mode:
        if self.update or self.skip_existing:
            return Mode.UPDATE if self.update else Mode.SKIP_EXISTING
        return Mode.FORCE if self.force else Mode.NEW

    def reading(self, options: ReadOptions) -> Reading:
        return Reading(options._replace(max_pixels=self.max_pixels), self.strip)

    @property
    def single(self) -> bool:
        """Whether there is one input, which is no folder."""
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
        names = [*(each.name for each in inputs), *batch.also_read]
        self.guard = Guard(names, batch.mode, makes_folders=batch.out_dir is not None)
        several = naming.suffixes and (naming.is_sweep or not batch.single)
        remedy = "resume with --skip-existing or --update" if several else "choose another name"
        self._ends = Jobs(
            task=task,
            guard=self.guard,
            mode=batch.mode,
            remedy=naming.remedy or f"{remedy}, or replace it with --force",
            judged=bool(gated or batch.as_json or batch.summary or batch.html),
            with_history=bool(batch.as_json or batch.html),
            preserve=batch.preserve,
        )
        self.jobs: dict[str, list[tuple[Job, Plan]]] = {}
        """By input: each of its jobs, and what is to be done about it."""
        for job in plan(inputs, naming, batch.out_dir):
            self.jobs.setdefault(job.name, []).append((job, self._ends.plan(job)))
        busy = {n for n, jobs in self.jobs.items() if any(self._needs_task(p) for _, p in jobs)}
        self.settled = [name for name in self.jobs if name not in busy]
        self.to_run = [name for name in self.jobs if name in busy]

    def reserve(self, reports: Sequence[RunReport]) -> None:
        """Refuse now any report on the whole run that could not be written at its end."""
        jobs = [job for each in self.jobs.values() for job, _ in each]
        claims = [Job(report.option, {"output": report.path}) for report in reports]
        refuse_shared_outputs([*jobs, *claims] if reports else [])
        for report in reports:
            self.guard.check_report(report, self._batch.out_dir)

    def finished(
        self, watch: Watch, warn: Callable[[str], None], keep: Callable[[list[Finished]], None]
    ) -> Generator[list[Finished], None, None]:
        """Yields each input's jobs: first those that need no work, and then each as it ends.

        No signal comes between storing an input's files and the call of `keep`.
        """
        for name in self.settled:
            keep(finished := self._finish(name, []))
            yield finished
        work = [Work(*each) for each in zip(self.to_run, self._tasks(), strict=True)]
        with closing(self._outcomes(work, watch, warn)) as ended:
            for (name, _), outcomes in ended:
                with nullcontext() if self._batch.output == STREAM else signals.deferred():
                    keep(finished := self._finish(name, outcomes))
                yield finished

    def already_known(self, name: str) -> list[Finished]:
        """The jobs of an input whose turn never came, as far as they needed no work."""
        known = ((job, plan) for job, plan in self.jobs[name] if isinstance(plan, Keep | Refuse))
        return [self._ends.finish(job, plan, None) for job, plan in known]

    def _needs_task(self, plan: Plan) -> bool:
        if isinstance(plan, Keep):
            return bool(self._batch.html) or self._ends.is_incomplete(plan)
        return not isinstance(plan, Refuse)

    def _tasks(self) -> list[Task]:
        """For each input that is to run, its task, with its share of any page."""
        tasks = [replace(self._task, requests=self._requests(name)) for name in self.to_run]
        if self._batch.html is None:
            return tasks
        from ..approximation.previews import pixel_budgets

        budgets = pixel_budgets([task.pictures() for task in tasks])
        return [replace(t, page_budget=b) for t, b in zip(tasks, budgets, strict=True)]

    def _requests(self, name: str) -> tuple[Request, ...]:
        return tuple(
            Request.of(job, self._ends.with_its_history(job, plan))
            for job, plan in self.jobs[name]
            if self._needs_task(plan)
        )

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
            variable = self._task.reading.options.variable
            yield from run_locally(work, batch.jobs or cores, cores, batch.max_pixels, variable)

    def _finish(self, name: str, outcomes: list[Outcome]) -> list[Finished]:
        made = chain(outcomes, cycle(outcomes[-1:]))  # a failure stands for all that follow it
        return [
            self._ends.finish(job, plan, next(made) if self._needs_task(plan) else None)
            for job, plan in self.jobs[name]
        ]


def _for_cluster(work: Work) -> tuple[Task, bytes]:
    return work.task.portable(), read_input(work.name)


def read_input(name: str) -> bytes:
    if name != STREAM:
        return read_source(name)
    if sys.stdin.isatty():
        raise QuatcompressError("standard input is a terminal; pipe a file in, or give its name")
    return sys.stdin.buffer.read()
