"""Who wins: PSNR against size, for one picture or as the mean over several."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from .baselines.table import BASELINES

Row = dict[str, Any]
_LEVEL = 0.05  # dB: a smaller difference is a tie


class Curves(NamedTuple):
    """By name, the points (size, PSNR) at each rank."""

    numbers: dict[str, list[tuple[float, float]]]
    bpp: dict[str, list[tuple[float, float]]]


def rows_of(record: Mapping[str, Any]) -> list[Row]:
    """The methods and the baselines of one picture's comparison, each with a `name`, by rank."""
    rows = [{"name": each["method"], **each} for each in record["results"]]
    pixels = record["width"] * record["height"]
    for each in record.get("baselines", ()):
        rows.append(each | ({"bpp": 8 * each["bytes"] / pixels} if "bytes" in each else {}))
    order = [row["rank"] for row in rows]
    return sorted(rows, key=lambda row: order.index(row["rank"]))


def mean_rows(records: Sequence[Mapping[str, Any]]) -> list[Row]:
    """A rival has a mean only where it has a result for every picture, so that like meets like."""
    groups: defaultdict[tuple[str, int], list[Row]] = defaultdict(list)
    for record in records:
        seen: Counter[str] = Counter()
        for row in rows_of(record):  # by its place, as a small picture's rank may be lowered
            groups[row["name"], seen[row["name"]]].append(row)
            seen[row["name"]] += 1
    return [_mean(rows) for rows in groups.values()]


def _mean(rows: Sequence[Row]) -> Row:
    mean: Row = {"name": rows[0]["name"], "rank": max(row["rank"] for row in rows)}
    if lacking := sum("psnr" not in row for row in rows):
        return mean | {"message": f"it has no result of a like size for {lacking} of them"}
    figures = ("psnr", "ssim", "seconds", "stored_numbers", "bytes", "bpp")
    return mean | {name: fmean(row[name] for row in rows) for name in figures if name in rows[0]}


def curves_of(rows: Sequence[Row]) -> Curves:
    curves = Curves({}, {})
    for row in sorted(rows, key=lambda row: row["rank"]):
        for size, into in ("stored_numbers", curves.numbers), ("bpp", curves.bpp):
            if size in row and math.isfinite(row["psnr"]):
                into.setdefault(row["name"], []).append((row[size], row["psnr"]))
    return curves


def verdict(rows: Sequence[Row]) -> str:
    """By the mean difference in PSNR over the ranks. Empty if there are no baselines."""
    sentences = [
        _sentence(rows, "auglag", "stored_numbers", "With as many numbers"),
        _sentence(rows, "factors", "bytes", "In as many bytes"),
    ]
    return " ".join(filter(None, sentences))


def _sentence(rows: Sequence[Row], ours: str, size: str, opening: str) -> str:
    own = {row["rank"]: row["psnr"] for row in rows if row["name"] == ours and "psnr" in row}
    leads: defaultdict[str, list[float]] = defaultdict(list)
    for row in rows:
        if row["name"] in BASELINES and row["name"] != ours and size in row and row["rank"] in own:
            same = row["psnr"] == own[row["rank"]]  # as when both are exact
            leads[row["name"]].append(0 if same else row["psnr"] - own[row["rank"]])
    if not leads:
        return ""
    means = {name: sum(each) / len(each) for name, each in leads.items()}
    best = max(means, key=lambda name: means[name])
    winner = (
        f"{best} wins"
        if means[best] > _LEVEL
        else f"{ours} wins"
        if means[best] < -_LEVEL
        else "it is a tie"
    )
    return f"{opening}, {winner}: {ours} is {', '.join(_against(means))}."


def _against(leads: Mapping[str, float]) -> Iterator[str]:
    for name, lead in leads.items():
        amount = f"{abs(lead):.1f} dB " if math.isfinite(lead) else ""
        side = "behind" if lead > 0 else "ahead of"
        yield f"{amount}{side} {name}" if abs(lead) > _LEVEL else f"level with {name}"
