"""The main command's task."""

import math
import re
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from ...approximation.memory import solve_memory
from ...approximation.settings import Settings
from ...imaging.formats.table import Format
from ...reports.kinds import ApproximationReport, Measurement, Provenance, Report, Seconds
from ...reports.outcome import Done, Kept, Outcome, Previews, Role
from ...runtime.input_files import Source, read_source
from ...runtime.keywords import build
from ...runtime.threads import ThreadPool
from ..messages import with_flags
from .base import Request, Task, carry_out
from .reading import Input

if TYPE_CHECKING:
    from ...approximation.pipeline import Pipeline


@dataclass(frozen=True, kw_only=True)
class Approximate(Task):
    settings: Settings
    output: Format
    factors: str | None = None  # the name of their file
    top_rank: int = 0  # of a sweep, even if this input needs only lower ranks
    kind = ApproximationReport

    def memory_for(self, width: int, height: int) -> float:
        matrices, settings = self.output.holds_matrix, self.settings
        per_pixel = 100 if settings.certify or matrices else 60 if settings.has_size else 40
        per_pixel += (24 if matrices else 2) * (len(self.requests) - 1)  # the earlier ranks' files
        per_pixel += 40 * (settings.depth == 16)
        return per_pixel * width * height + solve_memory(settings, width, height, self.top_rank)

    def settings_at(self, rank: int | None) -> Mapping[str, object]:
        own = {"strip": self.reading.strip, "format": self.output.name}
        return self.settings.in_effect() | own | ({"rank": rank} if rank else {})

    def default_settings(self) -> Mapping[str, object]:
        return Settings(method=self.settings.method).in_effect() | {"strip": False}

    def why_outdated(self, record: Provenance, rank: int | None) -> str | None:
        corrected = self.settings.svd != "full" and self.settings.row.corrected_in
        if corrected and _release(record.version or "") < _release(corrected):
            return super().why_outdated(record, rank) or f"its method was corrected in {corrected}"
        return super().why_outdated(record, rank)

    def lacks_a_figure(self, stored: Report | None) -> bool:
        lacking = isinstance(stored, ApproximationReport) and stored.file_psnr is None
        return lacking and not self.output.keeps_pixels

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        from ...approximation.pipeline import Pipeline

        read = self.reading.read(source, pool)
        self.output.writer().check_size(read.picture.width, read.picture.height)
        pipeline = Pipeline(read.picture, self.settings, pool)
        for request in self.requests:
            make = partial(self._make, read, pipeline, request.rank)
            outcome = carry_out(request, make, partial(self._measure, read, pipeline))
            if isinstance(outcome, Kept) and self.lacks_a_figure(outcome.report):
                file = self._measure(read, pipeline, read_source(request.output))
                report = build(ApproximationReport, vars(outcome.report), file_psnr=file.psnr)
                outcome = replace(outcome, report=report)
            if self.page_budget is not None and isinstance(outcome, Done | Kept):
                outcome = replace(
                    outcome, previews=self._previews(read, pipeline, request, outcome)
                )
            yield outcome

    def _make(self, read: Input, pipeline: "Pipeline", rank: int | None, top_rank: int) -> Done:
        from ...approximation.saving import factor_bytes, output_bytes
        from ...approximation.stored import may_lose

        settings, pool = (
            replace(self.settings, rank=rank or self.settings.rank),
            pipeline.stages.pool,
        )
        result = pipeline.result(settings, top_rank or self.top_rank)
        warnings, started = [*read.warnings, *result.warnings], time.perf_counter()
        pool.progress("writing", 0, None)
        files: dict[Role, bytes] = {"output": output_bytes(result, self.output, warnings, pool)}
        if self.factors:
            files["factors"] = factor_bytes(result, as_mat=self.factors.lower().endswith(".mat"))
        writing = time.perf_counter() - started
        total = read.seconds + result.seconds + writing
        report = build(
            ApproximationReport,
            vars(result) | vars(read.sizes(files["output"])),
            seconds=Seconds(read=read.seconds, solve=result.seconds, write=writing, total=total),
            warnings=tuple(map(with_flags, warnings)),
        )
        file_psnr: float | None = result.psnr
        if may_lose(result.source, self.output) and not result.file:
            file = self._measure(read, pipeline, files["output"])
            file_psnr = file.psnr
            # `psnr` is from before any loss in writing, but only a file that lost nothing is exact.
            if result.psnr == math.inf and file.psnr is not None and file.ssim is not None:
                report = replace(report, psnr=file.psnr, ssim=file.ssim)
        return Done(replace(report, file_psnr=file_psnr), files, self.provenance(read, rank, files))

    def _measure(self, read: Input, pipeline: "Pipeline", output: bytes) -> Measurement:
        from ...approximation.stored import result_picture
        from ...imaging.metrics import picture_psnr, picture_ssim
        from ...imaging.write import in_colour_space_of

        source = in_colour_space_of(pipeline.stages.picture, self.output)
        sizes = vars(read.sizes(output))
        if (shown := result_picture(source, output)) is None:
            return Measurement(**sizes)
        psnr, ssim = picture_psnr(source, shown.colour), picture_ssim(source, shown.colour)
        return Measurement(**sizes, psnr=psnr, ssim=ssim, data_range=source.data_range)

    def _previews(
        self, read: Input, pipeline: "Pipeline", request: Request, outcome: Done | Kept
    ) -> Previews:
        """The page shows the file itself. The first result brings the input's preview too."""
        from ...approximation.previews import of_input, of_result
        from ...approximation.stored import result_picture

        pipeline.stages.pool.progress("drawing", 0, None)
        report, budget, first = outcome.report, self.page_budget or 0, request is self.requests[0]
        rank, results = self.settings.wanted_rank, []
        if isinstance(report, ApproximationReport):
            data = (
                outcome.files["output"]
                if isinstance(outcome, Done)
                else read_source(request.output)
            )
            shown = result_picture(read.picture, data) if budget else None
            rank, results = report.rank, [of_result(shown, report.history, budget)]
        original = (
            of_input(read.picture, pipeline, self.top_rank or rank, budget) if first else None
        )
        return Previews(original, results)


def _release(version: str) -> list[int]:
    """Its numbers, which sort releases in order."""
    return [int(part) for part in re.findall(r"\d{1,9}", version)]
