"""Dataclasses to JSON and back, by their fields' types.

A field whose default is None is left out while it is None. A field that the JSON lacks is read as
None, if its type allows that.
"""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, cast, get_args, get_origin

Parsed = TypeVar("Parsed")
_ABSENT = object()


def to_json(value: object, indent: int | None = None) -> str:
    """Strict JSON: a number that is not finite becomes null."""
    return json.dumps(plain(value), indent=indent, allow_nan=False)


def plain(value: object) -> Any:
    """The value in JSON's own types."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if is_dataclass(value):
        items = ((each, getattr(value, each.name)) for each in fields(value))
        return {f.name: plain(item) for f, item in items if not (item is None is f.default)}
    return value


def parsed(kind: type[Parsed], value: object) -> Parsed:
    """The inverse of `plain`. It raises ValueError if anything is not of its type."""
    return cast(Parsed, _parser(cast(Any, kind))(value))


@cache
def _parser(kind: Any) -> Callable[[Any], Any]:
    origin, parts = get_origin(kind), get_args(kind)
    if is_dataclass(kind):
        members = {each.name: _parser(cast(Any, each.type)) for each in fields(kind)}
        return lambda value: _instance(kind, members, _of(dict, value))
    if origin is Annotated:  # with what null stands for
        return lambda value: parts[1] if value is None else _parser(parts[0])(value)
    if origin in (Union, UnionType):  # with None
        nones = (_ABSENT,) if get_origin(parts[0]) is Annotated else (_ABSENT, None)
        return lambda value: None if value in nones else _parser(parts[0])(value)
    if origin is Literal:
        return lambda value: parts[parts.index(value)]
    if origin is tuple and parts[-1] is ...:
        return lambda value: tuple(map(_parser(parts[0]), _of(list, value)))
    if origin is tuple:
        return lambda value: tuple(
            _parser(part)(item) for part, item in zip(parts, _of(list, value), strict=True)
        )
    return lambda value: _of(dict if origin is Mapping else kind, value)


def _instance(kind: Any, members: Mapping[str, Callable[[Any], Any]], given: Any) -> Any:
    return kind(**{name: parse(given.get(name, _ABSENT)) for name, parse in members.items()})


def _of(kind: type, value: Any) -> Any:
    """The value, if it is one of that kind that we could have written."""
    if type(value) is int and kind in (int, float):
        sound = 0 <= value < 2**63 if kind is int else abs(value) < 2**63
    elif type(value) is str:
        sound = kind is str and value.encode(errors="surrogateescape") is not None
    else:
        sound = type(value) is kind and (not isinstance(value, float) or math.isfinite(value))
    if not sound:
        raise ValueError(f"{value!r} is no {kind.__name__}")
    return value
