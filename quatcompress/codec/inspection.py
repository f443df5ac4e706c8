"""What a .qcz file holds, and where its bytes went."""

from dataclasses import dataclass

from ..runtime.threads import ThreadPool
from .container import envelope
from .container.metadata import read_metadata
from .decode import chosen_decoder
from .models.trained import PSNR


@dataclass(frozen=True, kw_only=True)
class Contents:
    version: int
    width: int
    height: int
    mode: str
    depth: int
    layout: str
    rank: int
    classes: int | None = None  # this and `tune` are for the block layout alone
    tune: str | None = None
    bytes: int
    bpp: float
    parts: dict[str, int]  # by name, their bytes


def inspect(data: bytes, max_pixels: int, pool: ThreadPool) -> Contents:
    """It decodes every section, so it also proves the file sound."""
    parts = envelope.unpack(data, max_pixels)
    read_metadata(parts)
    spent, rank, classes, model = chosen_decoder().breakdown(parts, pool)
    mode = ("grey" if parts.grey else "RGB") + " with alpha" * parts.has_alpha
    sizes = {name: int(bits / 8) for name, bits in spent.items()}
    for tag, section in parts.sections.items():
        if tag not in (envelope.BLOCKS, envelope.WHOLE):
            name = envelope.SECTION_NAMES.get(tag, f"section {tag.decode()}")
            sizes[name] = sizes.get(name, 0) + len(section)
    return Contents(
        version=parts.version,
        width=parts.width,
        height=parts.height,
        mode=mode,
        depth=parts.depth,
        layout=parts.layout,
        rank=rank,
        classes=classes if model else None,
        tune=("visual" if model > PSNR else "psnr") if model else None,
        bytes=len(data),
        bpp=8 * len(data) / (parts.width * parts.height),
        parts=sizes | {"overhead": len(data) - sum(sizes.values())},
    )
