"""A table in LaTeX, with booktabs, or in Markdown. Whatever is in a name stays text."""

import re
from collections.abc import Iterator

from .tables import Cell, Table
from .wording import printable

_LATEX_START = "% Made by quatcompress. It needs \\usepackage{booktabs}."
_MARKDOWN_START = "<!-- Made by quatcompress. -->"
_IN_LATEX = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # not arguments of the line's end
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "†": r"\dag{}",
}


def is_own(head: bytes) -> bool:
    """Whether a file that starts with `head` is such a table."""
    return head.startswith((_LATEX_START.encode(), _MARKDOWN_START.encode()))


def latex_bytes(table: Table) -> bytes:
    return _encoded(_latex(table))


def markdown_bytes(table: Table) -> bytes:
    return _encoded(_markdown(table))


def _encoded(lines: Iterator[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode("utf-8", "backslashreplace")


def _latex(table: Table) -> Iterator[str]:
    def text(words: str) -> str:
        spelt = printable(words).encode("utf-8", "backslashreplace").decode()
        # The empty braces part what would otherwise be a ligature.
        escaped = "".join(_IN_LATEX.get(character, character) for character in spelt)
        return re.sub(r"([-`',])(?=\1)|([!?])(?=`)", r"\g<0>{}", escaped).replace("–", "--")

    def cell(each: Cell) -> str:
        marks = each.marks and rf"\rlap{{\textsuperscript{{{text(each.marks)}}}}}"
        return (rf"\textbf{{{text(each.text)}}}" if each.is_best else text(each.text)) + marks

    count = len(table.headings)
    yield _LATEX_START
    yield rf"\begin{{tabular}}{{{'l' * table.labels}{'r' * (count - table.labels)}}}"
    yield r"\toprule"
    yield " & ".join(f"${h}$" if h.startswith("r = ") else text(h) for h in table.headings) + r" \\"
    for title, rows in table.blocks:
        yield r"\midrule"
        if title:
            yield rf"\multicolumn{{{count}}}{{c}}{{{text(title)}}} \\"
            yield r"\midrule"
        yield from (" & ".join(map(cell, row)) + r" \\" for row in rows)
    yield r"\bottomrule"
    yield r"\end{tabular}"
    yield from (rf"\par\noindent{{\footnotesize {text(note)}\par}}" for note in table.notes)


def _markdown(table: Table) -> Iterator[str]:
    def text(words: str) -> str:
        return re.sub(r"([\\`*_{}\[\]<>#|~&$!@]|:(?=\S))", r"\\\1", printable(words))

    def cell(each: Cell) -> str:
        return (f"**{text(each.text)}**" if each.is_best else text(each.text)) + text(each.marks)

    sides = [":--" if index < table.labels else "--:" for index in range(len(table.headings))]
    yield _MARKDOWN_START
    for title, rows in table.blocks:
        yield from ("", f"### {text(title)}", "") if title else ("",)
        for row in table.headings, sides, *([*map(cell, row)] for row in rows):
            yield f"| {' | '.join(row)} |"
    for note in table.notes:  # at the start of a line, more characters are markup
        yield from ("", re.sub(r"^(\s*\d*)([-+=.)])", r"\1\\\2", text(note).lstrip()))
