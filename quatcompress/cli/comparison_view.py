"""How compare's results are shown."""

from collections.abc import Sequence
from typing import TextIO

from ..batch.gates import Gates
from ..batch.outcome import Outcome, Record
from ..batch.runner import Batch
from ..study.verdict import Row, curves_of, mean_rows, rows_of, verdict
from . import results_table, terminal
from .view import Inputs, View


class ComparisonView(View):
    """One table: a lone input's own, or the means over several."""

    def __init__(self, figure_kind: str | None) -> None:
        super().__init__(lambda record: (), Gates())
        self._figure_kind, self._done = figure_kind, list[Record]()

    def show(self, batch: Batch, records: Sequence[Record], stream: TextIO) -> None:
        self._done += [record for record in records if record["status"] == "ok"]

    def conclude(self, batch: Batch, stream: TextIO) -> None:
        if batch.as_json or not self._done:
            return
        first, rows = self._done[0], _rows(self._done)
        title = f"{first['input']}, {terminal.dimensions(first)}"
        if len(self._done) > 1:
            results_table.show_sizes(f"the mean over {len(self._done)} images", rows, stream)
        elif "baselines" in first:
            results_table.show_sizes(title + terminal.range_note(rows[0]), rows, stream)
        else:
            results_table.show(title, first["results"], stream)
        if sentence := verdict(rows):
            terminal.line(sentence, stream)

    def page(self, inputs: Inputs) -> bytes | None:
        from ..reports.page import comparison_of, page_bytes

        if not (records := _succeeded(inputs)):
            return None
        outcomes, more = {}, {}
        for name, ((_, record, previews),) in inputs.items():
            outcomes[name] = previews.get("page") or [Outcome(record, {})]
            if "baselines" in record:
                more[name] = comparison_of(
                    rows_of(record), record["baselines"], previews["baselines"]
                )
        mean = comparison_of(mean_rows(records)) if len(records) > 1 else None
        return page_bytes(outcomes, more, mean)

    def figure(self, inputs: Inputs) -> bytes | None:
        from ..reports import figures

        if not (records := _succeeded(inputs)) or not self._figure_kind:
            return None
        if traced := inputs[records[0]["input"]][0].previews["figure"]:
            return figures.draw(traced, self._figure_kind)
        title = f"The mean over {len(records)} images" if len(records) > 1 else records[0]["input"]
        return figures.draw_curves(
            curves_of(_rows(records)), terminal.plain(title), self._figure_kind
        )


def _succeeded(inputs: Inputs) -> list[Record]:
    return [each.record for (each,) in inputs.values() if each.record["status"] == "ok"]


def _rows(records: Sequence[Record]) -> list[Row]:
    return mean_rows(records) if len(records) > 1 else rows_of(records[0])
