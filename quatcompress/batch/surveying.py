"""The report beside an output, which is the only record of how that output was made."""

import json
import math
import os
from pathlib import Path

from ..runtime.input_files import digest_of
from .outcome import Record
from .planning import Job

_NUMBER, _NUMBER_OR_NULL = (int, float), (int, float, type(None))
_START = b'{\n "input": '
_STOP_REASONS = ("exact", "tolerance", "max_iter")
# Every release's reports have these.
_FIELDS: dict[str, type | tuple[type, ...]] = {
    **dict.fromkeys(("width", "height", "input_bytes", "bytes", "rank", "iterations"), int),
    **dict.fromkeys(("error", "relative_error", "residual", "rank_defect", "lower_bound"), _NUMBER),
    **dict.fromkeys(("psnr", "gap"), _NUMBER_OR_NULL),
    **dict.fromkeys(("output", "method", "stop_reason"), str),
    **dict.fromkeys(("warnings", "history"), list),
    "ssim": _NUMBER,
    "converged": bool,
    "seconds": dict,
}


def read_report(job: Job) -> Record | None:
    """The job's stored report, or None if that is missing, damaged or of another output."""
    try:
        if not os.path.isfile(job.paths["report"]):  # reading a pipe would wait for ever
            return None
        with open(job.paths["report"], "rb") as file:
            report = json.loads(file.read(), parse_constant=lambda name: name)  # no NaN
        sound = all(isinstance(report[name], kind) for name, kind in _FIELDS.items())
        sound = sound and report["seconds"]["total"] >= report["seconds"]["solve"]
        sound = sound and report["history"] and report["stop_reason"] in _STOP_REASONS
        if not sound or os.path.basename(report["output"]) != _output_name(job):
            return None
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return None
    figures: Record = {"stored_numbers": math.nan, "compression_ratio": math.nan} | report
    return figures | {n: math.inf for n in ("psnr", "compression_ratio") if figures[n] is None}


def describes_output(report: Record, job: Job) -> bool:
    """Whether the report's figures can be trusted of the output as it is now."""
    output = job.paths["output"]
    if "output_hash" in report:
        return bool(report["output_hash"] == digest_of(output))
    # Before release 0.4, arrays and deep samples were scored after clipping or cutting them.
    misread = job.name.lower().endswith(".npy") or "samples" in str(report["warnings"])
    return not misread and report["bytes"] == Path(output).stat().st_size


def describes_factors(report: Record, job: Job) -> bool:
    factors = job.files.get("factors", "")
    return os.path.isfile(factors) and report.get("factors_hash") == digest_of(factors)


def is_damaged_report(job: Job) -> bool:
    """Whether the file is what is left of the job's report, and not something else."""
    try:
        data = Path(job.paths["report"]).read_bytes().rstrip(b"\0")  # a crash can leave zeros
        found = json.loads(data)
    except OSError:
        return False
    except (ValueError, RecursionError):
        return data.startswith(_START) or _START.startswith(data)
    if not isinstance(found, dict) or not found:
        return not found
    return "method" in found and os.path.basename(str(found.get("output"))) == _output_name(job)


def _output_name(job: Job) -> str:
    return os.path.basename(job.paths["output"])
