"""What a script may demand of every result. Falling short is reported, and undoes nothing."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .outcome import Record


class Gates(NamedTuple):
    min_psnr: float | None = None
    require_converged: bool = False

    @property
    def are_set(self) -> bool:
        return self.min_psnr is not None or self.require_converged

    def shortfalls(self, record: Record) -> Iterator[str]:
        """How a result falls short. One that was skipped is judged too, if it has an output."""
        if "output" not in record or record["status"] == "failed":
            return
        if self.min_psnr is not None and "psnr" not in record:
            yield "its PSNR is unknown, so it fails --min-psnr; delete it to have it made again"
        elif self.min_psnr is not None and not record["psnr"] >= self.min_psnr:
            reached = math.floor(record["psnr"] * 100) / 100  # never rounded up to the minimum
            yield f"its PSNR of {reached:.2f} dB is below --min-psnr {self.min_psnr:g}"
        if self.require_converged and "converged" not in record:
            yield "no report shows that it converged; delete it to have it made again"
        elif self.require_converged and not record["converged"]:
            count = record["iterations"]
            yield f"it did not converge in {count} iterations, so it fails --require-converged"
