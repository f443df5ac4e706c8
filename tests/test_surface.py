"""The release's public surface. Later releases may add to it, and nothing else.

tests/data/surface.json is what `tests.surface.current()` gave for the release. It is never
regenerated: a failure here is a broken promise.
"""

import json

from tests import surface
from tests.support import ROOT

RELEASED = json.loads((ROOT / "tests/data/surface.json").read_text())


def broken(promised, found, path=()):
    """The path of each promise that `found` does not keep."""
    if not (isinstance(promised, dict) and isinstance(found, dict)):
        return [] if promised == found else [path]
    return [
        fault
        for name, value in promised.items()
        for fault in (
            broken(value, found[name], (*path, name)) if name in found else [(*path, name)]
        )
    ]


def test_everything_released_is_still_there_and_additions_are_optional(cli):
    now = surface.current()
    assert broken(RELEASED, now) == []
    for name, old in RELEASED["library"]["functions"].items():
        defaults = now["library"]["functions"][name]["defaults"]
        assert {p for p in defaults if defaults[p] == "required"} <= set(old["defaults"])
    for command in RELEASED["commands"]:
        assert not any(flag["required"] for flag in now["commands"][command].values())


def test_the_comparison_notices_a_loss_and_a_change_but_not_an_addition():
    promised = {"a": {"b": 1, "c": 2}}
    assert broken(promised, {"a": {"b": 0, "d": 2}}) == [("a", "b"), ("a", "c")]
    assert broken(promised, {"a": {"b": 1, "c": 2, "d": 3}}) == []
