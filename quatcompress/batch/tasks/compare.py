"""The task of compare."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ...approximation.settings import Settings
from ...runtime.input_files import Source
from ...runtime.threads import ThreadPool
from ..outcome import Outcome
from .approximate import figures, history_of, previews
from .base import Task


@dataclass(frozen=True)
class Compare(Task):
    """Its one outcome's previews are the "page", with an Outcome a result, and the "figure"."""

    rounds: list[list[Settings]]  # for each rank, each method's settings
    with_figure: bool
    with_page: bool

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        from ...approximation.previews import pixel_budgets
        from ...study.comparison import Trace, Traced, compare_methods

        notes: list[str] = []
        picture, _ = self.reading.read(source, notes, pool)
        (budget,) = pixel_budgets([sum(map(len, self.rounds))])
        highest = max((each[0] for each in self.rounds), key=lambda each: each.wanted_rank)
        rows, warnings, page = [], list(notes), list[Outcome]()
        shown: dict[str, Any] = {"page": page}
        if self.with_figure:
            shown["figure"] = Traced.of(picture, highest, pool)
        for each in self.rounds:
            traces = []
            for result in compare_methods(picture, each, pool):
                rows.append(figures(result) | {"seconds": result.seconds})
                warnings += [message for message in result.warnings if message not in warnings]
                if self.with_figure:
                    traces.append(Trace.of(result))
                if self.with_page:
                    rank = 0 if page else highest.wanted_rank
                    more = {"status": "ok", "seconds": {"solve": result.seconds}}
                    record = rows[-1] | more | {"warnings": [*notes, *result.warnings]}
                    drawn = previews(
                        picture, result._picture, history_of(result), highest, rank, budget, pool
                    )
                    page.append(Outcome(record, {}, drawn))
                del result  # its matrix is as large as the image
            if self.with_figure:
                shown["figure"].ranks.append(traces)
        size = {"width": picture.width, "height": picture.height}
        yield Outcome({**size, "results": rows, "warnings": warnings}, {}, shown)
