"""The one table of methods. A new solver is one file, and one row here."""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple, cast

from ..errors import QuatcompressError

if TYPE_CHECKING:
    from .problem import Solver


class Method(NamedTuple):
    """All that the rest of the package needs to know of a solver."""

    function: str  # as module.name, so that listing the methods does not load NumPy
    options: tuple[str, ...]  # the settings of `Run` that it reads
    stride: int = 1  # its result changes only at multiples of this rank, which is also its least
    nearly_optimal: bool = False  # it is exactly feasible, with about the least possible error
    starts_roughly: bool = False  # it makes up for a rough first QSVD
    iterates: bool = True  # and so can be given a start
    wide_core: bool = False  # it begins on one, and magnifies tiny changes in the first QSVD
    corrected_in: str | None = None  # the release before which its default route was wrong

    def solver(self) -> "Solver":
        module, name = self.function.split(".")
        return cast("Solver", getattr(import_module(f".{module}", __package__), name))


_STOPPING = ("rtol", "tol", "max_iter")
METHODS = {
    "qsvdtr": Method("qsvdtr.qsvdtr", ("truncate_at",), stride=4, iterates=False),
    "altproj": Method("altproj.altproj", _STOPPING),
    "drsm": Method("drsm.drsm", _STOPPING, wide_core=True, corrected_in="0.5"),
    "drsm-altproj": Method(
        "drsm.drsm_altproj", (*_STOPPING, "drsm_steps"), wide_core=True, corrected_in="0.5"
    ),
    "auglag": Method("auglag.auglag", ("max_iter",), nearly_optimal=True, starts_roughly=True),
}
DEFAULT_METHOD = "auglag"


def method_name(spelling: str) -> str:
    """The table's name for a method; "drsm+altproj" and other letter cases are accepted."""
    name = str(spelling).lower().replace("+", "-")
    if name not in METHODS:
        raise QuatcompressError(
            f"there is no method {spelling!r}; choose from {', '.join(METHODS)}"
        )
    return name
