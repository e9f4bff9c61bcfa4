"""What the parts of a result share."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Label = Literal["N", "S", "V", "F", "Q"]
LABELS: tuple[Label, ...] = ("N", "S", "V", "F", "Q")
OptionalPart = Literal["waves", "variability", "cycles"]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


def on_request(part: OptionalPart) -> Any:
    """A field that the answer holds only when `include` names `part`."""
    return Field(
        default=None, description=f"Only with `include={part}`.", exclude_if=lambda v: v is None
    )
