"""How a command's results are shown to people: in the terminal, on a page, and in a figure."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Generic, TextIO

from ..batch.runner import Batch
from ..reports import wording
from ..reports.gates import Gates
from ..reports.kinds import AnyReport, ApproximationReport
from ..reports.outcome import Declined, Done, Finished, Job, Kept
from ..runtime.keywords import build
from ..study.rows import MethodResult
from . import results_table, terminal

Inputs = Mapping[str, Sequence[Finished]]
Describe = Callable[[AnyReport, Job], Iterable[tuple[str, str]]]


class View(Generic[AnyReport]):
    """For a command whose reports are of that `kind`. `describe` gives one's labelled lines."""

    on_a_core = False  # whether to say that our times are not those of the paper's algorithm

    def __init__(self, kind: type[AnyReport], describe: Describe[AnyReport], gates: Gates) -> None:
        self._kind, self._describe, self.gates = kind, describe, gates

    def show(self, batch: Batch, jobs: Sequence[Finished], stream: TextIO) -> None:
        """Print one input's results, as it ends."""
        if batch.as_json or batch.quiet or not batch.single:
            return
        job, report = jobs[0].job, jobs[0].report
        solved = [each.report for each in jobs if isinstance(each.report, ApproximationReport)]
        if solved and len(jobs) > 1:
            rows = [build(MethodResult, vars(each), seconds=each.seconds.total) for each in solved]
            results_table.show(f"{job.name}, {wording.dimensions(solved[0])}", rows, stream)
            for each in jobs:
                if isinstance(each.outcome, Done):
                    terminal.line(f"{job.name} -> {each.job.output}", stream)
        elif isinstance(report, self._kind):
            terminal.summary(f"{job.name} -> {job.output}", self._describe(report, job), stream)
        for _, outcome in jobs:
            if isinstance(outcome, Kept | Declined):
                terminal.line(f"{job.name}: skipped, as {outcome.message}", stream)

    def conclude(self, batch: Batch, stream: TextIO) -> None:
        """Print anything that there is to say of all the inputs, before the totals."""

    def figure(self, inputs: Inputs) -> bytes | None:
        return None
