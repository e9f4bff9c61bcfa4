"""A result in the formats that other systems take in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from spikebeat.errors import InputError
from spikebeat.export import annotations, beat_table, fhir, hl7, json_result
from spikebeat.export.drawing import stamp
from spikebeat.recording import ReadableRecording
from spikebeat.result import Analysis, References

__all__ = ["SUFFIXES", "Export", "ExportFormat", "References", "export", "is_export"]

ExportFormat = Literal["json", "csv", "wfdb", "fhir", "hl7", "pdf"]

_WRITERS = {
    "json": (json_result.write, "application/json", ".json"),
    "csv": (beat_table.write, "text/csv; charset=utf-8", ".csv"),
    "wfdb": (annotations.write, "application/octet-stream", ".spk"),
    "fhir": (fhir.write, "application/fhir+json", ".fhir.json"),
    "hl7": (hl7.write, "x-application/hl7-v2+er7; charset=utf-8", ".hl7"),
}
SUFFIXES: dict[str, str] = {format: suffix for format, (_, _, suffix) in _WRITERS.items()}
SUFFIXES["pdf"] = ".pdf"
_SIGNATURES = [module.SIGNATURE for module in (json_result, beat_table, annotations, fhir, hl7)]
_SIGNATURES.append(stamp.signature("report"))


@dataclass(frozen=True)
class Export:
    media_type: str
    suffix: str  # of a file that holds it
    chunks: Iterator[bytes]


def export(
    analysis: Analysis,
    format: ExportFormat = "json",
    references: References | None = None,
    *,
    recording: ReadableRecording | None = None,
) -> Export:
    """The chunks are made as they are taken, so a million beats need no more room than a few.

    Only `pdf` needs the recording, which may be closed once this has returned.
    """
    if format not in SUFFIXES:
        raise InputError("invalid_parameter", f"Give `format` as one of: {', '.join(SUFFIXES)}.")
    if references is not None and references.model_dump():
        analysis = analysis.model_copy(update={"references": references})
    if format == "pdf":
        return Export("application/pdf", SUFFIXES[format], iter([_pdf(analysis, recording)]))
    write, media_type, suffix = _WRITERS[format]
    return Export(media_type, suffix, write(analysis))


def _pdf(analysis: Analysis, recording: ReadableRecording | None) -> bytes:
    if recording is None:
        raise InputError("invalid_parameter", "A PDF report shows the trace. Give `recording` too.")

    from spikebeat.export.holter.document import write_report  # reportlab is large

    return stamp.stamped(write_report(analysis, recording), "report")


def is_export(start: bytes) -> bool:
    """Whether a file that starts with these bytes was written by `export`."""
    return any(re.match(signature, start, re.DOTALL) for signature in _SIGNATURES)
