"""How a command's results are shown to people: in the terminal, on a page, and in a figure."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TextIO

from ..batch.finishing import Finished
from ..batch.gates import Gates
from ..batch.outcome import Outcome, Record
from ..batch.runner import Batch
from . import results_table, terminal

Inputs = Mapping[str, Sequence[Finished]]


class View:
    """For a command that writes a file for each result. `describe` gives one's labelled lines."""

    def __init__(
        self, describe: Callable[[Record], Iterable[tuple[str, str]]], gates: Gates
    ) -> None:
        self._describe, self.gates = describe, gates

    def show(self, batch: Batch, records: Sequence[Record], stream: TextIO) -> None:
        """One input's results, as it ends."""
        if batch.as_json or batch.quiet or not batch.single:
            return
        name = records[0]["input"]
        done = [r for r in records if r["status"] == "ok" or "error" in r]
        if done and len(records) > 1:
            rows = [record | {"seconds": record["seconds"]["total"]} for record in done]
            results_table.show(f"{name}, {terminal.dimensions(done[0])}", rows, stream)
            for record in (each for each in done if each["status"] == "ok"):
                terminal.line(f"{name} -> {record['output']}", stream)
        elif done:
            terminal.summary(f"{name} -> {done[0]['output']}", self._describe(done[0]), stream)
        for record in records:
            if record["status"] == "skipped":
                terminal.line(f"{name}: skipped, as {record['message']}", stream)

    def conclude(self, batch: Batch, stream: TextIO) -> None:
        """Anything to say of all the inputs, before the totals."""

    def page(self, inputs: Inputs) -> bytes | None:
        from ..reports.page import page_bytes

        return page_bytes({name: [*map(self._on_page, each)] for name, each in inputs.items()})

    def figure(self, inputs: Inputs) -> bytes | None:
        return None

    def _on_page(self, finished: Finished) -> Outcome:
        record = finished.record
        warnings = [*record.get("warnings", ()), *self.gates.shortfalls(record)]
        return Outcome(record | {"warnings": warnings}, {}, finished.previews)
