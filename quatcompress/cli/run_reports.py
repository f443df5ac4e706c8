"""The files about a whole run, which are checked before it and written after it."""

from collections.abc import Iterator, Sequence

from ..batch.gates import Gates
from ..batch.outcome import Outcome
from ..batch.planning import RunReport
from ..batch.runner import Batch, BatchRun, Finished
from ..batch.tasks.base import Task


class RunReports:
    """Imports nothing, and keeps nothing, unless a report was asked for."""

    def __init__(self, batch: Batch, planned: BatchRun, task: Task, gates: Gates) -> None:
        self._planned, self._task, self._gates = planned, task, gates
        self._by_input: dict[str, list[Finished]] = {}
        self._summary = self._page = None
        if batch.summary is not None:
            from ..reports import csv_summary

            self._summary = RunReport("--summary", batch.summary, csv_summary.is_own)
        if batch.html is not None:
            from ..reports import page

            self._page = RunReport("--html", batch.html, page.is_own)
        self._wanted = [report for report in (self._summary, self._page) if report]
        planned.reserve(self._wanted)

    def add(self, finished: Sequence[Finished]) -> None:
        """Keep one input's results, without their long histories."""
        if self._wanted:
            self._by_input[finished[0].job.name] = [
                each._replace(record=each.record | {"history": None}) for each in finished
            ]

    def write(self) -> Iterator[str]:
        """Yields each one's path. They list the inputs in order, whichever of them ended first.

        After an interruption they have what was finished by then, and what was stored before.
        """
        if not self._by_input:
            return
        known = self._planned.already_known
        inputs = {name: self._by_input.get(name) or known(name) for name in self._planned.jobs}
        if self._summary:
            from ..reports.csv_summary import summary_bytes

            records = (each.record for finished in inputs.values() for each in finished)
            data = summary_bytes(records, self._task.fields, self._task.last_fields)
            self._planned.store_report(self._summary, data)
            yield self._summary.path
        if self._page:
            from ..reports.page import page_bytes

            shown = {
                name: [*map(self._on_page, finished)]
                for name, finished in inputs.items()
                if finished
            }
            self._planned.store_report(self._page, page_bytes(shown))
            yield self._page.path

    def _on_page(self, finished: Finished) -> Outcome:
        record = finished.record
        warnings = [*record.get("warnings", ()), *self._gates.shortfalls(record)]
        return Outcome(record | {"warnings": warnings}, {}, finished.previews)
