"""quatcompress info."""

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from ..batch.finding import find_inputs, is_qcz
from ..batch.messages import explain
from ..batch.runner import read_input
from ..errors import QuatcompressError
from ..reports import wording
from ..reports.outcome import Failed, Finished, Job
from ..reports.serialising import plain
from ..runtime.threads import ThreadPool
from . import options, terminal

if TYPE_CHECKING:
    from ..codec.inspection import Contents


@click.command(
    short_help="Show what a .qcz file holds.",
    epilog="""\b
Examples:
  quatcompress info in.qcz
  quatcompress info packed -r --json""",
)
@options.inputs_argument("FILE...")
@options.recursive_option
@options.max_pixels_option
@options.json_option
def info(inputs: tuple[str, ...], recursive: bool, max_pixels: int, as_json: bool) -> int:
    """Check each .qcz FILE, and show its size, layout and rank, and where its bytes went.

    FILE may be a folder, or - for stdin.
    """
    from ..codec.inspection import inspect

    code = 0
    for name, _ in find_inputs(inputs, is_qcz, recursive=recursive, out_dir=None):
        try:
            contents = inspect(read_input(name), max_pixels, ThreadPool.of(None))
        except QuatcompressError as error:
            code, failure = 1, Failed(explain(error))
            terminal.error(f"{name}: {failure.message}")
            if as_json:
                terminal.print_json(Finished(Job(name, {}), failure).fields())
            continue
        if as_json:
            terminal.print_json({"input": name, "status": "ok", **plain(contents)})
        else:
            terminal.summary(name, _describe(contents), sys.stdout)
    return code


def _describe(file: "Contents") -> Iterator[tuple[str, str]]:
    count = file.classes
    classes = "" if count is None else f", {count} colour class{'es' * (count > 1)}"
    yield "image", f"{wording.dimensions(file)}, {file.depth}-bit {file.mode}"
    tuning = f", {file.tune} tuning" if file.tune else ""
    yield "layout", f"{file.layout}{tuning}, format version {file.version}"
    if file.layout not in ("lossless", "palette"):
        yield "rank", f"{file.rank}{classes}"
    yield "size", f"{wording.byte_count(file.bytes)}, {file.bpp:.3f} bpp"
    for part, size in file.parts.items():
        yield f"  {part}", f"{size:>11,}  {size / file.bytes:6.1%}"
