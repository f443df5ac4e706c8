"""quatcompress approximate, the default command."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import click

from ..approximation.settings import Settings
from ..batch.finding import is_image_or_matrix, without_own_outputs
from ..batch.planning import Naming
from ..batch.runner import Batch
from ..batch.tasks.approximate import Approximate
from ..errors import QuatcompressError
from ..imaging.formats.table import OUTPUTS
from ..reports import wording
from ..reports.gates import Gates
from ..reports.kinds import ApproximationReport
from ..reports.outcome import Job
from ..runtime import blas
from ..runtime.keywords import build
from ..runtime.limits import DEFAULT_RANK
from ..solvers.table import DEFAULT_METHOD, METHODS
from . import options, running
from .view import View

_FORMATS = list(OUTPUTS)
_STATES = {"exact": "done", "tolerance": "converged", "max_iter": "NOT converged"}


@click.command(
    short_help="Find the nearest pure quaternion matrix of a given rank.",
    epilog="""\b
Examples:
  quatcompress in.png --rank 20 --method drsm-altproj
  quatcompress in.png --rank 5,10,20,40 --html page.html
  quatcompress in.png --psnr 30 --certify -o out.png
  quatcompress in.png --size 20KB
  quatcompress matrix.npy --rank 8 -o result.npy --factors factors.npz
  quatcompress photos -r --out-dir rank20 --json > reports.jsonl""",
)
@options.inputs_argument("IMAGE...")
@click.option(
    "--rank",
    "ranks",
    callback=options.parse_ranks,
    metavar="N,...",
    help=f"The bound on the rank; several give a result for each. [default: {DEFAULT_RANK}]",
)
@click.option(
    "--psnr",
    type=options.Number(float, 0),
    metavar="DB",
    help="Instead, the smallest rank that reaches this PSNR.",
)
@click.option(
    "--ratio",
    type=options.Number(float, 1),
    metavar="X",
    help="Instead, the highest rank with at least this compression ratio.",
)
@options.size_options
@click.option(
    "--method",
    default=DEFAULT_METHOD,
    show_default=True,
    metavar="NAME",
    shell_complete=options.complete_method,
    help=f"One of {', '.join(METHODS)}.",
)
@click.option(
    "--truncate-at",
    type=options.POSITIVE,
    metavar="K",
    help="qsvdtr's classic use: truncate at K, for a rank of up to 4K.",
)
@options.solver_options
@click.option(
    "--report",
    type=options.PATH,
    metavar="PATH",
    help="The JSON report. [default: beside the output]",
)
@click.option(
    "--factors",
    type=options.PATH,
    metavar="PATH",
    help="Also save the quaternion U, s and V, and the frames P, G and Q, as .npz or .mat.",
)
@options.html_option
@options.min_psnr_option
@click.option(
    "--require-converged",
    is_flag=True,
    help="Exit with 3 if a solve did not converge. It is still written.",
)
@options.update_option
@options.depth_option("8")
@options.format_option(_FORMATS)
@options.reading_options
@options.batch_options
def approximate(
    ranks: list[int], report: str | None, factors: str | None, extension: str | None, **given: Any
) -> int:
    """Approximate each IMAGE by a pure quaternion matrix of low rank.

    Writes the result, as in.r20.auglag.png, and a report, as in.r20.auglag.json. IMAGE may be a
    picture, a .npy, .npz or .mat array, a folder, or - for stdin. With --size it
    writes the factors as a .qcz file, though encode makes better use of the bytes.
    """
    batch = build(Batch, given)
    with options.as_usage_errors():
        # Of several ranks, the lowest is the one that a method may refuse.
        settings = build(Settings, given, rank=min(ranks, default=None))
        if settings.has_size and extension not in (None, "qcz"):
            raise QuatcompressError("--size and --bpp make a .qcz file; leave out --format")
        formats = ["qcz"] if settings.has_size else _FORMATS
        extension = options.output_extension(batch.output, extension, formats)
    if batch.mode.resumes:
        batch = replace(batch, inputs=without_own_outputs(batch.inputs))
    sizes: dict[int | None, str] = {None: _size_in_name(settings)}
    if len(ranks) > 1:
        sizes = {rank: f"r{rank}" for rank in ranks}
    suffixes = {rank: f".{size}.{settings.method}.{extension}" for rank, size in sizes.items()}
    naming = Naming(
        suffixes, {"output": batch.output, "report": report, "factors": factors}, _report_beside
    )
    task = Approximate(
        reading=batch.reading(settings.reading),
        settings=settings,
        output=OUTPUTS[extension],
        factors=factors,
        top_rank=max(ranks) if len(ranks) > 1 else 0,
    )
    if settings.svd != "full":  # whose dense SVDs gain from BLAS's own threads
        blas.limit_for_good()
    view = View(
        ApproximationReport, _describe, Gates(given["min_psnr"], given["require_converged"])
    )
    return running.run(batch, task, is_image_or_matrix, naming, view)


def _report_beside(output: str) -> str:
    return os.path.splitext(output)[0] + ".json"


def _size_in_name(settings: Settings) -> str:
    if settings.has_size:
        return f"size{settings.size}" if settings.size else f"bpp{settings.bpp:g}"
    if settings.psnr is not None:
        return f"psnr{settings.psnr:g}"
    return f"r{settings.wanted_rank}" if settings.ratio is None else f"ratio{settings.ratio:g}"


def _describe(report: ApproximationReport, job: Job) -> Iterator[tuple[str, str]]:
    yield "method", f"{report.method} at rank {report.rank}, on {wording.dimensions(report)}"
    yield "quality", wording.quality(report)
    if report.file_psnr not in (None, report.psnr):
        yield "as written", f"PSNR {wording.decibels(report.file_psnr or 0)}, in the file itself"
    yield "error", f"{report.error:.6g}, which is {report.relative_error:.2%} of the image's norm"
    yield "lower bound", f"{report.lower_bound:.6g}: no result of this rank has less error"
    if (gap := report.gap) is not None:
        below = "below that bound, as the result is not exactly of this rank"
        above = f"{gap:.2%}: the error is at most that far above the best possible"
        yield "gap", f"{gap:.2%}: {below}" if gap < -1e-9 else above
    yield "residual", f"{report.residual:.3g}: the real part that was dropped to make it pure"
    yield "rank defect", f"{report.rank_defect:.3g}: its distance from having exactly this rank"
    if report.stored_numbers is not None:
        counted = f"the image's samples over the {report.stored_numbers:,} numbers in its factors"
        yield "ratio", f"{wording.ratio(report.compression_ratio)}: {counted}"
        yield "", "it counts numbers, not bytes"
    yield "files", wording.size_change(report.input_bytes, report.bytes)
    if report.bytes > report.input_bytes / 2 and not job.output.endswith(".qcz"):
        yield "", wording.WHAT_SAVES_BYTES
    iterations = wording.counted(report.iterations, "iteration")
    yield (
        "time",
        f"{report.seconds.total:.2f} s; {_STATES.get(report.stop_reason)} after {iterations}",
    )
    yield from ((role, path) for role, path in reversed(job.paths.items()) if role != "output")
