"""Where a rhythm becomes a finding."""

from pydantic import BaseModel, ConfigDict, Field


class Thresholds(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    pause_s: float = Field(default=2.5, ge=1, le=60, description="A longer interval is a pause.")
