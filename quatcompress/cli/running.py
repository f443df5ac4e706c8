"""A batch as the command line sees it: run, with its records shown."""

import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, suppress
from functools import partial
from typing import TextIO

from ..batch.finding import STREAM, Wanted
from ..batch.gates import Gates
from ..batch.outcome import Outcome, Record, failed, skipped
from ..batch.planning import Naming
from ..batch.runner import Batch, BatchRun, Finished
from ..batch.tasks.base import Task
from ..errors import QuatcompressError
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
    planned = BatchRun(batch, task, wanted, naming, gates.are_set)
    reports = RunReports(batch, planned, task, gates)
    if batch.dry_run:
        return _show_plan(batch, planned)

    tally, shown = Tally(gates), not batch.quiet
    watch = partial(terminal.watched, show=shown)
    try:
        with (
            closing(planned.finished(watch, terminal.warning, reports.add)) as inputs,
            terminal.progress_bar(len(planned.to_run), show=shown and not batch.single) as advance,
        ):
            for index, finished in enumerate(inputs):
                for each in finished:
                    tally.add(each)
                show = partial(_show, batch, finished, describe, text)
                advance(show, index >= len(planned.settled))
    except BaseException:
        with suppress(QuatcompressError, OSError):  # so that the first cause is the one given
            list(reports.write())
        raise
    written = list(reports.write())
    if shown and not batch.scheduler and tally.pixels >= _LARGE_JOB and hint:
        terminal.line(f"hint: {hint}", sys.stderr)
    for message in (*tally.failures, *tally.shortfalls):
        terminal.error(message)
    text = sys.stderr if batch.as_json else text
    if not (batch.single or batch.quiet):
        tally.show(len(planned.jobs), text)
    for path in written:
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
        done = [r for r in records if r["status"] == "ok" or "error" in r]
        if done and len(records) > 1:
            rows = [record | {"seconds": record["seconds"]["total"]} for record in done]
            results_table.show(f"{name}, {terminal.dimensions(done[0])}", rows, stream)
            for record in (each for each in done if each["status"] == "ok"):
                terminal.line(f"{name} -> {record['output']}", stream)
        elif done:
            terminal.summary(f"{name} -> {done[0]['output']}", describe(done[0]), stream)
        for record in records:
            if record["status"] == "skipped":
                terminal.line(f"{name}: skipped, as {record['message']}", stream)


def _show_plan(batch: Batch, planned: BatchRun) -> int:
    jobs = [each for name in (*planned.to_run, *planned.settled) for each in planned.jobs[name]]
    for job, (action, reason, *_) in jobs:
        if batch.as_json:
            record = {"fail": failed, "skip": skipped}.get(action, _dry_run)(reason).record
            terminal.print_json(job.identity | job.paths | record)
        else:
            note = f" (would {action if action in ('fail', 'skip') else 'make it'}: {reason})"
            terminal.line(f"{job.name} -> {job.paths['output']}{note if reason else ''}")
    return int(any(decision.action == "fail" for _, decision in jobs))


def _dry_run(reason: str) -> Outcome:
    return skipped(f"dry run: {reason}" if reason else "dry run", dry_run=True)
