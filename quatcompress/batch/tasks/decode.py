"""The task of decode."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...imaging.formats.table import OUTPUTS
from ...reports.kinds import DecodeReport
from ...reports.outcome import Done, Outcome
from ...runtime.input_files import Source, read_source
from ...runtime.threads import ThreadPool
from ..messages import with_flags
from .base import Task, carry_out


@dataclass(frozen=True, kw_only=True)
class Decode(Task):
    extension: str
    preview: bool = False
    depth: int | None = None  # None is the file's own
    kind = DecodeReport

    def memory_for(self, width: int, height: int) -> float:
        """A lossless file takes the most. Some writers need far more than PNG's."""
        return (40 if self.extension == "png" else 70) * width * height

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        from ...codec.container import envelope
        from ...codec.decode import decode_picture
        from ...imaging.colour.depth import at_other_depth
        from ...imaging.decoded import Decoded
        from ...imaging.read import from_decoded
        from ...imaging.write import picture_bytes

        warnings: list[str] = []
        stored = read_source(source)
        parts = envelope.unpack(stored, self.reading.options.max_pixels)
        decoded = Decoded.from_picture(decode_picture(parts, pool, self.preview))
        picture = from_decoded(decoded, warnings, self.reading.options)
        if self.depth and self.depth != picture.depth:
            picture = at_other_depth(picture, warnings)
        pool.progress("writing", 0, None)
        picture = picture.stripped() if self.reading.strip else picture
        data = picture_bytes(picture, OUTPUTS[self.extension], warnings, pool)
        report = DecodeReport(
            width=picture.width,
            height=picture.height,
            input_bytes=len(stored),
            bytes=len(data),
            layout=parts.layout,
            warnings=tuple(map(with_flags, warnings)),
        )
        done = Done(report, {"output": data})
        yield carry_out(
            self.requests[0], lambda _: done, lambda old: replace(report, bytes=len(old))
        )
