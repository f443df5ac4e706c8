"""The task of encode."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...codec.options import Options
from ...runtime.input_files import Source
from ...runtime.threads import ThreadPool
from ..outcome import Outcome, skipped
from .base import SIZES, Reading, Task, sizes

_LEAST_LOSSY_BYTES = 64  # about what the block layout's headers take


@dataclass(frozen=True)
class Encode(Task):
    reading: Reading
    options: Options
    bpp: float | None
    skip_if_larger: bool
    fields = (*SIZES, "layout", "bpp", "rank", "psnr", "ssim")

    @property
    def bytes_per_pixel(self) -> int:
        deep = 24 * (self.options.depth == 16)
        return (50 if self.options.lossless or self.options.effort > 3 else 24) + deep

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        import numpy as np

        from ...codec.container import envelope
        from ...codec.decode import decode_picture
        from ...codec.encode import encode_picture, prepared
        from ...imaging import metrics

        warnings: list[str] = []
        picture, before = self.reading.read(source, warnings, pool)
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
        decoded = decode_picture(parts, pool)
        if options.lossy_alpha and np.any(decoded.alpha != picture.alpha):
            picture = replace(picture, changed=True)  # so that the result is not called exact
        record = {
            "status": "ok",
            **sizes(picture, before, data),
            "layout": layout,
            "bpp": 8 * len(data) / pixel_count,
            "rank": rank,
            "psnr": metrics.picture_psnr(picture, decoded.colour),
            "ssim": metrics.picture_ssim(picture, decoded.colour, pool),
            "data_range": tuple(picture.data_range),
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
