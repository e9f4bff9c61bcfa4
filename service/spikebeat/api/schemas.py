"""The answers of the routes other than /v1/classify."""

from typing import Literal

from pydantic import BaseModel, Field

from spikebeat.result import Label, ModelInfo


class ModelDescription(ModelInfo):
    """A model that the service has loaded."""

    default: bool = Field(description="Whether it answers a request that names no model.")
    description: str
    format_version: int
    symbols: dict[str, Label] = Field(description="Each beat type that it tells, with its class.")
    trained_on: dict[str, list[str]] = Field(description="The records used, by database.")


class ModelList(BaseModel):
    models: list[ModelDescription]


class Health(BaseModel):
    status: Literal["live", "ready"]
