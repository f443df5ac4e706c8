"""The main command's task."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ...approximation.settings import Settings
from ...imaging.formats.table import OUTPUTS, Format
from ...imaging.read_options import ReadOptions, WantedDepth
from ...runtime.input_files import Source
from ...runtime.threads import SERIAL, ThreadPool
from ..outcome import Outcome, Record
from ..planning import Job
from .base import SIZES, Reading, Task, sizes

if TYPE_CHECKING:
    from ...approximation.result import Result
    from ...imaging.picture import Picture

FIGURES = (
    *("method", "rank", "error", "relative_error", "residual", "rank_defect", "lower_bound", "gap"),
    *("converged", "stop_reason", "iterations", "psnr", "ssim"),
    *("stored_numbers", "compression_ratio"),
)


@dataclass(frozen=True)
class Approximate(Task):
    reading: Reading
    settings: Settings
    extension: str
    factors: bool
    ranks: tuple[int, ...] = ()  # of a sweep, in place of the settings' rank
    page_budget: int | None = None  # if there is a page, the pixels for each picture on it
    fields = (*FIGURES, "seconds", *SIZES, "report", "factors")

    @property
    def bytes_per_pixel(self) -> int:
        matrices = OUTPUTS[self.extension].holds_matrix
        held = (24 if matrices else 2) * max(len(self.ranks) - 1, 0)  # the earlier ranks' files
        deep = 40 * (self.settings.depth == 16)
        return (100 if self.settings.certify or matrices else 40) + held + deep

    def for_inputs(self, jobs: Sequence[Sequence[Job]]) -> Sequence[Task]:
        """Each input is solved at only the ranks that it lacks, and gets its share of any page."""
        tasks = [replace(self, ranks=tuple(j.rank for j in each if j.rank)) for each in jobs]
        if self.page_budget is None:
            return tasks
        from ...approximation.previews import pixel_budgets

        budgets = pixel_budgets([len(each) for each in jobs])
        return [replace(t, page_budget=b) for t, b in zip(tasks, budgets, strict=True)]

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        from ...approximation.saving import factor_bytes, output_bytes

        notes: list[str] = []
        started = time.perf_counter()
        picture, size = self.reading.read(source, notes, pool)
        output = OUTPUTS[self.extension]
        output.writer().check_size(picture.width, picture.height)
        reading = time.perf_counter() - started
        for index, result in enumerate(self._results(picture, pool)):
            warnings, solved = [*notes, *result.warnings], time.perf_counter()
            pool.progress("writing", 0, None)
            files = {"factors": factor_bytes(result)} if self.factors else {}
            files["output"] = output_bytes(result, output, warnings, pool)
            writing = time.perf_counter() - solved
            seconds = {"read": reading, "solve": result.seconds, "write": writing}
            record = {
                "status": "ok",
                **sizes(picture, size, files["output"]),
                **figures(result),
                **_scores_if_not_exact(result, output, files["output"]),
                "seconds": seconds | {"total": sum(seconds.values())},
                "warnings": warnings,
                "history": [dict(vars(step)) for step in result.history],
            }
            shown = {}
            if self.page_budget is not None:
                # The input is shown once, with its singular values up to the highest rank.
                highest = 0 if index else max(self.ranks, default=result.rank)
                shown = previews(picture, result, self.settings, highest, self.page_budget, pool)
            yield Outcome(record, files, shown)

    def _results(self, picture: "Picture", pool: ThreadPool) -> Iterable["Result"]:
        from ...approximation.pipeline import approximate_picture, approximate_ranks

        if self.ranks:
            return approximate_ranks(picture, self.settings, self.ranks, pool)
        return [approximate_picture(picture, self.settings, pool)]


def _scores_if_not_exact(result: "Result", output: Format, written: bytes) -> Record:
    """Scores come before any loss in writing, but only a file that lost nothing is called exact."""
    writer, source = output.writer(), result._source
    cut = source.depth > 8 and not writer.holds_16_bits(source)
    if (
        math.isfinite(result.psnr)
        or output.holds_matrix
        or not (writer.lossy or cut or output.holds_factors)
    ):
        return {}
    from ...imaging.metrics import picture_psnr, picture_ssim

    options = ReadOptions(WantedDepth(source.depth), max_pixels=source.width * source.height)
    pixels = Reading(options).read(written, [], SERIAL)[0].colour
    return {"psnr": picture_psnr(source, pixels), "ssim": picture_ssim(source, pixels)}


def figures(result: "Result") -> Record:
    return {name: getattr(result, name) for name in (*FIGURES, "data_range")}


def previews(
    picture: "Picture",
    result: "Result",
    settings: Settings,
    highest_rank: int,
    budget: int,
    pool: ThreadPool,
) -> dict[str, Record]:
    """An outcome's previews. With a `highest_rank` of 0, that of the input is left out."""
    from ...approximation.previews import of_input, of_result

    pool.progress("drawing", 0, None)
    shown = {"result": of_result(result, budget)}
    if highest_rank:
        shown["input"] = of_input(picture, settings, highest_rank, budget, pool)
    return shown
