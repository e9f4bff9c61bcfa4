"""manifest.json of a published method."""

from typing import Literal

from pydantic import Field, JsonValue

from spikebeat.models.manifest import BeatManifest
from spikebeat.models.published.if320 import If320Parameters
from spikebeat.models.published.lsm100 import Lsm100Parameters
from spikebeat.models.published.wnn import WnnParameters

MethodParameters = If320Parameters | Lsm100Parameters | WnnParameters


class PublishedManifest(BeatManifest):
    kind: Literal["published"] = "published"
    method: MethodParameters = Field(discriminator="kind")
    files: dict[str, str] = Field(description="The SHA-256 of each file of the artifact.")
    recipe: dict[str, JsonValue] = Field(description="How it was trained. Serving ignores this.")
    trained_on: dict[str, list[str]] = Field(description="By database, the detector's included.")
