"""A quality with a floor under its PSNR."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ..imaging.metrics import picture_psnr
from ..imaging.picture import Picture
from ..runtime.threads import ThreadPool
from .container import envelope
from .decode import decode_picture
from .encoder.layouts import Encoded
from .options import Options

_WINDOW = 1  # dB above the floor
_HALVINGS = 7
_MOST_DILUTION = 25  # dB that the exact text of a mixed picture may add to its photographs' PSNR


def at_least(
    floor: float,
    picture: Picture,
    options: Options,
    encoded_with: Callable[[Options], Encoded],
    pool: ThreadPool,
) -> Encoded:
    """The file at the options' quality, or if that falls short, one that is just above the floor.

    Where the PSNR jumps past the window, as it does to an exact layout, it is the smallest found.
    """
    plain, passing = replace(options, psnr_floor=None), list[Encoded]()

    def trial(chosen: Options) -> tuple[Encoded, float]:
        file = encoded_with(chosen)
        decoded = decode_picture(envelope.unpack(file.data, picture.width * picture.height), pool)
        return file, picture_psnr(picture, decoded.at_depth(picture.depth).colour) - floor

    def searches() -> Iterator[tuple[Callable[[float], Options], float, float]]:
        if first.layout != "patches":  # a PSNR as the target would give up the crisp layouts
            yield lambda quality: replace(plain, quality=quality), plain.quality, 100
        yield lambda psnr: replace(plain, psnr=psnr), max(floor - _MOST_DILUTION, 0), floor

    first, margin = trial(plain)
    if margin >= 0:
        return first
    for options_at, low, high in searches():
        value = high
        for _ in range(_HALVINGS):
            file, margin = trial(options_at(value))
            if 0 <= margin <= _WINDOW:
                return file
            if margin < 0 and value == high:
                break
            passing += [file] * (margin > 0)
            low, high = (value, high) if margin < 0 else (low, value)
            value = (low + high) / 2
    return min(passing, key=lambda file: len(file.data))
