"""How long work tells its caller what it is doing."""

from collections.abc import Callable

Progress = Callable[[str, int, float | None], None]
"""Called with the phase, the count of steps so far, and the residual where the phase has one."""


class Phase(str):
    """A phase's name that also tells how many steps the phase has."""

    total: int

    @classmethod
    def of(cls, name: str, total: int) -> "Phase":
        phase = cls(name)
        phase.total = total
        return phase


def unwatched(phase: str, count: int, residual: float | None) -> None:
    """The progress of work that nobody watches."""
