"""quatcompress info."""

import sys
from collections.abc import Iterator

import click

from ..batch.outcome import Record, failed
from ..batch.runner import read_input
from ..errors import QuatcompressError
from ..runtime.threads import ThreadPool
from . import options, terminal


@click.command(
    short_help="Show what a .qcz file holds.",
    epilog="""\b
Examples:
  quatcompress info in.qcz
  quatcompress info *.qcz --json""",
)
@options.inputs_argument("FILE...")
@options.max_pixels_option
@options.json_option
def info(inputs: tuple[str, ...], max_pixels: int, as_json: bool) -> int:
    """Check each .qcz FILE, and show its size, layout and rank, and where its bytes went."""
    from ..codec.inspection import inspect

    code = 0
    for name in inputs:
        try:
            facts = inspect(read_input(name), max_pixels, ThreadPool.of(None))
            record = {"input": name, "status": "ok", **facts}
        except QuatcompressError as error:
            record, code = {"input": name, **failed(str(error)).record}, 1
            terminal.error(f"{name}: {error}")
        if as_json:
            terminal.print_json(record)
        elif record["status"] == "ok":
            terminal.summary(name, _describe(record), sys.stdout)
    return code


def _describe(record: Record) -> Iterator[tuple[str, str]]:
    count = record.get("classes")
    classes = "" if count is None else f", {count} colour class{'es' * (count > 1)}"
    yield "image", f"{terminal.dimensions(record)}, {record['depth']}-bit {record['mode']}"
    tuning = f", {record['tune']} tuning" if "tune" in record else ""
    yield "layout", f"{record['layout']}{tuning}, format version {record['version']}"
    if record["layout"] not in ("lossless", "palette"):
        yield "rank", f"{record['rank']}{classes}"
    yield "size", f"{terminal.byte_count(record['bytes'])}, {record['bpp']:.3f} bpp"
    for part, count in record["parts"].items():
        yield f"  {part}", f"{count:>11,}  {count / record['bytes']:6.1%}"
