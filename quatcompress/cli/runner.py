"""The one runner behind approximate, encode and decode: find, plan, run, store, report."""

import math
import os
import sys
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TextIO

import click

from ..errors import QuatcompressError
from ..imaging import storage
from ..imaging.sources import read_source
from . import terminal
from .finding import STREAM, Wanted, find_inputs
from .outcome import Outcome, Record, failed, skipped
from .planning import Guard, Job, Naming, plan
from .tasks import Task, attempt

Describe = Callable[[Record], Iterable[tuple[str, str]]]


@dataclass(frozen=True)
class Batch:
    """The options that the three commands share."""

    inputs: Sequence[str]
    output: str | None
    out_dir: str | None
    recursive: bool
    force: bool
    skip_existing: bool
    dry_run: bool
    jobs: int | None
    scheduler: str | None
    max_pixels: int
    strip: bool
    as_json: bool
    quiet: bool

    @property
    def single(self) -> bool:
        return len(self.inputs) == 1 and (
            self.inputs[0] == STREAM or not os.path.isdir(self.inputs[0])
        )


def run(batch: Batch, task: Task, wanted: Wanted, naming: Naming, describe: Describe) -> int:
    """Returns the exit code."""
    _check_usage(batch, naming)
    if batch.out_dir:
        storage.check_folder(Path(batch.out_dir))
    inputs = find_inputs(batch.inputs, wanted, recursive=batch.recursive, out_dir=batch.out_dir)
    jobs = plan(inputs, naming, batch.out_dir)
    guard = Guard(
        [job.name for job in jobs],
        force=batch.force,
        skip_existing=batch.skip_existing,
        makes_folders=batch.out_dir is not None,
    )
    settled = [(job, objection) for job in jobs if (objection := guard.objection(job))]
    refused = {job.name for job, _ in settled}
    to_run = [job for job in jobs if job.name not in refused]
    if batch.dry_run:
        return _show_plan(batch, to_run, settled)

    tally = _Tally()
    with (
        closing(_outcomes(batch, task, to_run)) as outcomes,
        terminal.progress_bar(len(to_run), show=not batch.quiet and not batch.single) as advance,
    ):
        for index, (job, outcome) in enumerate(chain(settled, outcomes)):
            record = _stored(job, outcome, guard)
            tally.add(record)
            advance(partial(_report, batch, record, describe), index >= len(settled))
    for failure in tally.failures:
        terminal.error(failure)
    if not (batch.single or batch.quiet):
        tally.show(sys.stderr if batch.as_json else sys.stdout)
    return 1 if tally.failures else 0


def _check_usage(batch: Batch, naming: Naming) -> None:
    named = [f"--{role}" for role, path in naming.explicit.items() if path is not None]
    streaming = batch.output == STREAM
    faults = [
        (
            named and not batch.single,
            f"{' and '.join(named)} can name one file only; for several inputs use --out-dir",
        ),
        (
            "" in naming.explicit.values() or batch.out_dir == "",
            "an output name is empty; give a name",
        ),
        (batch.output and batch.out_dir, "--output and --out-dir both place the output; give one"),
        (batch.force and batch.skip_existing, "--force and --skip-existing contradict; give one"),
        (STREAM in batch.inputs and not batch.single, "standard input (-) must be the only input"),
        (
            STREAM in batch.inputs and not batch.output,
            "standard input has no name; add -o PATH or -o -",
        ),
        (streaming and sys.__stdout__ is None, "standard output is closed; use -o PATH"),
        (streaming and batch.as_json, "--json and -o - both need standard output; give one"),
        (
            streaming and sys.stdout.isatty(),
            "binary is not written to a terminal; redirect it, or use -o PATH",
        ),
        (
            any(path == STREAM for role, path in naming.explicit.items() if role != "output"),
            "only the image can go to standard output; give a file name, or use --json",
        ),
    ]
    for fault, message in faults:
        if fault:
            raise click.UsageError(message, click.get_current_context())


def read_input(name: str) -> bytes:
    if name != STREAM:
        return read_source(name)
    if sys.stdin.isatty():
        raise QuatcompressError("standard input is a terminal; pipe a file in, or give its name")
    return sys.stdin.buffer.read()


def _outcomes(
    batch: Batch, task: Task, jobs: Sequence[Job]
) -> Generator[tuple[Job, Outcome], None, None]:
    if not jobs:
        return
    if batch.scheduler:
        from .cluster import run_on_cluster

        yield from run_on_cluster(
            task, jobs, batch.scheduler, batch.jobs, lambda job: read_input(job.name)
        )
    elif batch.single:
        source = read_input(STREAM) if jobs[0].name == STREAM else jobs[0].name
        yield jobs[0], terminal.watched(partial(attempt, task, source), show=not batch.quiet)
    else:
        from .workers import available_cores, run_locally

        yield from run_locally(task, jobs, batch.jobs or available_cores(), batch.max_pixels)


def _stored(job: Job, outcome: Outcome, guard: Guard) -> Record:
    """Write a finished job's files, and give its complete record."""
    if outcome.record["status"] != "ok":
        return {"input": job.name, **outcome.record}
    record = {"input": job.name, "output": job.paths["output"], **job.paths, **outcome.record}
    files = dict(outcome.files)
    if "report" in job.paths:
        files["report"] = terminal.to_json(record, indent=1).encode() + b"\n"
    try:
        guard.store(job, files)
    except QuatcompressError as error:
        return {"input": job.name, **failed(str(error)).record}
    if job.paths["output"] == STREAM:
        sys.stdout.buffer.write(files["output"])
        sys.stdout.buffer.flush()
    return record


def _report(batch: Batch, record: Record, describe: Describe) -> None:
    stream = sys.stderr if batch.output == STREAM else sys.stdout
    for message in record.get("warnings", ()):
        terminal.warning(f"{record['input']}: {message}")
    if batch.as_json:
        terminal.print_json(record)
    elif batch.single and not batch.quiet:
        if record["status"] == "ok":
            terminal.summary(f"{record['input']} -> {record['output']}", describe(record), stream)
        elif record["status"] == "skipped":
            terminal.line(f"{record['input']}: skipped, as {record['message']}", stream)


def _show_plan(batch: Batch, to_run: Sequence[Job], settled: Sequence[tuple[Job, Outcome]]) -> int:
    planned = [(job, skipped("dry run", dry_run=True)) for job in to_run]
    for job, (record, _) in [*planned, *settled]:
        if batch.as_json:
            terminal.print_json({"input": job.name, **job.paths, **record})
        else:
            verb = "fail" if record["status"] == "failed" else "skip"
            note = "" if "dry_run" in record else f" (would {verb}: {record['message']})"
            terminal.line(f"{job.name} -> {job.paths['output']}{note}")
    return int(any(outcome.record["status"] == "failed" for _, outcome in settled))


class _Tally:
    """Running totals; no record is kept, so memory does not grow with the number of files."""

    def __init__(self) -> None:
        self.failures: list[str] = []
        self._counts: Counter[str] = Counter()
        self._psnr_sum = 0.0

    def add(self, record: Record) -> None:
        self._counts[record["status"]] += 1
        if record["status"] == "failed":
            self.failures.append(f"{record['input']}: {record['message']}")
        elif record["status"] == "ok":
            self._counts.update(before=record["input_bytes"], after=record["bytes"])
            if "psnr" in record:
                finite = math.isfinite(record["psnr"])
                self._counts["measured" if finite else "exact"] += 1
                self._psnr_sum += record["psnr"] if finite else 0

    def show(self, stream: TextIO) -> None:
        counts, rows = self._counts, []
        if counts["ok"]:
            rows.append(("size", terminal.size_change(counts["before"], counts["after"])))
        if counts["measured"]:
            besides = f", besides {counts['exact']} exact" if counts["exact"] else ""
            rows.append(
                ("mean PSNR", terminal.decibels(self._psnr_sum / counts["measured"]) + besides)
            )
        terminal.summary(
            f"{counts['ok']} done, {counts['skipped']} skipped, {counts['failed']} failed",
            rows,
            stream,
        )
