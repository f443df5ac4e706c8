"""What a .qcz file holds, and where its bytes went."""

from typing import Any

from .container import envelope, extras, whole_layout
from .decode import read_factors


def inspect(data: bytes, max_pixels: int) -> dict[str, Any]:
    """Decodes every section but builds no pixels, so it also proves the file sound."""
    parts = envelope.unpack(data, max_pixels)
    extras.read_metadata(parts)
    spent: dict[str, float] = {}
    factors = read_factors(parts, spent)
    mode = ("grey" if parts.grey else "RGB") + " with alpha" * (
        extras.read_alpha(parts) is not None
    )
    sizes = {name: int(bits / 8) for name, bits in spent.items()}
    for tag, section in parts.sections.items():
        if tag not in (envelope.PATCHES, envelope.WHOLE):
            sizes[envelope.SECTION_NAMES.get(tag, f"section {tag.decode()}")] = len(section)
    layout: dict[str, Any] = {"layout": "whole", "rank": factors.rank}
    if not isinstance(factors, whole_layout.Whole):
        layout |= {"layout": "patches", "classes": len(factors.basis.colours)}
    return {
        "version": envelope.VERSION,
        "width": parts.width,
        "height": parts.height,
        "mode": mode,
        **layout,
        "bytes": len(data),
        "bpp": 8 * len(data) / (parts.width * parts.height),
        "parts": sizes | {"overhead": len(data) - sum(sizes.values())},
    }
