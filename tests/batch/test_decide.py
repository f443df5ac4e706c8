"""The rule for a second run, as a table. docs/cli.md has the same one."""

import re

import pytest

from quatcompress.batch.resuming import Found, Mode, Output, decide
from tests.support import ROOT

SITUATIONS = {
    "Missing": {"output": Output.MISSING},
    "As its report says": {"output": Output.REPORTED},
    "As its report says, but the input has changed": {
        "output": Output.REPORTED,
        "input_changed": True,
    },
    "As its report says, but the settings differ, or the method was corrected": {
        "output": Output.REPORTED,
        "outdated": "its settings differ",
    },
    "Ours, and a run was killed before replacing it": {"output": Output.SUPERSEDED},
    "Without a report that has its hash": {"output": Output.UNPROVEN},
    "Changed since its report": {"output": Output.EDITED},
    "Changed since its report, as has the input or a setting": {
        "output": Output.EDITED,
        "input_changed": True,
    },
    "The result of another input that still exists": {
        "output": Output.REPORTED,
        "input_changed": True,
        "other_input": "x/a.png",
    },
    "Missing, with a file that is not ours in its report's place": {
        "output": Output.MISSING,
        "foreign": "a.json",
    },
}
# fmt: off
TABLE = {
    # with no option, --force, --skip-existing, --update
    "Missing":                                       "make    make  make     make",
    "As its report says":                            "refuse  make  keep     keep",
    "As its report says, but the input has changed": "refuse  make  measure  make",
    "As its report says, but the settings differ, or the method was corrected":
                                                     "refuse  make  keep     make",
    "Ours, and a run was killed before replacing it":
                                                     "refuse  make  measure  make",
    "Without a report that has its hash":            "refuse  make  verify   verify",
    "Changed since its report":                      "refuse  make  measure  refuse",
    "Changed since its report, as has the input or a setting":
                                                     "refuse  make  measure  verify",
    "The result of another input that still exists": "refuse  make  refuse   refuse",
    "Missing, with a file that is not ours in its report's place":
                                                     "refuse  make  refuse   refuse",
}
# fmt: on


def plans(situation, judged=True):
    facts = SITUATIONS[situation]
    existing = facts.get("foreign") if facts["output"] is Output.MISSING else "a.png"
    found = Found(path="a.png", existing=existing, **facts)
    return [type(decide(found, mode, judged=judged, remedy="")).__name__.lower() for mode in Mode]


@pytest.mark.parametrize("situation", TABLE)
def test_what_is_done_about_an_output_that_is(situation):
    assert plans(situation) == TABLE[situation].split()


@pytest.mark.parametrize("situation", TABLE)
def test_skip_existing_does_no_work_for_figures_that_nothing_needs(situation):
    expected = TABLE[situation].split()
    expected[2] = "keep" if expected[2] in ("measure", "verify") else expected[2]
    assert plans(situation, judged=False) == expected


def test_the_manual_has_the_same_table():
    manual = (ROOT / "docs/cli.md").read_text("utf-8")
    rows = re.findall(r"^\| (.*?) \| ((?:refuse|make) \|.*) \|$", manual, re.M)
    assert {name: cells.split(" | ") for name, cells in rows} == {
        name: row.split() for name, row in TABLE.items()
    }
