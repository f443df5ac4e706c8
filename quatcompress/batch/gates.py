"""What a script may demand of every result. Falling short is reported, and undoes nothing."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .outcome import Record


class Gates(NamedTuple):
    min_psnr: float | None = None
    require_converged: bool = False

    def shortfalls(self, record: Record) -> Iterator[str]:
        """How a result falls short. One that failed or was skipped has no figures to judge."""
        if record["status"] != "ok":
            return
        if self.min_psnr is not None and record["psnr"] < self.min_psnr:
            reached = math.floor(record["psnr"] * 100) / 100  # never rounded up to the minimum
            yield f"its PSNR of {reached:.2f} dB is below --min-psnr {self.min_psnr:g}"
        if self.require_converged and not record["converged"]:
            yield f"it did not converge in {record['iterations']} iterations, so it fails --require-converged"
