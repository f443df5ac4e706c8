"""The task of decode."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...imaging.formats.table import OUTPUTS
from ...runtime.input_files import Source, read_source
from ...runtime.threads import ThreadPool
from ..outcome import Outcome
from .base import SIZES, Task, sizes


@dataclass(frozen=True)
class Decode(Task):
    extension: str
    preview: bool
    depth: int | None  # None is the file's own
    fields = (*SIZES, "layout")

    @property
    def bytes_per_pixel(self) -> int:
        """For a lossless file, which takes the most. Some writers need far more than PNG's."""
        return 40 if self.extension == "png" else 70

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        from ...codec.container import envelope
        from ...codec.decode import decode_picture
        from ...imaging.colour.depth import narrowed
        from ...imaging.decoded import Decoded
        from ...imaging.read import from_decoded
        from ...imaging.write import picture_bytes

        warnings: list[str] = []
        stored = read_source(source)
        parts = envelope.unpack(stored, self.reading.options.max_pixels)
        decoded = Decoded.from_picture(decode_picture(parts, pool, self.preview))
        picture = from_decoded(decoded, warnings, self.reading.options)
        if self.depth:
            picture = narrowed(picture, warnings) if self.depth == 8 else picture.at_depth(16)
        pool.progress("writing", 0, None)
        picture = picture.stripped() if self.reading.strip else picture
        data = picture_bytes(picture, OUTPUTS[self.extension], warnings, pool)
        if existing := self.requests[0].stored:
            data = read_source(existing)
        facts = {**sizes(picture, len(stored), data), "layout": parts.layout}
        record = {"status": "skipped" if existing else "ok", **facts, "warnings": warnings}
        yield Outcome(record, {} if existing else {"output": data})
