"""A model with one kind of part exchanged, to watch that part or to run it elsewhere."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar, cast

_Whole = TypeVar("_Whole")
_Part = TypeVar("_Part")


def substituted(whole: _Whole, kind: type[_Part], stand_in: Callable[[str, _Part], Any]) -> _Whole:
    """`stand_in` is given each part of that kind, at any depth, with the name of its field."""
    changes = {}
    for field in fields(cast(Any, whole)):
        part = getattr(whole, field.name)
        if isinstance(part, kind):
            changes[field.name] = stand_in(field.name, part)
        elif is_dataclass(part) and (inner := substituted(part, kind, stand_in)) is not part:
            changes[field.name] = inner
    return cast(_Whole, replace(cast(Any, whole), **changes)) if changes else whole
