"""The task of encode."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ...codec.options import Options
from ...errors import QuatcompressError
from ...runtime.input_files import Source, read_source
from ...runtime.threads import ThreadPool
from ..outcome import Outcome, Record, skipped
from .base import RANGE_ENDS, SIZES, Task, sizes

if TYPE_CHECKING:
    from ...codec.container.envelope import Container
    from ...imaging.picture import Picture

_LEAST_LOSSY_BYTES = 64  # about what the block layout's headers take


@dataclass(frozen=True)
class Encode(Task):
    options: Options
    bpp: float | None
    skip_if_larger: bool
    fields = (*SIZES, "layout", "bpp", "rank", "psnr", "ssim")
    last_fields = RANGE_ENDS
    # A photograph takes about 20. But a header does not tell it from a screenshot, which takes 45,
    # or 70 at effort 4 from a 16-bit file with alpha.
    bytes_per_pixel = 70

    def __call__(self, source: Source, pool: ThreadPool) -> Iterator[Outcome]:
        from ...codec.container import envelope
        from ...codec.encode import encode_picture, prepared

        warnings: list[str] = []
        picture, before = self.reading.read(source, warnings, pool)
        options, pixel_count = self.options, picture.width * picture.height
        if self.bpp is not None:
            options = replace(options, size=math.floor(self.bpp * pixel_count / 8))
        picture, stored = prepared(picture, options), self.requests[0].stored
        if stored:
            from ...codec.inspection import inspect

            data = read_source(stored)
            rank = inspect(data, pixel_count, pool)["rank"]
        else:
            data, _, rank = encode_picture(picture, options, pool)
        parts = envelope.unpack(data, pixel_count)
        if len(data) >= before:
            cause = f"the result ({len(data):,} bytes) is not smaller than the input ({before:,})"
            if self.skip_if_larger and not stored:
                yield skipped(cause)
                return
            lossy = len(parts.sections.get(envelope.BLOCKS, b""))
            warnings.append(f"{cause}; {self._remedy(len(data) - before, lossy)}")
        record = {
            "status": "skipped" if stored else "ok",
            **sizes(picture, before, data),
            "layout": parts.layout,
            "bpp": 8 * len(data) / pixel_count,
            "rank": rank,
            **_scores(picture, parts, pool),
            "warnings": warnings,
        }
        yield Outcome(record, {} if stored else {"output": data})

    def _remedy(self, excess: int, lossy_bytes: int) -> str:
        """For a file that is too large. Only its lossy part shrinks with a lower target."""
        if excess > 0.9 * lossy_bytes - _LEAST_LOSSY_BYTES:
            return "keep the input, as --skip-if-larger would"
        targets = {"--bpp": self.bpp, "--size": self.options.size, "--psnr": self.options.psnr}
        target = next((name for name, value in targets.items() if value is not None), "the quality")
        return f"lower {target}, or use --skip-if-larger"


def _scores(picture: "Picture", parts: "Container", pool: ThreadPool) -> Record:
    import numpy as np

    from ...codec.container.envelope import LOSSY_ALPHA
    from ...codec.decode import decode_picture
    from ...imaging.metrics import picture_psnr, picture_ssim

    if (parts.width, parts.height) != (picture.width, picture.height):
        raise QuatcompressError("the stored file is of another picture")
    decoded = decode_picture(parts, pool).at_depth(picture.depth)
    if LOSSY_ALPHA in parts.sections and np.any(decoded.alpha != picture.alpha):
        picture = replace(picture, changed=True)  # so that the result is not called exact
    return {
        "psnr": picture_psnr(picture, decoded.colour),
        "ssim": picture_ssim(picture, decoded.colour, pool),
        "data_range": tuple(picture.data_range),
    }
