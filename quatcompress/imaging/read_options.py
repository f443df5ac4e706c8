"""How a picture is to be read. Importing this does not load NumPy."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import Any, NamedTuple, Protocol

from ..errors import QuatcompressError
from ..runtime.checks import number, whole_number
from ..runtime.limits import LARGEST_VALUE, MAX_PIXELS

DEPTHS = (8, 16)


class WantedDepth(Enum):
    EIGHT = 8
    SIXTEEN = 16
    EXACT = auto()  # the picture's own; one whose samples cannot all be kept is refused
    EIGHT_UNLESS_HDR = auto()  # 8 bits cannot hold a PQ or HLG picture

    def bits_for(self, deep: bool, hdr: bool) -> int:
        """For a picture that is, or is not, of more than 8 bits and of high dynamic range."""
        if self is WantedDepth.EXACT:
            return 16 if deep else 8
        if self is WantedDepth.EIGHT_UNLESS_HDR:
            return 16 if deep and hdr else 8
        return 16 if self is WantedDepth.SIXTEEN else 8


class DataRange(NamedTuple):
    """The values that stand for black and for white."""

    low: float
    high: float

    @property
    def span(self) -> float:
        return self.high - self.low

    def __str__(self) -> str:
        return f"{self.low:.10g} to {self.high:.10g}"


class Span(DataRange):
    """A range of which only the span was given. It starts at 0 unless the data needs otherwise."""


BYTE_RANGE = DataRange(0.0, 255.0)
RangeLike = float | Sequence[float]
BandsLike = int | Sequence[int]


class ReadOptions(NamedTuple):
    depth: WantedDepth = WantedDepth.EIGHT
    data_range: DataRange | None = None  # None is to infer it
    bands: tuple[int, ...] | None = None
    frame: int | None = None
    variable: str | None = None  # the array to take from a file that has several
    channel_axis: int | None = None  # of an array
    max_pixels: int = MAX_PIXELS

    @classmethod
    def checked(cls, given: "Asked", depth: WantedDepth | int) -> "ReadOptions":
        axis = given.channel_axis
        return cls(
            depth=WantedDepth(depth),
            data_range=checked_range(given.data_range),
            bands=checked_bands(given.bands),
            frame=None if given.frame is None else whole_number("frame", given.frame, 0),
            variable=given.variable,
            channel_axis=None if axis is None else whole_number("channel_axis", axis, -3, 3),
        )

    def in_effect(self) -> dict[str, object]:
        """The settings whose form in a report is not the one that they were given in."""
        is_span = isinstance(self.data_range, Span) or None
        return {"data_range": self.data_range, "bands": self.bands, "range_is_span": is_span}


class Asked(Protocol):
    """The options for reading as a caller gives them, to approximate or to encode."""

    data_range: RangeLike | None
    bands: BandsLike | None
    frame: int | None
    variable: str | None
    channel_axis: int | None


def checked_range(given: Any) -> DataRange | None:
    """From a span, or from both ends."""
    if given is None or isinstance(given, Span):
        return given
    ends = _as_tuple(given)
    kind, ends = (Span, (0, *ends)) if len(ends) == 1 else (DataRange, ends)
    ends = tuple(number("data_range", end, -LARGEST_VALUE, LARGEST_VALUE) for end in ends)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise QuatcompressError(
            f"the data range is {given!r}; give a span above 0, or a low end and a higher one"
        )
    return kind(*ends)


def checked_bands(given: Any) -> tuple[int, ...] | None:
    if given is None:
        return None
    bands = tuple(whole_number("a band", each, 0) for each in _as_tuple(given))
    if len(bands) not in (1, 3):
        raise QuatcompressError(f"{len(bands)} bands are named; name three for colour, or one")
    return bands


def _as_tuple(given: Any) -> tuple[Any, ...]:
    try:
        return (given,) if isinstance(given, str) else tuple(given)
    except TypeError:
        return (given,)


def checked_depth(depth: object) -> int | None:
    if depth is None:
        return None
    if depth not in DEPTHS:
        raise QuatcompressError(f"depth is {depth!r}; give 8 or 16")
    return 8 if depth == 8 else 16
