"""A batch as the command line sees it: run, with its records shown."""

import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import TextIO

from ..batch.finding import STREAM, Wanted
from ..batch.gates import Gates
from ..batch.outcome import Record, skipped
from ..batch.planning import Naming
from ..batch.runner import Batch, BatchRun, Finished
from ..batch.tasks.base import Task
from . import results_table, terminal, usage
from .run_reports import RunReports
from .tally import Tally

_LARGE_JOB = 2_000_000  # pixels

Describe = Callable[[Record], Iterable[tuple[str, str]]]


def run(
    batch: Batch,
    task: Task,
    wanted: Wanted,
    naming: Naming,
    describe: Describe,
    gates: Gates,
    hint: str | None = None,
) -> int:
    """Returns the exit code. A `hint` on speed is shown after a large job."""
    batch, naming = usage.checked(batch, naming)
    text = sys.stderr if usage.files_on_stdout(batch, naming) else sys.stdout
    planned = BatchRun(batch, wanted, naming)
    reports = RunReports(batch, planned, task, gates)
    if batch.dry_run:
        return _show_plan(batch, planned)

    tally, shown = Tally(gates), not batch.quiet
    watch = partial(terminal.watched, show=shown)
    with (
        closing(planned.finished(task, watch, terminal.warning)) as inputs,
        terminal.progress_bar(len(planned.to_run), show=shown and not batch.single) as advance,
    ):
        for index, finished in enumerate(inputs):
            for each in finished:
                tally.add(each)
            reports.add(finished)
            advance(partial(_show, batch, finished, describe, text), index >= len(planned.settled))
    if shown and not batch.scheduler and tally.pixels >= _LARGE_JOB and hint:
        terminal.line(f"hint: {hint}", sys.stderr)
    for message in (*tally.failures, *tally.shortfalls):
        terminal.error(message)
    text = sys.stderr if batch.as_json else text
    if not (batch.single or batch.quiet):
        tally.show(text)
    for path in reports.write():
        if not batch.quiet and path != STREAM:
            terminal.line(f"wrote {path}", text)
    return tally.exit_code


def _show(batch: Batch, finished: Sequence[Finished], describe: Describe, stream: TextIO) -> None:
    """One input's results."""
    records = [each.record for each in finished]
    name = records[0]["input"]
    for message in dict.fromkeys(m for record in records for m in record.get("warnings", ())):
        terminal.warning(f"{name}: {message}")
    if batch.as_json:
        for record in records:
            terminal.print_json(record)
    elif batch.single and not batch.quiet:
        done = [record for record in records if record["status"] == "ok"]
        if done and len(records) > 1:
            rows = [record | {"seconds": record["seconds"]["total"]} for record in done]
            results_table.show(f"{name}, {terminal.dimensions(done[0])}", rows, stream)
            for record in done:
                terminal.line(f"{name} -> {record['output']}", stream)
        elif done:
            terminal.summary(f"{name} -> {done[0]['output']}", describe(done[0]), stream)
        for record in records:
            if record["status"] == "skipped":
                terminal.line(f"{name}: skipped, as {record['message']}", stream)


def _show_plan(batch: Batch, planned: BatchRun) -> int:
    jobs = [each for name in (*planned.to_run, *planned.settled) for each in planned.jobs[name]]
    for job, objection in jobs:
        record = (objection or skipped("dry run", dry_run=True)).record
        if batch.as_json:
            terminal.print_json(job.identity | job.paths | record)
        else:
            verb = "fail" if record["status"] == "failed" else "skip"
            note = f" (would {verb}: {record['message']})" if objection else ""
            terminal.line(f"{job.name} -> {job.paths['output']}{note}")
    return int(any(why and why.record["status"] == "failed" for _, why in jobs))
