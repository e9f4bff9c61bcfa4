"""The query parameters of a classification."""

from typing import Literal

from fastapi import Request
from pydantic import BaseModel, ConfigDict, Field, field_validator

from spikebeat.errors import InputError
from spikebeat.formats import Limits, ReadOptions
from spikebeat.formats.options import DecimalMark, split_names
from spikebeat.formats.units import require_voltage_unit


class ClassifyQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    sampling_rate_hz: float | None = Field(
        default=None,
        allow_inf_nan=False,
        description="100 to 2000. Needed if the file states no rate; must agree if it does.",
    )
    units: str | None = Field(default=None, description="mV, uV, nV or V. Overrides the file's.")
    leads: list[str] = Field(
        default=[], description="The channels to analyse, by name: repeated, or with commas."
    )
    decimal_mark: DecimalMark | None = Field(
        default=None, description="For a table in which 1,234 can be read in two ways."
    )
    model: str | None = Field(default=None, description="A name from /v1/models.")
    format: Literal["json"] = Field(default="json", description="The format of the answer.")
    include: list[str] = Field(
        default=[],
        description="Optional parts of the answer. There are none, so every value is refused.",
    )

    @field_validator("include")
    @classmethod
    def _refuse_unknown_parts(cls, values: list[str]) -> list[str]:
        if split_names(values):
            raise ValueError("The answer has no optional parts, so leave it out")
        return []

    def read_options(self, limits: Limits) -> ReadOptions:
        return ReadOptions(
            sampling_rate_hz=self.sampling_rate_hz,
            units=None if self.units is None else require_voltage_unit(self.units),
            leads=split_names(self.leads),
            decimal_mark=self.decimal_mark,
            limits=limits,
        )


def refuse_contradictions(request: Request) -> None:
    """FastAPI would silently take the last of two values."""
    for name in ("sampling_rate_hz", "units", "decimal_mark", "model", "format"):
        if len(set(request.query_params.getlist(name))) > 1:
            raise InputError(
                "invalid_parameter", f"The parameter {name!r} has several values. Give one."
            )
