"""The report of each kind of result. The JSON, the CSV, the page and the gates all come from it.

The JSON has a report's fields in order, those of its last base class first. The CSV has the
released `COLUMNS`, which keep their places, and then any other field that holds one value.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, TypeVar

from ..approximation.figures import Figures, MayBeInfinite, MayBeUnknown
from ..solvers.step import Step
from ..study.rows import MethodResult, Row, rows_of

_SIZES = "width height input_bytes bytes"
_FIGURES = (
    "rank error relative_error residual rank_defect lower_bound gap converged stop_reason "
    "iterations psnr ssim stored_numbers compression_ratio seconds"
)
_RANGE = "data_range_low data_range_high"


@dataclass(frozen=True, kw_only=True, eq=False)
class Sizes:
    width: int
    height: int
    input_bytes: int
    bytes: int


@dataclass(frozen=True, kw_only=True)
class Seconds:
    read: float
    solve: float
    write: float
    total: float


@dataclass(frozen=True, kw_only=True, eq=False)
class ApproximationReport(Figures, Sizes):
    COLUMNS: ClassVar = (
        f"method {_FIGURES} {_SIZES} report factors warnings message {_RANGE} "
        "input_hash output_hash factors_hash version"
    )
    seconds: Seconds
    warnings: tuple[str, ...]
    history: tuple[Step, ...]
    file_psnr: MayBeInfinite | None = None
    """Of the output as it was written, after any loss in its format."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement(Sizes):
    """A stored output of the main command that no report describes, against the present input."""

    psnr: MayBeInfinite | None = None  # it has no scores if it is no picture of the input's size
    ssim: float | None = None
    data_range: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class EncodeReport(Sizes):
    COLUMNS: ClassVar = f"{_SIZES} layout bpp rank psnr ssim warnings message {_RANGE}"
    layout: str
    bpp: float
    rank: int
    psnr: MayBeInfinite
    ssim: MayBeUnknown
    data_range: tuple[float, float]
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class DecodeReport(Sizes):
    COLUMNS: ClassVar = f"{_SIZES} layout warnings message"
    layout: str
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class ComparisonReport:
    """The CSV has a row for each of its `rows`."""

    COLUMNS: ClassVar = f"name {_FIGURES} bytes bpp width height warnings message {_RANGE}"
    width: int
    height: int
    results: tuple[MethodResult, ...]
    baselines: tuple[Row, ...] | None = None
    failures: tuple[Row, ...] | None = None  # of a user's own methods
    warnings: tuple[str, ...]

    def rows(self) -> list[Row]:
        others = (*(self.failures or ()), *(self.baselines or ()))
        return rows_of(self.results, others, self.width * self.height)

    @property
    def data_range(self) -> tuple[float, float] | None:
        return self.results[0].data_range if self.results else None


CommandReport = ApproximationReport | EncodeReport | DecodeReport | ComparisonReport
Report = CommandReport | Measurement
Scored = ApproximationReport | EncodeReport | Measurement
AnyReport = TypeVar("AnyReport", bound=Report)


def psnr_of_file(report: Report | None) -> float | None:
    """What gates and totals go by. An older report lacks it only if its format loses nothing."""
    if isinstance(report, ApproximationReport) and report.file_psnr is not None:
        return report.file_psnr
    return report.psnr if isinstance(report, Scored) else None


def without_history(report: AnyReport) -> AnyReport:
    """The report without what takes most of its memory."""
    return replace(report, history=()) if isinstance(report, ApproximationReport) else report


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What a stored report was measured on. Reports from before release 0.4 have none of it."""

    factors_hash: str | None = None
    output_hash: str | None = None
    input_hash: str | None = None
    version: str | None = None
    settings: Mapping[str, object] | None = None
    replaced_hashes: tuple[str, ...] | None = None
    """Of our earlier files, which are still there if the run was killed after writing this."""
