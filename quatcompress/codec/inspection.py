"""What a .qcz file holds, and where its bytes went."""

from typing import Any

from ..runtime.threads import ThreadPool
from .container import envelope
from .container.metadata import read_metadata
from .decode import chosen_decoder
from .models.trained import PSNR


def inspect(data: bytes, max_pixels: int, pool: ThreadPool) -> dict[str, Any]:
    """Decodes every section, so it also proves the file sound."""
    parts = envelope.unpack(data, max_pixels)
    read_metadata(parts)
    spent, rank, classes, model = chosen_decoder().breakdown(parts, pool)
    layout: dict[str, Any] = {"layout": parts.layout, "rank": rank}
    if model:
        layout |= {"classes": classes, "tune": "visual" if model > PSNR else "psnr"}
    mode = ("grey" if parts.grey else "RGB") + " with alpha" * parts.has_alpha
    sizes = {name: int(bits / 8) for name, bits in spent.items()}
    for tag, section in parts.sections.items():
        if tag not in (envelope.BLOCKS, envelope.WHOLE):
            name = envelope.SECTION_NAMES.get(tag, f"section {tag.decode()}")
            sizes[name] = sizes.get(name, 0) + len(section)
    return {
        "version": parts.version,
        "width": parts.width,
        "height": parts.height,
        "mode": mode,
        "depth": parts.depth,
        **layout,
        "bytes": len(data),
        "bpp": 8 * len(data) / (parts.width * parts.height),
        "parts": sizes | {"overhead": len(data) - sum(sizes.values())},
    }
