"""What a script may demand of every result. Falling short is reported, and undoes nothing."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .kinds import ApproximationReport, psnr_of_file
from .outcome import Done, Kept, Outcome


class Gates(NamedTuple):
    min_psnr: float | None = None
    require_converged: bool = False

    @property
    def are_set(self) -> bool:
        return self.min_psnr is not None or self.require_converged

    def __str__(self) -> str:
        demands = [] if self.min_psnr is None else [f"--min-psnr {self.min_psnr:g}"]
        return " and ".join(demands + ["--require-converged"] * self.require_converged)

    def shortfalls(self, outcome: Outcome) -> Iterator[str]:
        """How a result falls short. One that was skipped is judged too, if it has an output."""
        if not isinstance(outcome, Done | Kept):
            return
        report = outcome.report
        psnr = psnr_of_file(report)
        if self.min_psnr is not None and psnr is None:
            yield "its PSNR is unknown, so it fails --min-psnr; delete it to have it made again"
        if self.min_psnr is not None and psnr is not None and not psnr >= self.min_psnr:
            reached = math.floor(psnr * 100) / 100  # never rounded up to the minimum
            yield f"its PSNR of {reached:.2f} dB is below --min-psnr {self.min_psnr:g}"
        if not self.require_converged:
            return
        if not isinstance(report, ApproximationReport):
            yield "no report shows that it converged; delete it to have it made again"
        elif not report.converged:
            count = report.iterations
            yield f"it did not converge in {count} iterations, so it fails --require-converged"
