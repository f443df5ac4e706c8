"""Which solves a comparison has. Importing this does not load NumPy."""

from collections.abc import Iterable
from dataclasses import replace

from ..approximation.settings import Settings
from ..solvers.table import METHODS, method_name
from .baselines.table import OUR_METHOD


def rounds_of(
    settings: Settings,
    ranks: Iterable[int],
    given: Iterable[str],
    baselines: bool,
    warnings: list[str],
) -> list[list[Settings]]:
    """For each rank, the `settings` with each method. No `given` names means all the methods.

    The `baselines` take their sizes from OUR_METHOD, so with them it is always run.
    """
    named = [method_name(part.strip()) for text in given for part in text.split(",")] or [*METHODS]
    methods = list(dict.fromkeys([*named, OUR_METHOD] if baselines else named))
    rounds = []
    for rank in ranks:
        able = [name for name in methods if METHODS[name].stride <= rank] or methods
        for name in (name for name in methods if name not in able):
            needs = f"{name} needs a rank of at least {METHODS[name].stride}"
            warnings.append(f"{needs}, so it is left out at rank {rank}")
        rounds.append([replace(settings, method=name, rank=rank) for name in able])
    return rounds
