"""The files about a whole run, which are checked before it and written after it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from ..batch.planning import RunReport
from ..batch.runner import Batch, BatchRun
from ..batch.tasks.base import Task
from ..reports.kinds import AnyReport, without_history
from ..reports.outcome import Done, Finished, Kept
from .view import Inputs, View


class RunReports:
    """It imports nothing, and keeps nothing, unless a report was asked for."""

    def __init__(self, batch: Batch, planned: BatchRun, task: Task, view: View[AnyReport]) -> None:
        self._planned, self._task = planned, task
        self._by_input: dict[str, list[Finished]] = {}
        self._wanted: list[tuple[RunReport, Callable[[Inputs], bytes | None]]] = []
        if batch.summary is not None:
            from ..reports import csv_summary, markup

            def is_own(head: bytes) -> bool:
                return csv_summary.is_own(head) or markup.is_own(head)

            report = RunReport("--summary", batch.summary, is_own)
            self._wanted.append((report, partial(self._summary, batch.summary.lower(), view)))
        if batch.html is not None:
            from ..reports import page

            report = RunReport("--html", batch.html, page.is_own)
            self._wanted.append(
                (report, partial(page.page_bytes, gates=view.gates, on_a_core=view.on_a_core))
            )
        if batch.plot is not None:
            self._wanted.append((RunReport("--plot", batch.plot, lambda head: False), view.figure))
        planned.reserve([report for report, _ in self._wanted])

    def add(self, finished: Sequence[Finished]) -> None:
        """Keep one input's results, without their long histories."""
        if self._wanted:
            self._by_input[finished[0].job.name] = [*map(_without_history, finished)]

    def write(self) -> Iterator[str]:
        """Yields each one's path. They list the inputs in order, whichever of them ended first.

        After an interruption they have what was finished by then, and what was stored before.
        """
        if not self._by_input:
            return
        known = self._planned.already_known
        inputs = {name: self._by_input.get(name) or known(name) for name in self._planned.jobs}
        inputs = {name: finished for name, finished in inputs.items() if finished}
        for report, content_of in self._wanted:
            if (data := content_of(inputs)) is not None:
                self._planned.guard.store_report(report, data)
                yield report.path

    def _summary(self, name: str, view: View[AnyReport], inputs: Inputs) -> bytes:
        from ..reports import csv_summary, markup, tables

        if not name.endswith((".tex", ".md")):
            return csv_summary.summary_bytes(chain.from_iterable(inputs.values()), self._task.kind)
        table = tables.table_of(inputs, view.gates, on_a_core=view.on_a_core)
        return markup.latex_bytes(table) if name.endswith(".tex") else markup.markdown_bytes(table)


def _without_history(finished: Finished) -> Finished:
    job, outcome = finished
    if isinstance(outcome, Done | Kept) and outcome.report:
        return Finished(job, replace(outcome, report=without_history(outcome.report)))
    return finished
