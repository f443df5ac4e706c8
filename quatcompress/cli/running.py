"""A batch as the command line sees it: run, with its records shown."""

import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import partial
from typing import TextIO

from ..batch.finding import STREAM, Wanted
from ..batch.finishing import Finished
from ..batch.outcome import Outcome, failed, skipped
from ..batch.planning import Naming
from ..batch.runner import Batch, BatchRun
from ..batch.tasks.base import Task
from ..errors import QuatcompressError
from . import terminal, usage
from .run_reports import RunReports
from .tally import Tally
from .view import View

_LARGE_JOB = 2_000_000  # pixels


def run(
    batch: Batch,
    task: Task,
    wanted: Wanted,
    naming: Naming,
    view: View,
    hint: str | None = None,
) -> int:
    """Returns the exit code. A `hint` on speed is shown after a large job."""
    batch, naming = usage.checked(batch, naming)
    text = sys.stderr if usage.files_on_stdout(batch, naming) else sys.stdout
    planned = BatchRun(batch, task, wanted, naming, view.gates.are_set)
    reports = RunReports(batch, planned, task, view)
    if batch.dry_run:
        return _show_plan(batch, planned)

    tally, shown = Tally(view.gates), not batch.quiet
    watch = partial(terminal.watched, show=shown)
    try:
        with (
            closing(planned.finished(watch, terminal.warning, reports.add)) as inputs,
            terminal.progress_bar(len(planned.to_run), show=shown and not batch.single) as advance,
        ):
            for index, finished in enumerate(inputs):
                for each in finished:
                    tally.add(each)
                show = partial(_show, batch, finished, view, text)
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
    view.conclude(batch, text)
    if not (batch.single or batch.quiet):
        tally.show(len(planned.jobs), text)
    for path in written:
        if not batch.quiet and path != STREAM:
            terminal.line(f"wrote {path}", text)
    return tally.exit_code


def _show(batch: Batch, finished: Sequence[Finished], view: View, stream: TextIO) -> None:
    """One input's results."""
    records = [each.record for each in finished]
    for message in dict.fromkeys(m for record in records for m in record.get("warnings", ())):
        terminal.warning(f"{records[0]['input']}: {message}")
    for record in records if batch.as_json else ():
        terminal.print_json(record)
    view.show(batch, records, stream)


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
