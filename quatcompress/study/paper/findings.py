"""One of the paper's numbers beside ours, and the verdict on it. Importing this is free."""

from enum import StrEnum
from typing import NamedTuple


class Verdict(StrEnum):
    MATCH = "matches"
    STATISTICAL = "statistical match"
    MISPRINT = "misprint"
    NOT_REPRODUCED = "does not reproduce"
    NOT_RUN = "not run"
    MISMATCH = "MISMATCH"


MEANINGS = {
    Verdict.MATCH: "ours is the paper's, to the tolerance",
    Verdict.STATISTICAL: "its random matrix is not published, so ours is another draw",
    Verdict.MISPRINT: "the paper's own numbers contradict it",
    Verdict.NOT_REPRODUCED: "a claim that our runs do not bear out",
    Verdict.NOT_RUN: "we lack the picture",
    Verdict.MISMATCH: "it should match, and does not",
}


class Finding(NamedTuple):
    experiment: str
    case: str
    method: str
    rank: int
    paper: str  # as it is printed there
    ours: float | None
    verdict: Verdict
    tolerance: float | None = None  # the difference that is allowed
    note: str = ""

    @property
    def ours_in_print(self) -> str:
        """With about the paper's digits."""
        if self.ours is None:
            return "-"
        _, point, decimals = self.paper.rpartition(".")
        if "e" in self.paper or " " in self.paper:
            return f"{self.ours:.3g}"
        return f"{self.ours:.{len(decimals) if point else 0}f}"


class Convergence(NamedTuple):
    """For one picture, each method's residual at each iteration."""

    case: str
    residuals: dict[str, list[float]]
    errors: dict[str, float]
