"""How long work tells its caller what it is doing."""

import math
from collections.abc import Callable

Progress = Callable[[str, int, float | None], None]
"""Called with the phase, the count of steps so far, and the residual where the phase has one."""


class Phase(str):
    """A phase's name that also tells the count at which it is expected to end, or 0."""

    total: int
    rank: int | None  # the rank that a search is trying

    @classmethod
    def of(cls, name: str, total: int, rank: int | None = None) -> "Phase":
        phase = cls(name)
        phase.total, phase.rank = total, rank
        return phase


def expected_steps(steps: int, halfway: float, latest: float, tolerance: float) -> float:
    """The steps in all that a residual needs to meet the tolerance, if it falls as their power.

    It is `latest` after `steps`, and was `halfway` after half as many.
    """
    if not 0 < tolerance < latest < halfway:
        return steps if latest <= tolerance else math.inf
    doublings = math.log(latest / tolerance) / math.log(halfway / latest)
    return steps * 2 ** min(doublings, 64)


def unwatched(phase: str, count: int, residual: float | None) -> None:
    """The progress of work that nobody watches."""
