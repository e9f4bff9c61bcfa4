"""manifest.json of a published method."""

from typing import Literal

from pydantic import Field, JsonValue

from spikebeat.arrays import Parameters
from spikebeat.models.manifest import FORMAT_VERSION, NAME_PATTERN, Preprocessing
from spikebeat.models.published.if320 import If320Parameters
from spikebeat.models.published.lsm100 import Lsm100Parameters
from spikebeat.models.published.wnn import WnnParameters
from spikebeat.result import Label

MethodParameters = If320Parameters | Lsm100Parameters | WnnParameters


class PublishedManifest(Parameters):
    format_version: Literal[1] = FORMAT_VERSION
    kind: Literal["published"] = "published"
    name: str = Field(pattern=NAME_PATTERN)
    version: str
    description: str
    outputs: tuple[tuple[str, Label], ...] = Field(description="The readout's symbols and classes.")
    preprocessing: Preprocessing = Field(description="How the beats are found.")
    method: MethodParameters = Field(discriminator="kind")
    files: dict[str, str] = Field(description="The SHA-256 of each file of the artifact.")
    recipe: dict[str, JsonValue] = Field(description="How it was trained. Serving ignores this.")
    trained_on: dict[str, list[str]] = Field(description="By database, the detector's included.")

    @property
    def symbols(self) -> dict[str, Label]:
        return dict(self.outputs)
