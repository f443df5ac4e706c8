"""Who wins: PSNR against size, for one picture or as the mean over several."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from .baselines.table import BASELINES, OUR_FILE, OUR_METHOD
from .rows import Row, exact_ranks

_LEVEL = 0.05  # dB: a smaller difference is a tie


class Curves(NamedTuple):
    """By name, the points (size, PSNR) at each rank."""

    numbers: dict[str, list[tuple[float, float]]]
    bpp: dict[str, list[tuple[float, float]]]


def curves_of(rows: Sequence[Row]) -> Curves:
    curves = Curves({}, {})
    for row in sorted(rows, key=lambda row: row.rank):
        for size, into in (row.stored_numbers, curves.numbers), (row.bpp, curves.bpp):
            if size is not None and row.psnr is not None and math.isfinite(row.psnr):
                into.setdefault(row.name, []).append((size, row.psnr))
    return curves


def verdict(rows: Sequence[Row]) -> str:
    """Who wins, by the mean difference in PSNR over the ranks. Empty if there are no baselines."""
    exact = exact_ranks(rows)
    in_numbers = [row for row in rows if row.stored_numbers is not None and row.rank not in exact]
    in_bytes = [row for row in rows if row.bytes is not None and row.rank not in exact]
    sentences = [
        _sentence(in_numbers, OUR_METHOD, "With as many numbers"),
        _sentence(in_bytes, OUR_FILE, "In as many bytes"),
    ]
    if exact and any(row.name in BASELINES for row in rows):
        ranks = ", ".join(map(str, exact))
        sentences.append(f"Rank {ranks} is set aside for every method, as a result there is exact.")
    return " ".join(filter(None, sentences))


def _sentence(rows: Sequence[Row], ours: str, opening: str) -> str:
    psnr = {(row.name, row.rank): row.psnr for row in rows if row.psnr is not None}
    leads: defaultdict[str, list[float]] = defaultdict(list)
    for (name, rank), theirs in psnr.items():
        if name in BASELINES and name != ours and (own := psnr.get((ours, rank))) is not None:
            leads[name].append(theirs - own)
    if not leads:
        return ""
    means = {name: sum(each) / len(each) for name, each in leads.items()}
    best = max(means, key=lambda name: means[name])
    winner = f"{best if means[best] > 0 else ours} wins"
    outcome = winner if abs(means[best]) > _LEVEL else "it is a tie"
    return f"{opening}, {outcome}: {ours} is {', '.join(_against(means))}."


def _against(leads: Mapping[str, float]) -> Iterator[str]:
    for name, lead in leads.items():
        side = "behind" if lead > 0 else "ahead of"
        yield f"{abs(lead):.1f} dB {side} {name}" if abs(lead) > _LEVEL else f"level with {name}"
