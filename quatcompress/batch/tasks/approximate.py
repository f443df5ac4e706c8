"""The main command's task."""

import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from ...approximation.memory import solve_memory
from ...approximation.settings import Settings
from ...imaging.formats.table import OUTPUTS
from ...runtime.input_files import Source, digest_of, read_source
from ...runtime.threads import ThreadPool
from ...version import __version__
from ..outcome import Outcome, Record
from ..planning import Job
from .base import RANGE_ENDS, SIZES, Request, Task, sizes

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
    settings: Settings
    extension: str
    factors: bool
    highest_rank: int = 0  # of a sweep, even if this input needs only lower ranks
    page_budget: int | None = None  # if there is a page, the pixels for each picture on it
    fields = (*FIGURES, "seconds", *SIZES, "report", "factors")
    last_fields = (*RANGE_ENDS, "input_hash", "output_hash", "factors_hash", "version")

    @property
    def bytes_per_pixel(self) -> int:
        matrices = OUTPUTS[self.extension].holds_matrix
        held = (24 if matrices else 2) * (len(self.requests) - 1)  # the earlier ranks' files
        deep = 40 * (self.settings.depth == 16)
        return (
            (100 if self.settings.certify or matrices else 60 if self.settings.has_size else 40)
            + held
            + deep
        )

    def memory_for(self, width: int, height: int) -> float:
        solving = solve_memory(self.settings, width, height, self.highest_rank)
        return super().memory_for(width, height) + solving

    def for_inputs(self, requests: Sequence[Sequence[Request]]) -> Sequence[Self]:
        """Each input gets its share of any page."""
        tasks = super().for_inputs(requests)
        if self.page_budget is None:
            return tasks
        from ...approximation.previews import pixel_budgets

        budgets = pixel_budgets([len(each) for each in requests])
        return [replace(t, page_budget=b) for t, b in zip(tasks, budgets, strict=True)]

    def settings_of(self, job: Job) -> Record:
        return self._settings_at(job.rank)

    def _settings_at(self, rank: int | None) -> Record:
        own: Record = {"frame": self.reading.options.frame, "strip": self.reading.strip}
        own["format"] = OUTPUTS[self.extension].name
        found = self.settings.in_effect() | own | ({"rank": rank} if rank else {})
        return {name: value for name, value in found.items() if value is not None}

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        from ...approximation import stored

        notes: list[str] = []
        started = time.perf_counter()
        if not isinstance(source, bytes) and not os.path.isfile(source):
            source = read_source(source)  # a pipe can be read only once
        picture, size = self.reading.read(source, notes, pool)
        origin = {"input_hash": self.reading.digest(source, picture), "version": __version__}
        output = OUTPUTS[self.extension]
        output.writer().check_size(picture.width, picture.height)
        reading = time.perf_counter() - started
        results = self._results(picture, pool)
        for index, (rank, existing, report) in enumerate(self.requests):
            outcome, shown = Outcome({"status": "skipped"}, {}), None
            if report is None:
                result = next(results)
                outcome = self._written(result, size, notes, reading, pool)
                outcome.record.update(origin, settings=self._settings_at(rank))
                shown, report = result._picture, outcome.record
            if existing and outcome.files.get("output") != (data := read_source(existing)):
                shown = stored.result_picture(picture, data, output)
                record = {
                    **sizes(picture, size, data),
                    **stored.scores(picture, shown, self.settings),
                }
                outcome = Outcome({"status": "skipped", **(record if outcome.files else {})}, {})
            if self.page_budget is not None:
                # The input is shown once, with its singular values up to the highest rank.
                highest = 0 if index else self.highest_rank or report["rank"]
                drawn = previews(
                    picture,
                    shown,
                    report["history"],
                    self.settings,
                    highest,
                    self.page_budget,
                    pool,
                )
                outcome = outcome._replace(previews=drawn)
            yield outcome

    def _results(self, picture: "Picture", pool: ThreadPool) -> Iterator["Result"]:
        from ...approximation.pipeline import approximate_picture, approximate_ranks

        if self.settings.has_size:
            from ...sizing.search import approximate_within

            yield approximate_within(picture, self.settings, pool)
        elif not self.highest_rank:
            yield approximate_picture(picture, self.settings, pool)
        else:
            ranks = [each.rank for each in self.requests if each.rank and each.report is None]
            yield from approximate_ranks(picture, self.settings, ranks, pool, self.highest_rank)

    def _written(
        self, result: "Result", input_bytes: int, notes: list[str], reading: float, pool: ThreadPool
    ) -> Outcome:
        from ...approximation import stored
        from ...approximation.saving import factor_bytes, output_bytes

        warnings, started, output = (
            [*notes, *result.warnings],
            time.perf_counter(),
            OUTPUTS[self.extension],
        )
        pool.progress("writing", 0, None)
        files = {"factors": factor_bytes(result)} if self.factors else {}
        files["output"] = data = output_bytes(result, output, warnings, pool)
        seconds = {"read": reading, "solve": result.seconds, "write": time.perf_counter() - started}
        record = {
            "status": "ok",
            **sizes(result._source, input_bytes, data),
            **figures(result),
            **stored.scores_if_not_exact(result, data, output),
            "seconds": seconds | {"total": sum(seconds.values())},
            "warnings": warnings,
            "history": history_of(result),
            **{f"{role}_hash": digest_of(content) for role, content in files.items()},
        }
        return Outcome(record, files)


def history_of(result: "Result") -> list[Record]:
    return [dict(vars(step)) for step in result.history]


def figures(result: "Result") -> Record:
    return {name: getattr(result, name) for name in (*FIGURES, "data_range")}


def previews(
    picture: "Picture",
    shown: "Picture | None",
    history: Sequence[Record],
    settings: Settings,
    highest_rank: int,
    budget: int,
    pool: ThreadPool,
) -> dict[str, Record]:
    """An outcome's previews. With a `highest_rank` of 0, that of the input is left out."""
    from ...approximation.previews import of_input, of_result

    pool.progress("drawing", 0, None)
    drawn = {"result": of_result(shown, history, budget)}
    if highest_rank:
        drawn["input"] = of_input(picture, settings, highest_rank, budget, pool)
    return drawn
