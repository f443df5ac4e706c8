"""The one table of methods. A new solver is one file, and one row here."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from ..errors import QuatcompressError

if TYPE_CHECKING:
    from .problem import Problem, Run, Solution

# Named rather than imported, so that the command line can list the methods without loading NumPy.
METHODS = {
    "qsvdtr": ("qsvdtr", "qsvdtr"),
    "altproj": ("altproj", "altproj"),
    "drsm": ("drsm", "drsm"),
    "drsm-altproj": ("drsm", "drsm_altproj"),
    "auglag": ("auglag", "auglag"),
}
DEFAULT_METHOD = "auglag"
START_ROUGHLY = ("auglag",)
"""These make up for a rough first QSVD. The paper's methods are defined by an exact one."""
BY_DRSM = ("drsm", "drsm-altproj")
"""These begin on a wide core, and magnify tiny changes in the first QSVD."""
CORRECTED_IN = dict.fromkeys(BY_DRSM, "0.5")
"""The release before which a method's results were wrong."""


def method_name(spelling: str) -> str:
    """The table's name for a method; "drsm+altproj" and other letter cases are accepted."""
    name = str(spelling).lower().replace("+", "-")
    if name not in METHODS:
        raise QuatcompressError(
            f"there is no method {spelling!r}; choose from {', '.join(METHODS)}"
        )
    return name


def solver(name: str) -> Callable[["Problem", "Run"], "Solution"]:
    module, function = METHODS[name]
    found: Callable[[Problem, Run], Solution] = getattr(
        import_module(f".{module}", __package__), function
    )
    return found
