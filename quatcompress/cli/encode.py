"""quatcompress encode."""

from collections.abc import Iterator
from typing import Any

import click

from ..batch.finding import is_image
from ..batch.planning import Naming
from ..batch.runner import Batch
from ..batch.tasks.encode import Encode
from ..codec.kernels.choice import speed_hint
from ..codec.options import TUNES, Options
from ..reports import wording
from ..reports.gates import Gates
from ..reports.kinds import EncodeReport
from ..reports.outcome import Job
from ..runtime import blas, limits
from ..runtime.keywords import build
from . import options, running
from .view import View


@click.command(
    short_help="Compress images to .qcz files.",
    epilog="""\b
Examples:
  quatcompress encode in.png
  quatcompress encode in.jpg --size 40KB --strip -o small.qcz
  quatcompress encode photos -r -q 75 --psnr 32 --out-dir packed --update""",
)
@options.inputs_argument("IMAGE...")
@click.option(
    "-q",
    "--quality",
    type=options.Number(float, 0, 100),
    metavar="Q",
    help=f"0 to 100: looks as good as JPEG at that quality. [default: {limits.DEFAULT_QUALITY}]",
)
@click.option(
    "--psnr",
    type=options.Number(float, 0),
    metavar="DB",
    help="Instead, reach this PSNR. With -q, a floor: the quality is raised where it falls short.",
)
@options.size_options
@click.option("--lossless", is_flag=True, help="Instead, keep every pixel exactly.")
@click.option(
    "--alpha-quality",
    type=options.Number(float, 0, 100),
    metavar="Q",
    help="0 to 100: let soft alpha lose detail too. [default: 100, which is exact]",
)
@click.option(
    "--tune",
    type=click.Choice(TUNES, case_sensitive=False),
    help="Spend bytes for the eye, or for PSNR. [default: visual; psnr with --psnr]",
)
@click.option(
    "--effort",
    type=options.Number(int, 1, limits.MOST_EFFORT),
    default=limits.DEFAULT_EFFORT,
    show_default=True,
    metavar="N",
    help=f"1 to {limits.MOST_EFFORT}: higher is slower, and smaller.",
)
@click.option(
    "--skip-if-larger",
    is_flag=True,
    help="Write nothing unless the result is smaller than the input.",
)
@options.min_psnr_option
@options.update_option
@options.exact_option
@options.depth_option("8, but the input's own if it is HDR or with --lossless")
@options.format_option(["qcz"])
@options.reading_options
@options.batch_options
def encode(quality: float | None, bpp: float | None, extension: str | None, **given: Any) -> int:
    """Compress each IMAGE to a .qcz file beside it.

    IMAGE may be a picture, a folder, or - for stdin. Alpha and metadata are kept. Screen
    content is stored with a palette, or exactly, where that serves better. With --update, a
    report is kept beside each file, as in.qcz.json.
    """
    fail = click.get_current_context().fail
    if quality is not None:  # with which --psnr is a floor
        given |= {"quality": quality, "psnr": None, "psnr_floor": given["psnr"]}
    targets = quality, given["psnr"], given["size"], bpp, given["lossless"] or None
    if sum(target is not None for target in targets) > 1:
        fail("-q, --psnr, --size, --bpp and --lossless each set the target; give one, or -q --psnr")
    batch = build(Batch, given)
    with options.as_usage_errors():
        options.output_extension(batch.output, extension, ["qcz"])
        chosen = build(Options, given)
    reading, skip_if_larger = batch.reading(chosen.reading), given["skip_if_larger"]
    task = Encode(
        reading=reading,
        options=chosen,
        bpp=bpp,
        skip_if_larger=skip_if_larger,
        with_report=batch.update,
    )
    report = "{}.json".format if batch.update else None
    naming = Naming({None: ".qcz"}, {"output": batch.output}, report, retires=True)
    blas.limit_for_good()
    view = View(EncodeReport, _describe, Gates(given["min_psnr"]))
    return running.run(batch, task, is_image, naming, view, speed_hint())


def _describe(report: EncodeReport, job: Job) -> Iterator[tuple[str, str]]:
    yield "size", wording.size_change(report.input_bytes, report.bytes)
    yield "rate", f"{report.bpp:.3f} bpp, on {wording.dimensions(report)}"
    has_rank = report.layout not in ("lossless", "palette")
    yield "layout", report.layout + f", of rank {report.rank}" * has_rank
    yield "quality", wording.quality(report)
