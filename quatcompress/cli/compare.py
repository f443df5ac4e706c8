"""quatcompress compare."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..approximation.settings import Settings
from ..batch.finding import is_image_or_matrix
from ..batch.planning import Naming
from ..batch.runner import Batch
from ..batch.tasks.compare import Compare
from ..errors import QuatcompressError
from ..runtime import blas, input_files
from ..runtime.keywords import build
from ..runtime.limits import DEFAULT_RANK
from ..runtime.output_files import STREAM
from ..solvers.table import METHODS
from ..study.rounds import Entrant, OwnMethod, OwnResult, picture_names, rounds_of
from . import options, running
from .comparison_view import ComparisonView


@click.command(
    short_help="Run the methods side by side, and beside their rivals.",
    epilog="""\b
Examples:
  quatcompress compare in.png --rank 20
  quatcompress compare in.png --rank 4,8,20 --method altproj,auglag --json
  quatcompress compare photos --rank 10,20 --baselines --html rivals.html
  quatcompress compare in.png --method altproj,mine.py:solve --summary t.tex
  quatcompress compare in.png --rank 8 --with theirs.mat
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
    help=f"Some of {', '.join(METHODS)}, or your own function of (a, rank), as FILE.py:NAME or "
    "MODULE:NAME. [default: all of ours]",
)
@click.option(
    "--with",
    "made_elsewhere",
    multiple=True,
    type=options.PATH,
    metavar="FILE[:NAME]",
    help="Also score this result, which is a picture or an array. It may be repeated.",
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
@click.option(
    "--out-dir", type=options.PATH, metavar="DIR", help="Save each method's picture here."
)
@options.solver_options
@options.depth_option("8")
@options.reading_options
@options.runner_options
@click.option("--quiet", is_flag=True, help="Show no progress.")
def compare(
    ranks: list[int],
    methods: Sequence[str],
    made_elsewhere: Sequence[str],
    baselines: bool,
    **given: Any,
) -> int:
    """Run the methods on each IMAGE, sharing the first QSVD, and print a table.

    IMAGE may be a picture, a .npy, .npz or .mat array, a folder, or - for stdin.
    """
    batch, warnings = build(Batch, given), list[str]()
    with options.as_usage_errors():
        settings = build(Settings, given)
        if made_elsewhere and (len(ranks) > 1 or not batch.single):
            raise QuatcompressError(
                "--with is a result for one image at one rank; give one of each"
            )
        named, read = [part.strip() for text in methods for part in text.split(",")], list[str]()
        # --variable is the input's if that has variables, and otherwise the results'.
        variable = None if batch.inputs[0].lower().endswith((".mat", ".npz")) else settings.variable
        entrants = [_method(each, named, read) for each in named]
        entrants += [_result(each, variable, read) for each in made_elsewhere]
        rounds = rounds_of(ranks or [DEFAULT_RANK], entrants, baselines, warnings)
        if batch.html in ("", STREAM):
            raise QuatcompressError("--html needs the name of a file; give one")
        kind = None if batch.plot is None else _figure_kind(batch.plot)
    # Dense SVDs gain from BLAS's own threads, and so may a user's method.
    if settings.svd != "full" and not any(isinstance(each, OwnMethod) for each in entrants):
        blas.limit_for_good()
    if kind:
        from ..reports.figures import require_matplotlib

        require_matplotlib()
    task = Compare(
        reading=batch.reading(settings.reading),
        settings=settings,
        rounds=rounds,
        with_pictures=batch.out_dir is not None,
        warnings=tuple(warnings),
        baselines=baselines,
        with_traces=bool(kind) and batch.single and not baselines,
    )
    naming = Naming({}, {}, pictures=picture_names(rounds) if task.with_pictures else ())
    view = ComparisonView(kind, on_a_core=settings.svd != "full")
    return running.run(replace(batch, also_read=read), task, is_image_or_matrix, naming, view)


def _method(text: str, every: Sequence[str], read: list[str]) -> Entrant:
    """A user's function is named as it is given, if another has the same name."""
    source, _, name = text.rpartition(":")
    if text.endswith(".py"):
        raise QuatcompressError(f"{text} names no function; write {text}:NAME")
    if not source:
        return text
    if source.endswith(".py"):
        if not os.path.isfile(source):
            raise QuatcompressError(f"there is no file {source}; check the name")
        read.append(source)
    shared = name in METHODS or any(o != text and o.endswith(f":{name}") for o in every)
    return OwnMethod(text if shared else name, text)


def _result(text: str, variable: str | None, read: list[str]) -> OwnResult:
    path = text
    if not os.path.lexists(text) and os.path.lexists(text.rpartition(":")[0]):
        path, _, variable = text.rpartition(":")
    read.append(path)
    with input_files.naming(path):
        return OwnResult(text, input_files.read_source(path), variable)


def _figure_kind(path: str) -> str:
    kind = Path(path).suffix.lower()[1:]
    if kind not in ("png", "svg", "pdf"):
        raise QuatcompressError(
            f"cannot draw to {Path(path).name}; end the name in .png, .svg or .pdf"
        )
    return kind
