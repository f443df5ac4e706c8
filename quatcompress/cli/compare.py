"""quatcompress compare."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ..approximation.settings import Settings
from ..batch.finding import is_image_or_matrix
from ..batch.planning import Naming
from ..batch.runner import Batch
from ..batch.tasks.compare import Compare
from ..errors import QuatcompressError
from ..runtime import blas
from ..runtime.keywords import build
from ..runtime.limits import DEFAULT_RANK
from ..runtime.output_files import STREAM
from ..solvers.table import METHODS
from ..study.rounds import rounds_of
from . import options, running
from .comparison_view import ComparisonView


@click.command(
    short_help="Run the methods side by side, and beside their rivals.",
    epilog="""\b
Examples:
  quatcompress compare in.png --rank 20
  quatcompress compare in.png --rank 4,8,20 --method altproj,auglag --json
  quatcompress compare photos --rank 10,20 --baselines --html rivals.html
  quatcompress compare in.png --certify --plot methods.pdf
  quatcompress compare in.png --rank 5,20 --html methods.html""",
)
@options.inputs_argument("IMAGE...")
@click.option(
    "--rank",
    "ranks",
    multiple=True,
    callback=options.parse_ranks,
    metavar="N,...",
    help=f"One rank or several. [default: {DEFAULT_RANK}]",
)
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME,...",
    shell_complete=options.complete_method,
    help=f"Some of {', '.join(METHODS)}. [default: all]",
)
@click.option(
    "--baselines",
    is_flag=True,
    help="Add real SVDs and Tucker with as many numbers, and JPEG and encode with as many bytes.",
)
@click.option(
    "--plot",
    type=options.PATH,
    metavar="FILE",
    help="Draw the paper's figures, or PSNR against size for baselines or several images, as "
    ".png, .svg or .pdf (needs matplotlib).",
)
@options.html_option
@options.solver_options
@options.depth_option("8")
@options.reading_options
@options.runner_options
@click.option("--quiet", is_flag=True, help="Show no progress.")
def compare(ranks: list[int], methods: Sequence[str], baselines: bool, **given: Any) -> int:
    """Run the methods on each IMAGE, sharing the first QSVD, and print a table.

    IMAGE may be a picture, a .npy array, a folder, or - for stdin.
    """
    batch, warnings = build(Batch, given), list[str]()
    with options.as_usage_errors():
        settings = build(Settings, given)
        rounds = rounds_of(settings, ranks or [DEFAULT_RANK], methods, baselines, warnings)
        if batch.html in ("", STREAM):
            raise QuatcompressError("--html needs the name of a file; give one")
        kind = None if batch.plot is None else _figure_kind(batch.plot)
    if settings.svd != "full":  # whose dense SVDs gain from BLAS's own threads
        blas.limit_for_good()
    if kind:
        from ..reports.figures import require_matplotlib

        require_matplotlib()
    task = Compare(
        reading=batch.reading(settings.reading),
        rounds=rounds,
        warnings=tuple(warnings),
        baselines=baselines,
        with_traces=bool(kind) and batch.single and not baselines,
    )
    return running.run(batch, task, is_image_or_matrix, Naming({}, {}), ComparisonView(kind))


def _figure_kind(path: str) -> str:
    kind = Path(path).suffix.lower()[1:]
    if kind not in ("png", "svg", "pdf"):
        raise QuatcompressError(
            f"cannot draw to {Path(path).name}; end the name in .png, .svg or .pdf"
        )
    return kind
