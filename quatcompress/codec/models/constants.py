"""The trained constants of format version 1, all integers. Stored files depend on every one."""

from functools import cache
from importlib.resources import files

import numpy as np

from ..arrays import Integers

MAPS = 189


@cache
def constants() -> dict[str, Integers]:
    with files(__package__).joinpath("v1.npz").open("rb") as file, np.load(file) as archive:
        return {name: archive[name] for name in archive.files}
