"""A batch as the command line sees it: its usage checked, and its records shown."""

import math
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import TextIO

import click

from ..batch.finding import STREAM, Wanted
from ..batch.outcome import Outcome, Record, skipped
from ..batch.planning import Job, Naming
from ..batch.runner import Batch, Run
from ..batch.tasks import Approximate, Task
from ..codec.kernels import choice
from ..runtime import blas
from . import terminal

_LARGE_JOB = 2_000_000  # pixels

Describe = Callable[[Record], Iterable[tuple[str, str]]]


def run(batch: Batch, task: Task, wanted: Wanted, naming: Naming, describe: Describe) -> int:
    """Returns the exit code."""
    _check_usage(batch, naming)
    choice.chosen()  # a bad setting is one error, and not one for each file
    if not (isinstance(task, Approximate) and task.settings.svd == "full"):
        blas.limit_for_good()
    planned = Run(batch, wanted, naming)
    if batch.dry_run:
        return _show_plan(batch, planned.to_run, planned.settled)

    tally, shown = _Tally(), not batch.quiet
    with (
        closing(planned.records(task, partial(terminal.watched, show=shown))) as records,
        terminal.progress_bar(len(planned.to_run), show=shown and not batch.single) as advance,
    ):
        for index, record in enumerate(records):
            tally.add(record)
            advance(partial(_report, batch, record, describe), index >= len(planned.settled))
    if (
        shown
        and not isinstance(task, Approximate)
        and not batch.scheduler
        and tally.pixels >= _LARGE_JOB
    ):
        _hint_at_kernels()
    for failure in tally.failures:
        terminal.error(failure)
    if not (batch.single or batch.quiet):
        tally.show(sys.stderr if batch.as_json else sys.stdout)
    return 1 if tally.failures else 0


def _hint_at_kernels() -> None:
    if choice.chosen() == choice.NUMPY:
        remedy = "reinstall with a C compiler at hand"
        if len(choice.available()) > 1:
            remedy = f"unset {choice.VARIABLE}"
        terminal.line(f"hint: this ran on NumPy; {remedy} to go several times faster", sys.stderr)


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
        self.pixels = 0

    def add(self, record: Record) -> None:
        self._counts[record["status"]] += 1
        if record["status"] == "failed":
            self.failures.append(f"{record['input']}: {record['message']}")
        elif record["status"] == "ok":
            self.pixels += record["width"] * record["height"]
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
