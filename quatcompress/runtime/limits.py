"""Defaults and limits that the library and the command line share. It does not load NumPy."""

from ..errors import QuatcompressError

DEFAULT_RANK = 20
DEFAULT_RTOL = 1e-4
DEFAULT_MAX_ITER = 5000
DEFAULT_DRSM_STEPS = 500
DEFAULT_QUALITY = 75
DEFAULT_EFFORT = 3
MOST_EFFORT = 5
MAX_PIXELS = 200_000_000
LARGEST_VALUE = 1e300
METADATA_CAP = 16 << 20  # bytes, once expanded, for each kind
MOST_ENTRIES = 4096  # of text, and of comments


def check_pixel_count(width: int, height: int, max_pixels: int, bands: int = 3) -> None:
    """Beyond colour and alpha, every three bands count as a pixel."""
    if width * height > max_pixels:
        raise too_many_pixels(f"{width}x{height} pixels is", max_pixels)
    if bands > 4 and width * height * bands > 3 * max_pixels:
        raise too_many_pixels(f"{width}x{height} pixels in {bands} bands is", max_pixels)


class TooManyPixels(QuatcompressError):
    @property
    def cause(self) -> str:
        return str(self).rpartition("; ")[0]


def too_many_pixels(subject: str, max_pixels: int) -> TooManyPixels:
    return TooManyPixels(
        f"{subject} over the limit of {max_pixels:,} pixels; "
        "raise `max_pixels` if you trust the file"
    )
