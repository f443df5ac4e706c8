"""A run's records as one CSV file, for spreadsheets and scripts."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

from ..batch.outcome import Record
from ..batch.tasks.base import RANGE_ENDS

# A spreadsheet runs a cell that starts with a formula sign, even inside quotes. One that splits
# rows at another separator than ours also starts a cell in the middle of a text.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;,|\t\r\n]))(?=[\s"]*[-=+@＝＋－＠])|^(?=\s)""")


def is_own(head: bytes) -> bool:
    """Whether a file that starts with `head` is such a summary."""
    return head.startswith("input,output,status,".encode("utf-8-sig"))


def summary_bytes(
    records: Iterable[Record], fields: Sequence[str], last: Sequence[str] = ()
) -> bytes:
    """A row for each record, with a column for each of its command's `fields`, and the `last`.

    It is RFC 4180 CSV, in UTF-8 with the byte order mark that Excel needs in order to know that.
    """
    columns = ["input", "output", "status", *fields, "warnings", "message", *last]
    records = (r | dict(zip(RANGE_ENDS, r.get("data_range", ()), strict=False)) for r in records)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_cell(record.get(name)) for name in columns] for record in records)
    return text.getvalue().encode("utf-8-sig", "backslashreplace")


def _cell(value: object) -> object:
    match value:
        case bool():
            return "true" if value else "false"
        case float() if not math.isfinite(value):
            return None  # as it is null in JSON
        case {"total": seconds}:
            return seconds
        case list():
            return _cell(" | ".join(value))
        case str():
            return _FORMULA_START.sub("'", value)
    return value
