"""Who a result is about. These are echoed in an export, and never logged."""

from pydantic import BaseModel, ConfigDict, Field


class References(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    patient_id: str | None = Field(default=None, description="Echoed in the export.", repr=False)
    order_id: str | None = Field(default=None, description="Echoed in the export.", repr=False)
