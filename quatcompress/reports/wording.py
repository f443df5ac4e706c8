"""Figures and names as people read them, the same in the terminal, on the page and in tables."""

import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..imaging.read_options import BYTE_RANGE, DataRange
from .kinds import ApproximationReport, ComparisonReport, EncodeReport, Sizes

if TYPE_CHECKING:
    from ..codec.inspection import Contents

WHAT_SAVES_BYTES = "an output is a picture of its result; --size or encode is what saves bytes"
ON_A_CORE = (
    "Our times are for iterating on a small core, and are not the cost of the paper's algorithm; "
    "--svd full gives that."
)
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    """The text with its control codes spelt out."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def byte_count(count: int) -> str:
    return f"{count:,} bytes"


def dimensions(report: "Sizes | ComparisonReport | Contents") -> str:
    return f"{report.width}x{report.height} pixels"


def size_change(before: int, after: int) -> str:
    return f"{before:,} -> {byte_count(after)} ({after / before:.1%})"


def ratio(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f}" if value < 100 else f"{value:.0f}"


def quality(report: ApproximationReport | EncodeReport) -> str:
    ssim = (
        "unknown, as too little is visible" if math.isnan(report.ssim) else similarity(report.ssim)
    )
    return f"PSNR {decibels(report.psnr)}, SSIM {ssim}{range_note(report.data_range)}"


def similarity(ssim: float | None) -> str:
    return or_dash(ssim, "{:.4f}".format)


def range_note(ends: tuple[float, float] | None) -> str:
    return "" if ends is None or ends == BYTE_RANGE else f", over the range {DataRange(*ends)}"


def decibels(psnr: float) -> str:
    return f"{psnr:.2f} dB" if math.isfinite(psnr) else "exact"


def error_figure(error: float) -> str:
    return f"{error:.1f}" if 100 <= error < 1e6 else f"{error:.4g}"


def gap_figure(gap: float) -> str:
    return f"{gap:.2%}" if gap < 10 else f"{gap:.2g}x"


def or_dash(value: float | None, form: Callable[[float], str]) -> str:
    return "-" if value is None or math.isnan(value) else form(value)
