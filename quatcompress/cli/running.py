"""A batch as the command line sees it: run, with its records shown."""

import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import partial
from typing import TextIO

from ..batch.finding import Wanted
from ..batch.planning import Naming
from ..batch.resuming import Make, Refuse, Verify
from ..batch.runner import Batch, BatchRun
from ..batch.tasks.base import Task
from ..errors import QuatcompressError
from ..reports.kinds import AnyReport
from ..reports.outcome import Declined, Failed, Finished, Kept, Outcome
from ..reports.tally import Tally
from ..runtime.output_files import STREAM
from . import terminal, usage
from .run_reports import RunReports
from .view import View

_LARGE_JOB = 2_000_000  # pixels


def run(
    batch: Batch,
    task: Task,
    wanted: Wanted,
    naming: Naming,
    view: View[AnyReport],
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
    if shown and not batch.scheduler and tally.pixels >= _LARGE_JOB and hint:
        terminal.line(f"hint: {hint}", sys.stderr)
    try:
        written = list(reports.write())
    finally:
        for message in (*tally.failures, *tally.shortfalls):
            terminal.error(message)
    text = sys.stderr if batch.as_json else text
    view.conclude(batch, text)
    if not (batch.single or batch.quiet):
        terminal.summary(tally.title(len(planned.jobs)), tally.rows(), text)
    for path in written:
        if not batch.quiet and path != STREAM:
            terminal.line(f"wrote {path}", text)
    return tally.exit_code


def _show(
    batch: Batch, finished: Sequence[Finished], view: View[AnyReport], stream: TextIO
) -> None:
    """Print one input's warnings and results."""
    for message in dict.fromkeys(warning for each in finished for warning in each.warnings):
        terminal.warning(f"{finished[0].job.name}: {message}")
    for job, outcome in finished:
        if isinstance(outcome, Declined) and not batch.single:
            terminal.warning(f"{job.name}: it was not written, as {outcome.message}")
    for each in finished if batch.as_json else ():
        terminal.print_json(each.fields())
    view.show(batch, finished, stream)


def _show_plan(batch: Batch, planned: BatchRun) -> int:
    jobs = [each for name in (*planned.to_run, *planned.settled) for each in planned.jobs[name]]
    for job, plan in jobs:
        outcome: Outcome
        match plan:
            case Refuse(reason):
                verb, outcome = "fail", Failed(reason)
            case Make(reason) | Verify(reason, update=True):
                verb, outcome = "make it", Declined(f"dry run: {reason}" if reason else "dry run")
            case _:
                verb, outcome = "skip", Kept(plan.reason)
        if batch.as_json:
            terminal.print_json(Finished(job, outcome).fields(dry_run=True))
        else:
            note = f" (would {verb}: {plan.reason})" if plan.reason else ""
            terminal.line(f"{job.name} -> {job.output}{note}")
    return int(any(isinstance(plan, Refuse) for _, plan in jobs))
