"""How compare's results are shown."""

import textwrap
from collections.abc import Sequence
from typing import TextIO

from ..batch.runner import Batch
from ..reports import wording
from ..reports.gates import Gates
from ..reports.kinds import ComparisonReport
from ..reports.outcome import Done, Finished
from ..solvers.table import METHODS
from ..study.rows import Row, left_out_of_means, mean_rows
from ..study.verdict import curves_of, verdict
from . import results_table, terminal
from .view import Inputs, View


class ComparisonView(View[ComparisonReport]):
    """One table: a lone input's own, or the means over several."""

    def __init__(self, figure_kind: str | None, *, on_a_core: bool) -> None:
        super().__init__(ComparisonReport, lambda report, job: (), Gates())
        self.on_a_core = on_a_core
        self._figure_kind, self._done = figure_kind, dict[str, ComparisonReport]()

    def show(self, batch: Batch, jobs: Sequence[Finished], stream: TextIO) -> None:
        if isinstance(report := jobs[0].report, ComparisonReport):
            self._done[jobs[0].job.name] = report

    def conclude(self, batch: Batch, stream: TextIO) -> None:
        if batch.as_json or not self._done:
            return
        (name, first), rows = next(iter(self._done.items())), self._rows()
        title = f"{name}, {wording.dimensions(first)}"
        if len(self._done) > 1:
            results_table.show_sizes(f"the mean over {len(self._done)} images", rows, stream)
            pictures = {name: report.rows() for name, report in self._done.items()}
            terminal.paragraph(left_out_of_means(pictures), stream)
        elif first.baselines is not None or not first.results:
            note = wording.range_note(first.data_range)
            results_table.show_sizes(title + note, rows, stream)
        else:
            results_table.show(title, first.results, stream)
        if self.on_a_core and any(row.name in METHODS for row in rows):
            for text in textwrap.wrap(wording.ON_A_CORE, 80):
                terminal.line(text, stream)
        if sentence := verdict(rows):
            terminal.paragraph(sentence, stream)

    def figure(self, inputs: Inputs) -> bytes | None:
        from ..reports import figures

        if not self._done or not self._figure_kind:
            return None
        outcome = inputs[name := next(iter(self._done))][0].outcome
        if isinstance(outcome, Done) and outcome.previews.figure:
            return figures.draw(outcome.previews.figure, self._figure_kind)
        title = f"The mean over {len(self._done)} images" if len(self._done) > 1 else name
        return figures.draw_curves(
            curves_of(self._rows()), wording.printable(title), self._figure_kind
        )

    def _rows(self) -> list[Row]:
        pictures = [report.rows() for report in self._done.values()]
        return mean_rows(pictures) if len(pictures) > 1 else pictures[0]
