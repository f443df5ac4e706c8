"""The totals that end a batch."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from . import wording
from .gates import Gates
from .kinds import ApproximationReport, ComparisonReport, Sizes, psnr_of_file
from .outcome import Done, Failed, Finished


class Tally:
    """No report is kept, so memory does not grow with the number of files."""

    def __init__(self, gates: Gates, results: Iterable[Finished] = ()) -> None:
        self._gates = gates
        self.shortfalls: list[str] = []
        self.failures: dict[str, None] = {}  # in order, and once even if several ranks share one
        self.pixels = 0
        self._counts: Counter[str] = Counter()
        self._psnr: defaultdict[int | None, _MeanPsnr] = defaultdict(_MeanPsnr)  # by sweep's rank
        for each in results:
            self.add(each)

    def add(self, finished: Finished) -> None:
        (job, outcome), report = finished, finished.report
        self._counts[finished.status] += 1
        if isinstance(outcome, Failed):
            self.failures[f"{job.name}: {outcome.message}"] = None
        elif isinstance(outcome, Done):
            self.pixels += outcome.report.width * outcome.report.height
        for row in report.failures or () if isinstance(report, ComparisonReport) else ():
            self.failures[f"{job.name}: {row.name} at rank {row.rank}: {row.message}"] = None
            self._counts["failed rows"] += 1
        if isinstance(report, ApproximationReport) and not job.output.endswith(".qcz"):
            self._counts["pictures"] += 1
        if isinstance(report, Sizes):
            self._counts.update(before=report.input_bytes, after=report.bytes)
        if (psnr := psnr_of_file(report)) is not None:
            self._psnr[job.rank].add(psnr)
        if missed := "; and ".join(self._gates.shortfalls(outcome)):
            self.shortfalls.append(f"{job.name} -> {job.output}: {missed}")

    @property
    def exit_code(self) -> int:
        return 1 if self.failures else 3 if self.shortfalls else 0

    def title(self, inputs: int) -> str:
        short = f"; {len(self.shortfalls)} fell short" if self.shortfalls else ""
        if rows := self._counts["failed rows"]:
            short += f"; {wording.counted(rows, 'row')} failed"
        done, skipped, failed = (self._counts[status] for status in ("ok", "skipped", "failed"))
        results = wording.counted(done + skipped + failed, "result")
        total = f"{results} from {wording.counted(inputs, 'input')}"
        return f"{done} done, {skipped} skipped, {failed} failed{short}, of {total}"

    def rows(self) -> Iterator[tuple[str, str]]:
        """Labelled totals, to go under the title."""
        counts = self._counts
        if counts["before"] and not any(self._psnr):  # a sweep would count each input several times
            yield "size", wording.size_change(counts["before"], counts["after"])
        if counts["pictures"] and counts["after"] > counts["before"]:
            yield "", wording.WHAT_SAVES_BYTES
        for rank, mean in self._psnr.items():
            yield (f"rank {rank}", f"mean PSNR {mean}") if rank else ("mean PSNR", str(mean))


class _MeanPsnr:
    """Exact results have no finite PSNR, and are counted apart."""

    def __init__(self) -> None:
        self._sum, self._measured, self._exact = 0.0, 0, 0

    def add(self, psnr: float) -> None:
        if math.isfinite(psnr):
            self._sum, self._measured = self._sum + psnr, self._measured + 1
        else:
            self._exact += 1

    def __str__(self) -> str:
        if not self._measured:
            return "exact"
        besides = f", besides {self._exact} exact" if self._exact else ""
        return wording.decibels(self._sum / self._measured) + besides
