"""A run's reports as one CSV file, for spreadsheets and scripts."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from typing import get_args, get_origin

from ..study.rows import MethodResult
from .kinds import CommandReport, ComparisonReport
from .outcome import Finished
from .serialising import plain

# A spreadsheet runs a cell that starts with a formula sign, even inside quotes. One that splits
# rows at another separator than ours also starts a cell in the middle of a text.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;,|\t\r\n]))(?=[\s"]*[-=+@＝＋－＠])|^(?=\s)""")


def is_own(head: bytes) -> bool:
    """Whether a file that starts with `head` is such a summary."""
    return head.startswith("input,output,status,".encode("utf-8-sig"))


def summary_bytes(results: Iterable[Finished], kind: type[CommandReport]) -> bytes:
    """A row for each result, or for each row of a comparison."""
    released = kind.COLUMNS.split()
    added = _one_value_fields(MethodResult if kind is ComparisonReport else kind)
    columns = ["input", "output", "status", *released, *(n for n in added if n not in released)]
    return csv_bytes(columns, (row for each in results for row in _rows(each)))


def csv_bytes(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    """RFC 4180 CSV, in UTF-8 with the byte order mark that Excel needs in order to know that."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)
    return text.getvalue().encode("utf-8-sig", "backslashreplace")


def _one_value_fields(kind: type[CommandReport | MethodResult]) -> Iterator[str]:
    for each in fields(kind):
        is_list = any(get_origin(part) is tuple for part in (each.type, *get_args(each.type)))
        if not is_list and each.name != "method":  # which a comparison has under `name`
            yield each.name


def _rows(finished: Finished) -> Iterator[Mapping[str, object]]:
    line, report = plain(finished.fields()), finished.report
    own: list[dict[str, object]] = [{}]
    if isinstance(report, ComparisonReport):
        line |= {"data_range": report.data_range or (), "warnings": []}
        more = {(each.method, each.rank): plain(each) for each in report.results}
        more |= {(row.name, row.rank): {"status": "failed"} for row in report.failures or ()}
        own = [plain(row) | more.get((row.name, row.rank), {}) for row in report.rows()]
    ends = zip(("data_range_low", "data_range_high"), line.get("data_range", ()), strict=False)
    line |= dict(ends)
    return (line | each for each in own)


def _cell(value: object) -> object:
    match value:
        case bool():
            return "true" if value else "false"
        case {"total": seconds}:
            return seconds
        case list():
            return _cell(" | ".join(value))
        case str():
            return _FORMULA_START.sub("'", value)
    return value
