"""Reading a task's input, and hashing what was read."""

import io
import os
import time
from typing import TYPE_CHECKING, NamedTuple

from ...imaging.read_options import ReadOptions
from ...reports.kinds import Sizes
from ...runtime.input_files import Source, digest_of, open_source
from ...runtime.threads import SERIAL, ThreadPool

if TYPE_CHECKING:
    from ...imaging.picture import Picture

_LARGE_FILE = 64 << 20  # bytes, from which the header is checked before the rest is read


class Input(NamedTuple):
    """A picture, and what came of reading it."""

    picture: "Picture"
    size: int  # of its file
    digest: str
    warnings: list[str]
    seconds: float

    def sizes(self, output: bytes) -> Sizes:
        width, height = self.picture.width, self.picture.height
        return Sizes(width=width, height=height, input_bytes=self.size, bytes=len(output))


class Reading(NamedTuple):
    options: ReadOptions
    strip: bool = False

    def read(self, source: Source, pool: ThreadPool) -> Input:
        """The digest is of the bytes that were decoded.

        For one frame it is of that picture alone, since a stack may be too large to hold.
        """
        from ...imaging.read import read_picture, read_size

        pool.progress("reading", 0, None)
        started, warnings = time.perf_counter(), list[str]()
        with open_source(source) as file:
            size, data = file.seek(0, os.SEEK_END), b""
            if self.options.frame is None:
                if size > _LARGE_FILE:
                    read_size(file, self.options.max_pixels, self.options.variable)
                file.seek(0)
                size = len(data := file.read())
            picture = read_picture(io.BytesIO(data) if data else file, warnings, self.options, pool)
        picture = picture.stripped() if self.strip else picture
        digest = digest_of(data) if data else _frame_digest(picture)
        return Input(picture, size, digest, warnings, time.perf_counter() - started)

    def digest(self, path: str) -> str:
        """What `read` would give as the digest."""
        return digest_of(path) if self.options.frame is None else self.read(path, SERIAL).digest


def _frame_digest(picture: "Picture") -> str:
    arrays = (each.tobytes() for each in (picture.samples, picture.alpha) if each is not None)
    facts = repr((picture.samples.shape, picture.data_range, picture.metadata)).encode()
    return f"frame-{digest_of(b''.join([facts, *arrays]))}"
