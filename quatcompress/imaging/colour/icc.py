"""Reading the curves and primaries of a matrix-based ICC profile (ICC.1:2022, annex F)."""

import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
CODED = np.linspace(0, 1, 4096)  # where a curve is sampled
_PARAMETER_COUNTS = (1, 3, 4, 5, 7)  # by the type of a parametric curve


class MatrixProfile(NamedTuple):
    curves: list[Values]  # for grey, or for each of red, green and blue: the light at CODED
    colorants: Values | None  # the XYZ of red, green and blue as columns, if it is not grey


def matrix_profile(icc: bytes) -> MatrixProfile | None:
    """None for a profile that works by look-up tables, or is broken."""
    entries = _entries(icc)
    grey = b"kTRC" in entries
    try:
        names = [b"kTRC"] if grey else [b"rTRC", b"gTRC", b"bTRC"]
        curves = [_curve(entries[name]) for name in names]
        if grey and icc[20:24] == b"Lab ":  # the curve then gives L* (annex F.2)
            curves = [_from_lightness(100 * curves[0])]
        columns = [entries[name][8:20] for name in (b"rXYZ", b"gXYZ", b"bXYZ") if not grey]
        xyz = None if grey else np.frombuffer(b"".join(columns), ">i4").reshape(3, 3).T / 65536
    except (LookupError, ValueError, ArithmeticError):
        return None
    return None if b"A2B0" in entries else MatrixProfile(curves, xyz)


def _from_lightness(lightness: Values) -> Values:
    """Relative luminance, from CIE L*."""
    return np.where(lightness > 8, ((lightness + 16) / 116) ** 3, lightness * 27 / 24389)


def _entries(icc: bytes) -> dict[bytes, bytes]:
    """A profile's tagged elements, by their signatures."""
    count = max(min(int.from_bytes(icc[128:132]), (len(icc) - 132) // 12, 200), 0)
    entries = struct.iter_unpack(">4sII", icc[132 : 132 + 12 * count])
    return {name: icc[start : start + min(size, 12 + (1 << 17))] for name, start, size in entries}


def _curve(element: bytes) -> Values:
    if element.startswith(b"curv"):
        points = np.frombuffer(element, ">u2", int.from_bytes(element[8:12]), 12)
        if len(points) > 1:
            return np.asarray(np.interp(CODED, np.linspace(0, 1, len(points)), points / 65535))
        gamma = int(points[0]) / 256 if len(points) else 1.0
        return np.asarray(CODED**gamma)
    if not element.startswith(b"para"):
        raise ValueError("not a curve")
    kind = int.from_bytes(element[8:10])
    given = (np.frombuffer(element, ">i4", _PARAMETER_COUNTS[kind], 12) / 65536).tolist()
    g, a, b, c, d, e, f = given + [1, 1, 0, 0, 0, 0, 0][len(given) :]
    if kind == 2:  # its c is an offset, and not the slope of a toe
        c, e = 0, c
    with np.errstate(all="raise", under="ignore"):
        light: Values = np.where(d <= CODED, (a * CODED + b).clip(0) ** g + e, c * CODED + f)
    return light.clip(0, 1)
