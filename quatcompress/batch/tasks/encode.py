"""The task of encode."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

from ...codec.options import Options
from ...errors import QuatcompressError
from ...reports.kinds import EncodeReport
from ...reports.outcome import Declined, Done, Outcome
from ...runtime.input_files import Source
from ...runtime.threads import ThreadPool
from ..messages import with_flags
from .base import Task, carry_out
from .reading import Input

_LEAST_LOSSY_BYTES = 64  # about what the block layout's headers take
# A photograph takes about 20. But a header does not tell it from a screenshot, which takes 45, or
# 70 at effort 4 from a 16-bit file with alpha.
_BYTES_PER_PIXEL = 70


@dataclass(frozen=True, kw_only=True)
class Encode(Task):
    options: Options
    bpp: float | None = None
    skip_if_larger: bool = False
    with_report: bool = False
    kind = EncodeReport

    def settings_at(self, rank: int | None) -> Mapping[str, object]:
        own = {"bpp": self.bpp, "strip": self.reading.strip}
        return vars(self.options) | self.reading.options.in_effect() | own

    def default_settings(self) -> Mapping[str, object]:
        return vars(Options()) | {"strip": False}

    def memory_for(self, width: int, height: int) -> float:
        return _BYTES_PER_PIXEL * width * height

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        from ...codec.encode import prepared

        read = self.reading.read(source, pool)
        read = read._replace(picture=prepared(read.picture, self.options))
        measure = partial(self._report, read, pool)
        yield carry_out(self.requests[0], lambda _: self._make(read, pool), measure)

    def _make(self, read: Input, pool: ThreadPool) -> Done | Declined:
        from ...codec.encode import encode_picture

        options, pixel_count = self.options, read.picture.width * read.picture.height
        if self.bpp is not None:
            options = replace(options, size=math.floor(self.bpp * pixel_count / 8))
        data, _, rank = encode_picture(read.picture, options, pool)
        if self.skip_if_larger and len(data) >= read.size:
            return Declined(_not_smaller(len(data), read.size))
        files = {"output": data}
        provenance = self.provenance(read, None, files) if self.with_report else None
        return Done(self._report(read, pool, data, rank), files, provenance)

    def _report(
        self, read: Input, pool: ThreadPool, data: bytes, rank: int | None = None
    ) -> EncodeReport:
        """The file's figures, from decoding it. Its `rank` is found too, unless it is given."""
        import numpy as np

        from ...codec.container import envelope
        from ...codec.decode import decode_picture
        from ...codec.inspection import inspect
        from ...imaging.metrics import picture_psnr, picture_ssim

        picture, warnings = read.picture, list(map(with_flags, read.warnings))
        parts = envelope.unpack(data, pixel_count := picture.width * picture.height)
        if (parts.width, parts.height) != (picture.width, picture.height):
            raise QuatcompressError("the stored file is of another picture")
        if len(data) >= read.size:
            remedy = self._remedy(
                len(data) - read.size, len(parts.sections.get(envelope.BLOCKS, b""))
            )
            warnings.append(f"{_not_smaller(len(data), read.size)}; {remedy}")
        decoded = decode_picture(parts, pool).at_depth(picture.depth)
        if envelope.LOSSY_ALPHA in parts.sections and np.any(decoded.alpha != picture.alpha):
            picture = replace(picture, changed=True)  # so that the result is not called exact
        return EncodeReport(
            **vars(read.sizes(data)),
            layout=parts.layout,
            bpp=8 * len(data) / pixel_count,
            rank=inspect(data, pixel_count, pool).rank if rank is None else rank,
            psnr=picture_psnr(picture, decoded.colour),
            ssim=picture_ssim(picture, decoded.colour, pool),
            data_range=picture.data_range,
            warnings=tuple(warnings),
        )

    def _remedy(self, excess: int, lossy_bytes: int) -> str:
        """Advice for a file that is too large. Only its lossy part shrinks with the target."""
        if excess > 0.9 * lossy_bytes - _LEAST_LOSSY_BYTES:
            return "keep the input, as --skip-if-larger would"
        targets = {"--bpp": self.bpp, "--size": self.options.size, "--psnr": self.options.psnr}
        targets["-q and --psnr"] = self.options.psnr_floor
        target = next((name for name, value in targets.items() if value is not None), "the quality")
        return f"lower {target}, or use --skip-if-larger"


def _not_smaller(size: int, input_size: int) -> str:
    return f"the result ({size:,} bytes) is not smaller than the input ({input_size:,})"
