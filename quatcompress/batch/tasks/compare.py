"""The task of compare."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...approximation.memory import solve_memory
from ...approximation.settings import Settings
from ...imaging.formats.table import OUTPUTS
from ...reports.kinds import ComparisonReport
from ...reports.outcome import Done, Outcome, Previews
from ...runtime.input_files import Source
from ...runtime.keywords import build
from ...runtime.threads import ThreadPool
from ...study.baselines.table import BASELINES
from ...study.rounds import Round, picture_names
from ...study.rows import MethodResult, Row
from ..messages import with_flags
from .base import Task


@dataclass(frozen=True, kw_only=True)
class Compare(Task):
    settings: Settings
    rounds: Sequence[Round]
    warnings: tuple[str, ...]  # about those
    baselines: bool
    with_traces: bool
    with_pictures: bool
    kind = ComparisonReport

    def memory_for(self, width: int, height: int) -> float:
        """A user's own method is allowed as much as the baselines, since we cannot know."""
        entrants = [(rank, each) for rank, entrants in self.rounds for each in entrants]
        ours = [replace(self.settings, method=m, rank=r) for r, m in entrants if isinstance(m, str)]
        others = self.baselines or len(ours) < len(entrants)
        per_pixel = 200 if others else 100 if self.settings.certify else 40
        per_pixel += 2 * len(entrants) * self.with_pictures
        solving = (solve_memory(each, width, height) for each in ours)
        return per_pixel * width * height + max(solving, default=0)

    def pictures(self) -> int:
        return sum(len(each.entrants) + self.baselines * len(BASELINES) for each in self.rounds)

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        from ...approximation.pipeline import Pipeline
        from ...approximation.previews import of_input, of_result, picture_url
        from ...approximation.saving import output_bytes
        from ...study.comparison import Baseline, compared
        from ...study.traces import Trace, Traced, thumbnail

        picture, _, _, notes, _ = self.reading.read(source, pool)
        pipeline, budget = Pipeline(picture, self.settings, pool), self.page_budget or 0
        results, failures, baselines, shown, rivals_shown, traces = [], [], [], [], [], []
        names, files = iter(picture_names(self.rounds)), {}
        for each in compared(pipeline, self.settings, self.rounds, self.baselines):
            if isinstance(each, Baseline):
                baselines.append(build(Row, each._asdict()))
                rival = None if each.pixels is None else replace(picture, colour=each.pixels)
                rivals_shown.append(picture_url(rival, budget) if rival and budget else None)
                continue
            name = next(names)
            if isinstance(each, Row):
                failures.append(replace(each, message=with_flags(each.message or "")))
                continue
            warnings = [*notes, *each.warnings]
            if self.with_pictures:
                files[name] = output_bytes(each, OUTPUTS["png"], warnings, pool)
            said = tuple(map(with_flags, warnings))
            results.append(build(MethodResult, vars(each), warnings=said))
            shown.append(of_result(each.picture, each.history, budget))
            traces += [Trace.of(each)] if self.with_traces else []
        said = (*self.warnings, *(warning for each in results for warning in each.warnings))
        report = ComparisonReport(
            width=picture.width,
            height=picture.height,
            results=tuple(results),
            baselines=tuple(baselines) if self.baselines else None,
            failures=tuple(failures) or None,
            warnings=tuple(dict.fromkeys(said)),
        )
        top_rank, original, figure = max(each.rank for each in report.rows()), None, None
        if self.page_budget is not None:
            original = of_input(picture, pipeline, top_rank, budget)
        if traces:
            values, _ = pipeline.spectrum(2 * top_rank + 3)
            figure = Traced(thumbnail(picture.colour), values, traces)
        yield Done(report, files, previews=Previews(original, shown, rivals_shown, figure))
