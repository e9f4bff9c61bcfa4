"""A result in the formats that other systems take in."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from spikebeat.export.references import References
from spikebeat.result import Analysis

__all__ = ["Export", "ExportFormat", "References", "export"]

ExportFormat = Literal["json", "csv", "wfdb", "fhir", "hl7"]


@dataclass(frozen=True)
class Export:
    media_type: str
    suffix: str  # of a file that holds it
    chunks: Iterator[bytes]


def export(
    analysis: Analysis, format: ExportFormat = "json", references: References | None = None
) -> Export:
    return Export("application/json", ".json", iter([analysis.model_dump_json().encode()]))
