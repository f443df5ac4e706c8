"""quatcompress decode."""

from collections.abc import Iterator
from typing import Any

import click

from ..batch.finding import is_qcz
from ..batch.planning import Naming
from ..batch.runner import Batch
from ..batch.tasks.decode import Decode
from ..codec.kernels.choice import speed_hint
from ..imaging.formats.table import OUTPUTS
from ..imaging.read_options import ReadOptions, WantedDepth
from ..reports import wording
from ..reports.gates import Gates
from ..reports.kinds import DecodeReport
from ..reports.outcome import Job
from ..runtime import blas
from . import options, running
from .view import View

_REMEDY = "it may be the original, so write somewhere else with -o or --out-dir"
_FORMATS = [name for name in OUTPUTS if name != "qcz"]


@click.command(
    short_help="Turn .qcz files back into images.",
    epilog="""\b
Examples:
  quatcompress decode in.qcz -o back.png
  quatcompress decode packed -r --out-dir restored --format jpg
  quatcompress decode - -o - --format png < in.qcz > back.png""",
)
@options.inputs_argument("FILE...")
@click.option("--preview", is_flag=True, help="Quickly, at an eighth of each side.")
@options.depth_option("the file's own")
@options.format_option(_FORMATS)
@options.batch_options
def decode(preview: bool, depth: int | None, extension: str | None, **given: Any) -> int:
    """Decode each .qcz FILE, of any layout, to a PNG beside it.

    FILE may be a folder, or - for stdin. If in.png is there already, decoding in.qcz is refused:
    write somewhere else with -o or --out-dir. --force replaces in.png, even if it is your original.
    """
    batch = Batch(**given)
    with options.as_usage_errors():
        extension = options.output_extension(batch.output, extension, _FORMATS)
    reading = batch.reading(ReadOptions(WantedDepth.EXACT))
    task = Decode(reading=reading, extension=extension, preview=preview, depth=depth)
    naming = Naming({None: f".{extension}"}, {"output": batch.output}, remedy=_REMEDY)
    blas.limit_for_good()
    view = View(DecodeReport, _describe, Gates())
    return running.run(batch, task, is_qcz, naming, view, speed_hint())


def _describe(report: DecodeReport, job: Job) -> Iterator[tuple[str, str]]:
    yield "image", f"{wording.dimensions(report)}, {wording.byte_count(report.bytes)}"
    yield "layout", report.layout
