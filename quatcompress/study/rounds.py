"""Who takes part in a comparison, at each rank. Importing this does not load NumPy."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ..errors import QuatcompressError
from ..solvers.table import METHODS, method_name
from .baselines.table import BASELINES, OUR_METHOD


class OwnMethod(NamedTuple):
    """A user's function of (a, rank); or where to find it, as file.py:name or module:name."""

    name: str
    function: Callable[..., object] | str


class OwnResult(NamedTuple):
    """A user's file, with a result that was made elsewhere."""

    name: str
    data: bytes
    variable: str | None


Entrant = str | OwnMethod | OwnResult
"""A string is the name of one of our methods."""


class Round(NamedTuple):
    rank: int
    entrants: Sequence[Entrant]


def name_of(entrant: Entrant) -> str:
    return entrant if isinstance(entrant, str) else entrant.name


def rounds_of(
    ranks: Iterable[int], given: Sequence[Entrant], baselines: bool, warnings: list[str]
) -> list[Round]:
    """If no method is `given`, all of ours are run. Results that were made elsewhere come last.

    The `baselines` take their sizes from OUR_METHOD, so with them it is always run.
    """
    made = [each for each in given if isinstance(each, OwnResult)]
    methods = [method_name(m) if isinstance(m, str) else m for m in given if m not in made]
    methods = [*(methods or METHODS), *[OUR_METHOD] * baselines]
    entrants = _named_apart([m for at, m in enumerate(methods) if m not in methods[:at]] + made)
    rounds = []
    for rank in ranks:
        unable = [m for m in entrants if isinstance(m, str) and METHODS[m].stride > rank]
        for name in unable:
            needs = f"{name} needs a rank of at least {METHODS[name].stride}"
            if len(entrants) == 1:
                raise QuatcompressError(f"{needs}; raise `rank`")
            warnings.append(f"{needs}, so it is left out at rank {rank}")
        rounds.append(Round(rank, [m for m in entrants if m not in unable]))
    return rounds


def _named_apart(entrants: Sequence[Entrant]) -> list[Entrant]:
    """A name that is one of ours, or that comes again, gets a number: solve, solve (2)."""
    taken, named = {*METHODS, *BASELINES}, list[Entrant]()
    for entrant in entrants:
        if not isinstance(entrant, str):
            names = (entrant.name, *(f"{entrant.name} ({n + 2})" for n in range(len(entrants))))
            entrant = entrant._replace(name=next(name for name in names if name not in taken))
            taken.add(entrant.name)
        named.append(entrant)
    return named


def picture_names(rounds: Sequence[Round]) -> list[str]:
    """For each entrant of each round, what its picture's name has after the input's."""
    names = ((rank, name_of(entrant)) for rank, entrants in rounds for entrant in entrants)
    return [f"r{rank}." + re.sub(r"[^\w.-]+", "_", name).strip("_") for rank, name in names]
