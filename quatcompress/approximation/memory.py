"""About the most memory that a solve takes, beyond what its pixels do. It needs no NumPy."""

from ..runtime.resources import dense_svd_memory
from .settings import Settings

# Bytes, fitted above the peaks of photographs and of noise, from 0.3 to 12 megapixels.
_PER_FACTOR_ENTRY = 750  # for each of the r (m + n) entries of the factors
_PER_SQUARED_RANK = 7000  # for the core, and the dense decompositions of its size
_PER_WIDE_CORE_ENTRY = 600
_WIDE_CORE_SIDE = 1024  # DRSM's frames grow by 4r at a time, until they pass this and 8r
_PER_BIT = 280  # of a target size, since a larger file takes a higher rank


def solve_memory(settings: Settings, width: int, height: int, highest_rank: int = 0) -> float:
    """The bytes to allow. In a sweep, `highest_rank` is the greatest of its ranks."""
    pixels, short_side = width * height, min(width, height)
    rank = min(max(_likely_rank(settings, width, height), highest_rank), short_side)
    needed = _PER_FACTOR_ENTRY * rank * (width + height)
    needed += _PER_SQUARED_RANK * min(rank, short_side / 2) ** 2
    needed += _PER_BIT * min(8 * (settings.size or 0) + (settings.bpp or 0) * pixels, 24 * pixels)
    if settings.svd == "full":
        needed += dense_svd_memory(height, width)
    elif settings.row.wide_core:
        side = max(_WIDE_CORE_SIDE + 4 * rank, 8 * rank)
        needed += _PER_WIDE_CORE_ENTRY * min(width, side) * min(height, side)
    return needed


def _likely_rank(settings: Settings, width: int, height: int) -> float:
    """The rank to allow for. For a PSNR that is what a detailed photograph would need."""
    if settings.psnr is not None:
        return max(settings.psnr - 15, 1) * min(width / 35, height / 35, 40)
    if settings.ratio is not None:  # a result stores at least 2r (m + n) numbers
        return 1.5 * width * height / (settings.ratio * max(width + height, 1))
    return settings.wanted_rank
