"""A result in the formats that other systems take in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module

from spikebeat.errors import InputError
from spikebeat.export.pdf import Disclosure
from spikebeat.export_formats import EXPORTS, ExportFormat
from spikebeat.recording import ReadableRecording
from spikebeat.result import Analysis, References
from spikebeat.review.patient import for_patient

__all__ = ["Disclosure", "Export", "ExportFormat", "References", "export", "is_export"]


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
    disclosure: Disclosure | None = None,
) -> Export:
    """Write a result in a format that other systems take in.

    Args:
        analysis: From `analyze`.
        format: A name from docs/exports.md, such as "csv", "fhir" or "pdf".
        references: The patient's and the order's identifiers, which the export echoes.
        recording: Needed for a format that shows the trace. It may be closed once this has
            returned. References that contradict its file give the warning `patient_mismatch`.
        disclosure: With "pdf", a span to print beat by beat in place of the report.

    Returns:
        The `media_type`, the `suffix` of a file, and its `chunks` of bytes. These are made as they
        are taken, so a million beats need no more room than a few.

    Example:
        >>> from spikebeat import analyze, read
        >>> from spikebeat.export import export
        >>> table = export(analyze(read("sample.csv")), "csv")
        >>> b"".join(table.chunks).split(b",")[:3]
        [b'sample', b'time_s', b'label']
    """
    if format not in EXPORTS:
        raise InputError("invalid_parameter", f"Give `format` as one of: {', '.join(EXPORTS)}.")
    if references is not None:
        analysis = for_patient(analysis, references, getattr(recording, "identity", None))
    row = EXPORTS[format]
    if row.shows_trace and recording is None:
        raise InputError("invalid_parameter", f"A {row.title} shows the trace. Give `recording`.")
    if disclosure and not row.shows_trace:
        raise InputError("invalid_parameter", "Full disclosure is a PDF. Give the format `pdf`.")
    write = import_module(row.module, __name__).write
    chunks = write(analysis, recording, disclosure) if row.shows_trace else write(analysis)
    charset = "" if row.binary or row.media_type.endswith("json") else "; charset=utf-8"
    return Export(row.media_type + charset, row.suffix, chunks)


def is_export(start: bytes) -> bool:
    """Whether a file that starts with these bytes was written by `export`."""
    modules = (import_module(row.module, __name__) for row in EXPORTS.values())
    return any(re.match(module.MAGIC, start, re.DOTALL) for module in modules)
