"""Which solves a comparison has. Importing this is free."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..approximation.settings import Settings
from ..solvers.table import METHODS, method_name


def rounds_of(
    ranks: Iterable[int],
    given: Iterable[str],
    baselines: bool,
    options: Mapping[str, Any],
    warnings: list[str],
) -> list[list[Settings]]:
    """For each rank, each method's settings. No `given` names means all the methods.

    The `baselines` take their sizes from auglag, so with them it is always run.
    """
    named = list(
        dict.fromkeys(method_name(part.strip()) for text in given for part in text.split(","))
    )
    named += ["auglag"] if baselines and named and "auglag" not in named else []
    rounds = []
    for rank in ranks:
        methods = named or list(METHODS)
        if rank < 4 and "qsvdtr" in methods and len(methods) > 1:
            methods = [method for method in methods if method != "qsvdtr"]
            warnings.append(f"qsvdtr needs a rank of at least 4, so it is left out at rank {rank}")
        rounds.append([Settings(method, rank, **options) for method in methods])
    return rounds
