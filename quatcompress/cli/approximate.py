"""quatcompress approximate, the default command."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import click

from ..approximation.settings import Settings
from ..batch.finding import is_image_or_matrix, without_own_outputs
from ..batch.gates import Gates
from ..batch.outcome import Record
from ..batch.planning import Naming
from ..batch.runner import Batch
from ..batch.tasks.approximate import Approximate
from ..batch.tasks.base import Reading
from ..imaging.formats.table import OUTPUTS
from ..runtime import blas
from ..runtime.limits import DEFAULT_RANK
from ..solvers.table import DEFAULT_METHOD, METHODS
from . import options, running, terminal

_FORMATS = list(OUTPUTS)
_STATES = {"exact": "done", "tolerance": "converged", "max_iter": "NOT converged"}


@click.command(
    short_help="Find the nearest pure quaternion matrix of a given rank.",
    epilog="""\b
Examples:
  quatcompress in.png --rank 20 --method drsm-altproj
  quatcompress in.png --rank 5,10,20,40 --html page.html
  quatcompress in.png --psnr 30 --certify -o out.png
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
    metavar="PATH.npz",
    help="Also save the result's quaternion U, s and V.",
)
@options.html_option
@options.min_psnr_option
@click.option(
    "--require-converged",
    is_flag=True,
    help="Exit with 3 if a solve did not converge. It is still written.",
)
@click.option(
    "--update",
    is_flag=True,
    help="Do what is missing, or whose input or settings have changed, and skip the rest.",
)
@options.depth_option("8")
@options.format_option(_FORMATS)
@options.reading_options
@options.batch_options
def approximate(
    ranks: list[int],
    report: str | None,
    factors: str | None,
    extension: str | None,
    frame: int | None,
    min_psnr: float | None,
    require_converged: bool,
    **given: Any,
) -> int:
    """Approximate each IMAGE by a pure quaternion matrix of low rank.

    Writes the result, as in.r20.auglag.png, and a report, as in.r20.auglag.json. IMAGE may be a
    picture, a .npy array, a folder, or - for stdin. To save bytes, use encode.
    """
    with options.as_usage_errors():
        given["rank"] = min(ranks, default=None)  # of several, the one that a method may refuse
        settings = Settings(**{field.name: given.pop(field.name) for field in fields(Settings)})
        batch = Batch(**given)
        extension = options.output_extension(batch.output, extension, _FORMATS)
    if batch.resuming:
        batch = batch._replace(inputs=without_own_outputs(batch.inputs))
    explicit = {"output": batch.output, "report": report, "factors": factors}
    sizes: dict[int | None, str] = {None: _size_in_name(settings)}
    if len(ranks) > 1:
        sizes = {rank: f"r{rank}" for rank in ranks}
    suffixes = {rank: f".{size}.{settings.method}.{extension}" for rank, size in sizes.items()}
    naming = Naming(suffixes, explicit, reports=True)
    reading = Reading(
        settings.reading._replace(frame=frame, max_pixels=batch.max_pixels), batch.strip
    )
    highest = max(ranks) if len(ranks) > 1 else 0
    budget = None if batch.html is None else 0  # the task shares the page among the inputs
    task = Approximate(reading, settings, extension, factors is not None, highest, budget)
    gates = Gates(min_psnr, require_converged)
    if settings.svd != "full":  # whose dense SVDs gain from BLAS's own threads
        blas.limit_for_good()
    return running.run(batch, task, is_image_or_matrix, naming, _describe, gates)


def _size_in_name(settings: Settings) -> str:
    if settings.psnr is not None:
        return f"psnr{settings.psnr:g}"
    return f"r{settings.wanted_rank}" if settings.ratio is None else f"ratio{settings.ratio:g}"


def _describe(record: Record) -> Iterator[tuple[str, str]]:
    count = record["iterations"]
    state = _STATES[record["stop_reason"]]
    yield (
        "method",
        f"{record['method']} at rank {record['rank']}, on {terminal.dimensions(record)}",
    )
    yield "error", f"{record['error']:.6g} ({record['relative_error']:.2%} of the image's norm)"
    yield "lower bound", f"{record['lower_bound']:.6g}" + _gap(record["gap"])
    if record["gap"] is not None and record["gap"] < -1e-9:
        yield "", "below the bound, as the result is not exactly of this rank"
    yield "rank defect", f"{record['rank_defect']:.3g} (residual {record['residual']:.3g})"
    yield "quality", terminal.quality(record)
    yield (
        "stored",
        f"{record['stored_numbers']:,} numbers, a compression ratio of {terminal.ratio(record)}",
    )
    yield "files", terminal.size_change(record["input_bytes"], record["bytes"])
    if record["bytes"] > record["input_bytes"]:
        yield "", "the output is a picture of the result; quatcompress encode is what saves bytes"
    yield (
        "time",
        f"{record['seconds']['total']:.2f} s; {state} after {count} iteration{'s' * (count != 1)}",
    )
    for role in ("report", "factors"):
        if role in record:
            yield role, record[role]


def _gap(gap: float | None) -> str:
    return ", so there is no gap to give" if gap is None else f" (gap {gap:.2%})"
