"""The task of compare."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from ...approximation.memory import solve_memory
from ...approximation.settings import Settings
from ...runtime.input_files import Source
from ...runtime.threads import ThreadPool
from ...study.baselines.table import BASELINES
from ...study.verdict import rows_of
from ..outcome import Outcome, Record
from .approximate import FIGURES, figures, history_of, previews
from .base import RANGE_ENDS, Request, Task

if TYPE_CHECKING:
    from ...approximation.result import Result
    from ...imaging.picture import Picture


@dataclass(frozen=True)
class Compare(Task):
    """Its one outcome has no files. Its previews are for the "page" and the "figure"."""

    rounds: list[list[Settings]]  # for each rank, each method's settings
    warnings: tuple[str, ...]  # about those
    baselines: bool
    with_traces: bool
    page_budget: int | None = None  # if there is a page, the pixels for each picture on it
    fields = ("name", *FIGURES[1:], "seconds", "bytes", "bpp", "width", "height")
    last_fields = RANGE_ENDS

    @property
    def bytes_per_pixel(self) -> int:
        return 200 if self.baselines else 100 if self.rounds[0][0].certify else 40

    def memory_for(self, width: int, height: int) -> float:
        solving = (solve_memory(each, width, height) for one in self.rounds for each in one)
        return super().memory_for(width, height) + max(solving)

    def for_inputs(self, requests: Sequence[Sequence[Request]]) -> Sequence[Self]:
        """Each input gets its share of any page."""
        if self.page_budget is None:
            return [self] * len(requests)
        from ...approximation.previews import pixel_budgets

        pictures = sum(len(each) + self.baselines * len(BASELINES) for each in self.rounds)
        return [replace(self, page_budget=b) for b in pixel_budgets([pictures] * len(requests))]

    def rows(self, record: Record) -> list[Record]:
        if record["status"] != "ok":
            return [record]
        shared = record | {"data_range": record["results"][0]["data_range"]}
        return [shared | row for row in rows_of(record)]

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        from ...approximation.previews import picture_url
        from ...study.comparison import Trace, Traced, baselines_of, compare_methods

        notes: list[str] = []
        picture, _ = self.reading.read(source, notes, pool)
        highest = max((each[0] for each in self.rounds), key=lambda each: each.wanted_rank)
        traced = Traced.of(picture, highest, pool) if self.with_traces else None
        results, baselines, warnings = list[Record](), list[Record](), [*self.warnings, *notes]
        page, pictures = list[Outcome](), list[str | None]()
        for each in self.rounds:
            traces = []
            for result in compare_methods(picture, each, pool):
                results.append(figures(result) | {"seconds": result.seconds})
                warnings += result.warnings
                traces += [Trace.of(result)] if traced else []
                if self.page_budget is not None:
                    page.append(
                        self._on_page(picture, result, notes, None if page else highest, pool)
                    )
                if self.baselines and result.method == "auglag":
                    for rival in baselines_of(picture, result, highest.exact, pool):
                        baselines.append(rival.figures())
                        shown = rival.pixels is not None and replace(
                            result._source, colour=rival.pixels
                        )
                        pictures.append(
                            picture_url(shown, self.page_budget)
                            if shown and self.page_budget
                            else None
                        )
                del result  # its matrix is as large as the image
            if traced:
                traced.ranks.append(traces)
        record: Record = {"status": "ok", "width": picture.width, "height": picture.height}
        record |= {"results": results} | ({"baselines": baselines} if self.baselines else {})
        record["warnings"] = list(dict.fromkeys(warnings))
        yield Outcome(record, {}, {"page": page, "baselines": pictures, "figure": traced})

    def _on_page(
        self,
        picture: "Picture",
        result: "Result",
        notes: list[str],
        highest: Settings | None,
        pool: ThreadPool,
    ) -> Outcome:
        """The first result also shows the input, with its singular values to the `highest` rank."""
        record = figures(result) | {"status": "ok", "seconds": {"solve": result.seconds}}
        record["warnings"] = [*notes, *result.warnings]
        settings, rank = self.rounds[0][0], highest.wanted_rank if highest else 0
        shown = result._picture, history_of(result)
        return Outcome(
            record, {}, previews(picture, *shown, settings, rank, self.page_budget or 0, pool)
        )
