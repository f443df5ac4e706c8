"""The task of compare."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...approximation.memory import solve_memory
from ...approximation.settings import Settings
from ...reports.kinds import ComparisonReport
from ...reports.outcome import Done, Outcome, Previews
from ...runtime.input_files import Source
from ...runtime.keywords import build
from ...runtime.threads import ThreadPool
from ...study.baselines.table import BASELINES
from ...study.rows import MethodResult, Row
from ..messages import with_flags
from .base import Task


@dataclass(frozen=True, kw_only=True)
class Compare(Task):
    """Its one outcome has no files."""

    rounds: list[list[Settings]]  # for each rank, each method's settings
    warnings: tuple[str, ...]  # about those
    baselines: bool
    with_traces: bool
    kind = ComparisonReport

    def memory_for(self, width: int, height: int) -> float:
        per_pixel = 200 if self.baselines else 100 if self.rounds[0][0].certify else 40
        solving = (solve_memory(each, width, height) for one in self.rounds for each in one)
        return per_pixel * width * height + max(solving)

    def pictures(self) -> int:
        return sum(len(each) + self.baselines * len(BASELINES) for each in self.rounds)

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        from ...approximation.pipeline import Pipeline
        from ...approximation.previews import of_input, of_result, picture_url
        from ...study.comparison import Baseline, compared
        from ...study.traces import Trace, Traced, thumbnail

        picture, _, _, notes, _ = self.reading.read(source, pool)
        pipeline, budget = Pipeline(picture, self.rounds[0][0], pool), self.page_budget or 0
        results, baselines, shown, rivals_shown, traces = [], [], [], [], []
        for each in compared(pipeline, self.rounds, self.baselines):
            if isinstance(each, Baseline):
                baselines.append(build(Row, each._asdict()))
                rival = None if each.pixels is None else replace(picture, colour=each.pixels)
                rivals_shown.append(picture_url(rival, budget) if rival and budget else None)
                continue
            warnings = tuple(map(with_flags, (*notes, *each.warnings)))
            results.append(build(MethodResult, vars(each), warnings=warnings))
            shown.append(of_result(each.picture, each.history, budget))
            traces += [Trace.of(each)] if self.with_traces else []
        said = (*self.warnings, *(warning for each in results for warning in each.warnings))
        report = ComparisonReport(
            width=picture.width,
            height=picture.height,
            results=tuple(results),
            baselines=tuple(baselines) if self.baselines else None,
            warnings=tuple(dict.fromkeys(said)),
        )
        top_rank, original, figure = max(each.rank for each in results), None, None
        if self.page_budget is not None:
            original = of_input(picture, pipeline, top_rank, budget)
        if self.with_traces:
            figure = Traced(
                thumbnail(picture.colour), pipeline.spectrum(2 * top_rank + 3)[0], traces
            )
        yield Done(report, previews=Previews(original, shown, rivals_shown, figure))
