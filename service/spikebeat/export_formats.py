"""The table of exports. It imports none of them, so that `spikebeat --help` can list them."""

from typing import TYPE_CHECKING, Literal, NamedTuple


class Format(NamedTuple):
    title: str
    module: str  # in `spikebeat.export`, with `write`, and `MAGIC`, which matches its first bytes
    media_type: str
    suffix: str
    binary: bool = False
    warns: bool = True  # it holds the result's warnings
    shows_trace: bool = False  # `write` takes the recording too


EXPORTS = {
    "json": Format("JSON result", ".json_result", "application/json", ".json"),
    "csv": Format("CSV table of beats", ".csv_tables", "text/csv", ".csv", warns=False),
    "wfdb": Format(
        "WFDB annotations", ".annotations", "application/octet-stream", ".spk", True, warns=False
    ),
    "fhir": Format("FHIR bundle", ".fhir", "application/fhir+json", ".fhir.json"),
    "hl7": Format("HL7 v2 message", ".hl7", "x-application/hl7-v2+er7", ".hl7"),
    "pdf": Format("PDF report", ".pdf", "application/pdf", ".pdf", binary=True, shows_trace=True),
}
if TYPE_CHECKING:
    ExportFormat = str
else:
    ExportFormat = Literal[*EXPORTS]
