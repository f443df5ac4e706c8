"""The work on one input, from its bytes to the outputs' bytes.

A task prints nothing and writes nothing, so it runs the same here, in a worker, or on a cluster,
and may be killed at any moment.
"""

import math
import os
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

from ..approximation.settings import Settings
from ..codec.options import Options
from ..errors import QuatcompressError
from ..imaging.formats.table import OUTPUTS
from ..imaging.wanted_depth import WantedDepth
from ..runtime.input_files import Source, open_source, read_source
from ..runtime.threads import ThreadPool
from .outcome import Outcome, Record, explain, failed, skipped

if TYPE_CHECKING:
    from ..approximation.result import Result
    from ..imaging.picture import Picture


class Task(Protocol):
    fields: ClassVar[tuple[str, ...]]
    """Those of its records that are one value each, besides `input`, `output` and `status`."""

    @property
    def bytes_per_pixel(self) -> int:
        """About the most memory that it takes."""

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        """One outcome, or in a sweep one for each rank."""


class Work(NamedTuple):
    """What a worker is given: an input's name, and what to do with it."""

    name: str
    task: Task


FIGURES = (
    *("method", "rank", "error", "relative_error", "residual", "rank_defect", "lower_bound", "gap"),
    *(
        "converged",
        "stop_reason",
        "iterations",
        "psnr",
        "ssim",
        "stored_numbers",
        "compression_ratio",
    ),
)


SIZES = ("width", "height", "input_bytes", "bytes")
_LEAST_LOSSY_BYTES = 64  # about what the block layout's headers take


def attempt(task: Task, source: Source, pool: ThreadPool) -> list[Outcome]:
    """A failure ends the list, and stands for every outcome that was still to come."""
    outcomes = []
    try:
        for outcome in task(source, pool):
            outcomes.append(outcome)
    except Exception as error:
        if os.environ.get("QUATCOMPRESS_TRACEBACK") and not isinstance(error, QuatcompressError):
            raise
        outcomes.append(failed(explain(error)))
    return outcomes


class Reading(NamedTuple):
    max_pixels: int
    strip: bool = False
    frame: int | None = None
    depth: WantedDepth = WantedDepth.EIGHT

    def read(self, source: Source, warnings: list[str], pool: ThreadPool) -> tuple["Picture", int]:
        """The picture, and the size of its file."""
        from ..imaging.read import read_picture

        pool.progress("reading", 0, None)
        with open_source(source) as file:
            picture = read_picture(
                file,
                warnings,
                frame=self.frame,
                max_pixels=self.max_pixels,
                depth=self.depth,
                pool=pool,
            )
            return picture.stripped() if self.strip else picture, file.seek(0, os.SEEK_END)


def figures(result: "Result") -> Record:
    return {name: getattr(result, name) for name in FIGURES}


def previews(
    picture: "Picture",
    result: "Result",
    settings: Settings,
    highest_rank: int,
    budget: int,
    pool: ThreadPool,
) -> dict[str, Record]:
    """An outcome's previews. With a `highest_rank` of 0, that of the input is left out."""
    from ..approximation.previews import of_input, of_result

    pool.progress("drawing", 0, None)
    shown = {"result": of_result(result, budget)}
    if highest_rank:
        shown["input"] = of_input(picture, settings, highest_rank, budget, pool)
    return shown


def _sizes(picture: "Picture", before: int, data: bytes) -> Record:
    return dict(zip(SIZES, (picture.width, picture.height, before, len(data)), strict=True))


@dataclass(frozen=True)
class Approximate:
    reading: Reading
    settings: Settings
    extension: str
    factors: bool
    ranks: tuple[int, ...] = ()  # of a sweep, in place of the settings' rank
    page_budget: int | None = None  # if there is a page, the pixels for each picture on it
    fields: ClassVar[tuple[str, ...]] = (*FIGURES, "seconds", *SIZES, "report", "factors")

    @property
    def bytes_per_pixel(self) -> int:
        matrices = OUTPUTS[self.extension].holds_matrix
        held = (24 if matrices else 2) * max(len(self.ranks) - 1, 0)  # the earlier ranks' files
        deep = 40 * (self.settings.depth == 16)
        return (100 if self.settings.certify or matrices else 40) + held + deep

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        from ..approximation.saving import factor_bytes, output_bytes
        from ..imaging.picture import scale_warnings

        notes: list[str] = []
        started = time.perf_counter()
        picture, size = self.reading.read(source, notes, pool)
        output = OUTPUTS[self.extension]
        output.writer().check_size(picture.width, picture.height)
        if not output.holds_matrix:
            notes += scale_warnings(picture)
        reading = time.perf_counter() - started
        for index, result in enumerate(self._results(picture, pool)):
            warnings, solved = [*notes, *result.warnings], time.perf_counter()
            pool.progress("writing", 0, None)
            files = {"factors": factor_bytes(result)} if self.factors else {}
            files["output"] = output_bytes(result, output, warnings, pool)
            seconds = {
                "read": reading,
                "solve": result.seconds,
                "write": time.perf_counter() - solved,
            }
            record = {
                "status": "ok",
                **_sizes(picture, size, files["output"]),
                **figures(result),
                "seconds": seconds | {"total": sum(seconds.values())},
                "warnings": warnings,
                "history": [dict(vars(step)) for step in result.history],
            }
            shown = {}
            if self.page_budget is not None:
                # The input is shown once, with its singular values up to the highest rank.
                highest = 0 if index else max(self.ranks, default=result.rank)
                shown = previews(picture, result, self.settings, highest, self.page_budget, pool)
            yield Outcome(record, files, shown)

    def _results(self, picture: "Picture", pool: ThreadPool) -> Iterable["Result"]:
        from ..approximation.pipeline import approximate_picture, approximate_ranks

        if self.ranks:
            return approximate_ranks(picture, self.settings, self.ranks, pool)
        return [approximate_picture(picture, self.settings, pool)]


@dataclass(frozen=True)
class Encode:
    reading: Reading
    options: Options
    bpp: float | None
    skip_if_larger: bool
    fields: ClassVar[tuple[str, ...]] = (*SIZES, "layout", "bpp", "rank", "psnr", "ssim")

    @property
    def bytes_per_pixel(self) -> int:
        deep = 24 * (self.options.depth == 16)
        return (50 if self.options.lossless or self.options.effort > 3 else 24) + deep

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        from ..codec.container import envelope
        from ..codec.decode import decode_picture
        from ..codec.encode import encode_picture, prepared
        from ..imaging import metrics
        from ..imaging.picture import scale_warnings

        warnings: list[str] = []
        picture, before = self.reading.read(source, warnings, pool)
        warnings += scale_warnings(picture)
        options, pixel_count = self.options, picture.width * picture.height
        if self.bpp is not None:
            options = replace(options, size=math.floor(self.bpp * pixel_count / 8))
        picture = prepared(picture, options)
        data, layout, rank = encode_picture(picture, options, pool)
        parts = envelope.unpack(data, pixel_count)
        if len(data) >= before:
            cause = f"the result ({len(data):,} bytes) is not smaller than the input ({before:,})"
            if self.skip_if_larger:
                yield skipped(cause)
                return
            lossy = len(parts.sections.get(envelope.BLOCKS, b""))
            warnings.append(f"{cause}; {self._remedy(len(data) - before, lossy)}")
        decoded = decode_picture(parts, pool).colour
        record = {
            "status": "ok",
            **_sizes(picture, before, data),
            "layout": layout,
            "bpp": 8 * len(data) / pixel_count,
            "rank": rank,
            "psnr": metrics.psnr(picture.colour, decoded, picture.visible),
            "ssim": metrics.ssim(picture.colour, decoded, picture.visible, pool),
            "warnings": warnings,
        }
        yield Outcome(record, {"output": data})

    def _remedy(self, excess: int, lossy_bytes: int) -> str:
        """For a file that is too large. Only its lossy part shrinks with a lower target."""
        if excess > 0.9 * lossy_bytes - _LEAST_LOSSY_BYTES:
            return "keep the input, as --skip-if-larger would"
        targets = {"--bpp": self.bpp, "--size": self.options.size, "--psnr": self.options.psnr}
        target = next((name for name, value in targets.items() if value is not None), "the quality")
        return f"lower {target}, or use --skip-if-larger"


@dataclass(frozen=True)
class Decode:
    reading: Reading
    extension: str
    preview: bool
    depth: int | None  # None is the file's own
    fields: ClassVar[tuple[str, ...]] = (*SIZES, "layout")
    bytes_per_pixel = 16

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        from ..codec.container import envelope
        from ..codec.decode import decode_picture
        from ..imaging.colour.depth import narrowed
        from ..imaging.read import upright
        from ..imaging.write import picture_bytes

        warnings: list[str] = []
        stored = read_source(source)
        parts = envelope.unpack(stored, self.reading.max_pixels)
        picture = upright(decode_picture(parts, pool, self.preview), warnings, WantedDepth.EXACT)
        if self.depth:
            picture = narrowed(picture, warnings) if self.depth == 8 else picture.at_depth(16)
        pool.progress("writing", 0, None)
        picture = picture.stripped() if self.reading.strip else picture
        data = picture_bytes(picture, OUTPUTS[self.extension], warnings, pool)
        record = {
            "status": "ok",
            **_sizes(picture, len(stored), data),
            "layout": parts.layout,
            "warnings": warnings,
        }
        yield Outcome(record, {"output": data})
