"""quatcompress compare."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ..approximation.settings import Settings
from ..batch.finding import STREAM, stream_or
from ..batch.outcome import Record
from ..batch.overwriting import Guard
from ..batch.planning import Job, refuse_shared_outputs
from ..batch.runner import read_input
from ..batch.tasks.base import Reading
from ..batch.tasks.compare import Compare
from ..errors import QuatcompressError
from ..reports import figures, page
from ..runtime.input_files import naming
from ..runtime.limits import DEFAULT_RANK
from ..runtime.threads import ThreadPool
from ..solvers.table import METHODS, method_name
from . import options, results_table, terminal


@click.command(
    short_help="Run the methods side by side on one image.",
    epilog="""\b
Examples:
  quatcompress compare in.png --rank 20
  quatcompress compare in.png --rank 4,8,20 --method altproj,auglag --json
  quatcompress compare in.png --certify --plot methods.pdf
  quatcompress compare in.png --rank 5,20 --html methods.html""",
)
@click.argument("image", type=options.PATH)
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
    "--plot",
    type=options.PATH,
    metavar="FILE",
    help="Draw the paper's figures, as .png, .svg or .pdf (needs matplotlib).",
)
@options.html_option
@options.solver_options
@options.depth_option("8")
@options.force_option
@options.reading_options
@options.max_pixels_option
@options.threads_option
@options.json_option
@click.option("--quiet", is_flag=True, help="Show no progress.")
def compare(
    image: str,
    ranks: list[int],
    methods: Sequence[str],
    plot: str | None,
    html: str | None,
    force: bool,
    frame: int | None,
    max_pixels: int,
    threads: int | None,
    as_json: bool,
    quiet: bool,
    **stopping: Any,
) -> None:
    """Run the methods on one IMAGE, sharing the first QSVD, and print one table."""
    image, *others = options.expanded(image)
    if others:
        raise click.UsageError(
            "the pattern matches several images; name one", click.get_current_context()
        )
    warnings: list[str] = []
    with options.as_usage_errors():
        rounds = _settings(ranks or [DEFAULT_RANK], methods, stopping, warnings)
        if html in ("", STREAM):
            raise QuatcompressError("--html needs the name of a file; give one")
        kind = None if plot is None else _figure_kind(plot)
    wanted = {"page": stream_or(html), "figure": stream_or(plot)}
    paths = {role: path for role, path in wanted.items() if path}
    text = sys.stderr if STREAM in paths.values() else sys.stdout
    job = Job(image, paths)
    refuse_shared_outputs([job])
    guard = Guard([image], force=force, resuming=False, makes_folders=False)
    if kind:
        figures.require_matplotlib()
    with naming(image):
        guard.check_input(job)
        guard.check_outputs(job, ())
        source = read_input(image) if image == STREAM else image
        reading = Reading(rounds[0][0].reading._replace(frame=frame, max_pixels=max_pixels))
        task = Compare(reading, rounds, bool(kind), bool(html))
        record, files, shown = terminal.watched(
            lambda progress: next(task(source, ThreadPool.of(threads, progress))), show=not quiet
        )
    if html:
        files["page"] = page.page_bytes({image: shown["page"]})
    if kind:
        files["figure"] = figures.draw(shown["figure"], kind)
    warnings += record["warnings"]
    for message in warnings:
        terminal.warning(f"{image}: {message}")
    if as_json:
        terminal.print_json({"input": image, **record, "warnings": warnings})
    else:
        results_table.show(f"{image}, {terminal.dimensions(record)}", record["results"], text)
    guard.store(job, files, (), preserve=False)
    if not as_json:
        for role, path in paths.items():
            terminal.line(f"{role.capitalize()}: {path}", text)


def _figure_kind(path: str) -> str:
    kind = Path(path).suffix.lower()[1:]
    if kind not in ("png", "svg", "pdf"):
        raise QuatcompressError(
            f"cannot draw to {Path(path).name}; end the name in .png, .svg or .pdf"
        )
    return kind


def _settings(
    ranks: list[int], given: Sequence[str], stopping: Record, warnings: list[str]
) -> list[list[Settings]]:
    """For each rank, each method's settings."""
    named = list(
        dict.fromkeys(method_name(part.strip()) for text in given for part in text.split(","))
    )
    rounds = []
    for rank in ranks:
        methods = named or list(METHODS)
        if rank < 4 and "qsvdtr" in methods and len(methods) > 1:
            methods = [method for method in methods if method != "qsvdtr"]
            warnings.append(f"qsvdtr needs a rank of at least 4, so it is left out at rank {rank}")
        rounds.append([Settings(method, rank, **stopping) for method in methods])
    return rounds
