"""quatcompress reproduce."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from ..reports import reproduction, wording
from ..runtime import blas, output_files
from ..runtime.threads import SERIAL
from ..study.paper.findings import Convergence, Finding, Verdict
from . import options, terminal


@click.command(
    short_help="Run the paper's experiments, and set its numbers beside ours.",
    epilog="""\b
Examples:
  quatcompress reproduce
  quatcompress reproduce --peppers 4.2.07.tiff --out-dir paper --full""",
)
@click.option(
    "--peppers",
    type=options.PATH,
    metavar="PATH",
    help="Run the rows for this picture too: 4.2.07 of the USC-SIPI image database.",
)
@click.option("--full", is_flag=True, help="Take all the paper's iterations: about ten minutes.")
@click.option(
    "--out-dir", type=options.PATH, metavar="DIR", help="Write a CSV, JSON and a page here."
)
@options.force_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the tables.")
@click.option("--quiet", is_flag=True, help="Show no progress.")
def reproduce(
    peppers: str | None, full: bool, out_dir: str | None, force: bool, as_json: bool, quiet: bool
) -> int:
    """Run the experiments of Song, Ding and Ng, with a verdict on each of their numbers.

    It takes about a minute, and exits with 3 if a row that should match does not.
    """
    paths = [Path(out_dir, name) for name in reproduction.NAMES] if out_dir else []
    if out_dir:
        output_files.check_folder(Path(out_dir))
    for path in paths if out_dir and Path(out_dir).is_dir() else ():
        output_files.check_destination(path, overwrite=force)
    blas.limit_for_good()
    findings, runs = _run(peppers, full, show_progress=not quiet)
    if out_dir:
        output_files.make_folder(Path(out_dir))
        contents = zip(paths, reproduction.file_bytes(findings, runs, full), strict=True)
        output_files.store([output_files.File(path, data, force) for path, data in contents])
    if as_json:
        terminal.print_json(reproduction.record_of(findings, runs, full))
    else:
        _show(findings, full, paths)
    if missed := sum(each.verdict is Verdict.MISMATCH for each in findings):
        terminal.error(f"{wording.counted(missed, 'row')} should match the paper, and did not")
    return 3 if missed else 0


def _run(
    peppers: str | None, full: bool, show_progress: bool
) -> tuple[list[Finding], list[Convergence]]:
    from ..imaging.from_pillow import read_argument
    from ..imaging.read_options import ReadOptions
    from ..study.paper import experiments, pictures

    pixels = None
    if peppers is not None:
        pixels = pictures.as_in_the_paper(read_argument(peppers, [], ReadOptions(), SERIAL))
    steps = experiments.steps(experiments.FULL if full else experiments.QUICK, pixels)
    found: list[Finding | Convergence] = []
    with terminal.progress_bar(len(steps), show=show_progress, noun="steps") as advance:
        for step in steps:
            found += step()
            advance(lambda: None, True)
    findings = [each for each in found if isinstance(each, Finding)]
    return findings, [each for each in found if isinstance(each, Convergence)]


def _show(findings: Sequence[Finding], full: bool, written: Sequence[Path]) -> None:
    for name, own, notes in reproduction.by_experiment(findings):
        rows = map(reproduction.cells, own)
        terminal.table(name, reproduction.HEADINGS, rows, sys.stdout, texts=(0, 1, 5))
        for text in (*notes, ""):
            terminal.line(text)
    for text in (*reproduction.totals(findings, full), *(f"wrote {path}" for path in written)):
        terminal.line(text)
