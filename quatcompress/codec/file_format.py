""".qcz as a file format like any other. Its row in `imaging.formats.table` names this module."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..imaging.decoded import Decoded
from ..imaging.formats import base
from ..imaging.picture import Picture
from .container import envelope


class Reader(base.Reader):
    def size(self) -> tuple[int, int]:
        parts = envelope.unpack(self.read(), self.max_pixels)
        return parts.width, parts.height

    def decode(self, frame: int | None) -> Decoded:
        from .decode import decode_picture

        base.check_frame(frame, 1)
        parts = envelope.unpack(self.read(), self.max_pixels)
        return Decoded.from_picture(decode_picture(parts, self.pool))

    @contextmanager
    def guarded(self) -> Iterator[None]:
        yield  # the decoder checks its own limits, and explains its own errors


class Writer(base.Writer):
    def write_factors(self, source: Picture, factors: base.Factors, warnings: list[str]) -> bytes:
        from .encoder.layouts import encode_whole

        return encode_whole(source, *factors, warnings)
