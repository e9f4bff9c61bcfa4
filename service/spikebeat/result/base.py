"""What the parts of a result share."""

import math
import operator
import os
import re
from collections.abc import ItemsView, KeysView, Mapping
from functools import partial
from typing import Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from spikebeat.errors import InputError

Label = Literal["N", "S", "V", "F", "Q"]
LABELS: tuple[Label, ...] = ("N", "S", "V", "F", "Q")
OptionalPart = Literal["waves", "variability", "cycles"]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Stretch(Frozen):
    """A part of the recording."""

    start_s: float
    end_s: float


@Mapping.register
class Entry(Frozen):
    """An item of a list in a result, of which `pandas.DataFrame` makes a row.

    pandas names columns only after a mapping. It still iterates in pairs, as pydantic's models do.
    """

    def keys(self) -> KeysView[str]:
        return vars(self).keys()

    def items(self) -> ItemsView[str, Any]:
        return vars(self).items()

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __len__(self) -> int:
        return len(vars(self))

    def __array__(self, dtype: object = None, copy: object = None) -> NDArray[Any]:
        """One object, or NumPy would take it for a sequence of those pairs."""
        cell = np.empty((), object)
        cell.fill(self)
        return cell


def with_nulls(values: NDArray[np.floating], digits: int) -> list[Any]:
    """Rounded, as nested lists with None for NaN."""
    cells = values.astype(np.float64).round(digits).astype(object)
    cells[np.isnan(values)] = None
    return list(cells.tolist())


def whole(value: float) -> float | None:
    """Rounded, with None for NaN."""
    return None if math.isnan(value) else float(round(value))


def on_request(part: OptionalPart) -> Any:
    """A field that the answer holds only when `include` names `part`."""
    return unless_null(f"Only with `include={part}`.")


def unless_empty(default: Any, description: str | None = None) -> Any:
    """A field that the answer leaves out while it holds nothing."""
    return Field(default=default, description=description, exclude_if=operator.not_)


def unless_null(description: str | None = None, **limits: Any) -> Any:
    """A field that the answer leaves out where it is unknown or does not apply."""
    is_null = partial(operator.is_, None)  # runs in C, for each field of each episode
    return Field(default=None, description=description, exclude_if=is_null, **limits)


def site_zone() -> ZoneInfo | None:
    """The zone that SPIKEBEAT_TIME_ZONE names."""
    name = os.environ.get("SPIKEBEAT_TIME_ZONE")
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            "invalid_parameter", "Set SPIKEBEAT_TIME_ZONE to a zone such as Europe/Berlin."
        ) from None


def _one_line(text: str) -> str:
    if re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", text) or not text.strip():
        raise ValueError("Give some text, on one line")
    return text.strip()


ONE_LINE = AfterValidator(_one_line)
