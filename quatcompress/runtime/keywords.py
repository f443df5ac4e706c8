"""Building a dataclass from whichever of some named values are its fields."""

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Built = TypeVar("Built", bound="DataclassInstance")


def build(kind: type[Built], values: Mapping[str, Any], /, **overrides: Any) -> Built:
    """A `kind` from a function's arguments, say, or from another object's attributes."""
    given = {each.name: values[each.name] for each in fields(kind) if each.name in values}
    return kind(**given | overrides)
