"""Colour quantisation of screen content, with no dither.

Only the pixels at edges change, by a tolerance that grows with the edge's contrast. So flat
colours and gradients stay exact. A letter changes alike wherever it stands, so WebP still finds
its repeats.
"""

import numpy as np

from ...arrays import Floats, Integers, Mask, Pixels
from .neighbourhoods import background_colours, contrast, in_runs, packed, unpacked

# Luma, and two differences of colour, which count for less.
_AXES = np.array([[0.3, 0.59, 0.11], [0.3, -0.3, 0], [-0.08, -0.12, 0.2]], np.float32)
# Each class of edge by its least contrast, with its share of the tolerance. Strongest first.
_CLASSES = {80: 1.0, 32: 0.53, 12: 0.27, 3: 0.1}
_MOST_NEW = 256  # colours for a class. What those leave too far stays as it is
_DOMINANT = 0.3  # a colour with this share of those that it stands for, such as ink, is not moved


def with_fewer_colours(pixels: Pixels, tolerance: float, ignored: Mask) -> Pixels:
    """No pixel moves further than `tolerance`, in levels of luma. `ignored` ones do not move."""
    colours, local = packed(pixels), contrast(pixels)
    runs = in_runs(colours)
    palette = background_colours(colours, runs)
    waiting = ~runs & ~ignored
    for least, share in _CLASSES.items():
        own = waiting & (local >= least)
        waiting &= ~own
        found, places, counts = np.unique(colours[own], return_inverse=True, return_counts=True)
        if len(found):
            new = _leaders(found, counts, palette, share * tolerance)
            palette = np.concatenate([palette, _centred(new, found, counts, palette)])
            distances, nearest = _nearest(found, palette)
            colours[own] = np.where(distances <= share * tolerance, palette[nearest], found)[places]
    return unpacked(colours)


def _points(colours: Integers) -> Floats:
    return np.asarray(unpacked(colours) @ _AXES.T)


def _nearest(colours: Integers, palette: Integers) -> tuple[Floats, Integers]:
    from scipy.spatial import KDTree  # slow to import

    distances, indices = KDTree(_points(palette)).query(_points(colours))
    return distances, indices


def _leaders(colours: Integers, counts: Integers, palette: Integers, radius: float) -> Integers:
    """Leader clustering: again and again, the commonest colour that is not near a chosen one."""
    left = colours[np.argsort(-counts, kind="stable")]
    if len(palette):
        left = left[_nearest(left, palette)[0] > radius]
    points, leaders = _points(left), list[int]()
    while len(left) and len(leaders) < _MOST_NEW:
        leaders.append(left[0])
        far = np.square(points - points[0]).sum(axis=1) > radius**2
        left, points = left[far], points[far]
    return np.array(leaders, np.int32)


def _centred(new: Integers, colours: Integers, counts: Integers, palette: Integers) -> Integers:
    """One step of k-means for the `new` colours, so that text gets no lighter or darker."""
    entries = np.concatenate([palette, new])
    nearest = _nearest(colours, entries)[1]

    def total(weights: Integers) -> Floats:
        return np.bincount(nearest, weights, len(entries))[len(palette) :].astype(np.float32)

    sums = np.column_stack([total(counts * channel) for channel in unpacked(colours).T])
    means = packed(np.rint(sums / total(counts)[:, None]).astype(np.uint8))
    return np.where(
        total(counts * (colours == entries[nearest])) > _DOMINANT * total(counts), new, means
    )
