"""The one place that chooses between the compiled kernels and their twins."""

from functools import cache
from typing import cast

from ..entropy import classes, compensation, levels, means, rans, search, step_map, weights
from ..transform import patches, planes, restoration
from . import choice


class Twins:
    """The reference. `Compiled` has every one of these, with the same signature."""

    scan_means = staticmethod(means.scan_means)
    scan_weights = staticmethod(weights.scan_weights)
    code_classes = staticmethod(classes.code_classes)
    code_step_map = staticmethod(step_map.code_step_map)
    split_levels = staticmethod(levels.split_levels)
    join_levels = staticmethod(levels.join_levels)
    push = staticmethod(rans.push)
    search = staticmethod(search.search)
    compensate = staticmethod(compensation.compensate)
    to_planes = staticmethod(planes.to_planes)
    to_pixels = staticmethod(planes.to_pixels)
    lap = staticmethod(planes.lap)
    cosines = staticmethod(patches.cosines)
    project = staticmethod(patches.project)
    expand = staticmethod(patches.expand)
    restore = staticmethod(restoration.restore)


@cache
def named(name: str) -> Twins:
    if name == choice.NUMPY:
        return Twins()
    from .compiled import Compiled

    return cast(Twins, Compiled(vector=name != choice.PLAIN))


def kernels() -> Twins:
    return named(choice.chosen())
