"""The table of input formats, and which of them a file's content is."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element

from spikebeat.errors import InputError
from spikebeat.formats import archives, fields
from spikebeat.formats.arrays import json_signals, matlab, numpy_files
from spikebeat.formats.channels import Parsed
from spikebeat.formats.devices import (
    cardiosoft,
    kardia,
    labchart,
    muse,
    opensignals,
    schiller,
    sierra,
    text_exports,
)
from spikebeat.formats.files import File, Input
from spikebeat.formats.problems import unsupported
from spikebeat.formats.standards import aecg, dicom, edf, fhir, ishne, mfer, scp, wfdb, wfdb_header
from spikebeat.formats.tables import table, workbook
from spikebeat.formats.text import quote

_PICTURE = re.compile(
    rb"\xff\xd8\xff|\x89PNG|GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}|RIFF.{4}WEBP|"
    rb".{4}ftyp(hei|hev|mif1|avif)|\s*%PDF",
    re.DOTALL,
)


class Format(NamedTuple):
    title: str
    recognises: Callable[[File], bool]
    read: Callable[[Input], Parsed]
    suffixes: str = ""  # such a file in a folder is tried whatever it holds, so damage is reported
    piecewise: bool = False  # it is read from disk as it is needed, so it may last for days


def _starts_with(start: bytes) -> Callable[[File], bool]:
    return lambda file: file.content[: len(start)] == start


def _xml(title: str, roots: str, read: Callable[[Element, Input], Parsed]) -> Format:
    return Format(
        title,
        lambda file: file.xml_root in roots.split(),
        lambda source: read(fields.parse_xml(source.content, source.limits), source),
    )


def _text(title: str, pattern: re.Pattern[str], read: Callable[[Input], Parsed]) -> Format:
    return Format(title, lambda file: bool(pattern.match(file.head)), read, piecewise=True)


def _read_json(source: Input) -> Parsed:
    if "resourceType" in (document := json_signals.parse(source)):
        return replace(fhir.read(document, source), format="fhir")
    return json_signals.read(document, source)


# The key becomes `recording.format`. "csv/biopac" is one more reader of the format "csv".
# The first match wins, so the formats that begin with no fixed bytes come last.
FORMATS = {
    "dicom": Format("DICOM", dicom.recognises, dicom.read, ".dcm", piecewise=True),
    "edf": Format("EDF", edf.recognises, edf.read, ".edf", piecewise=True),
    "bdf": Format("BDF", _starts_with(edf.BDF), edf.read, ".bdf", piecewise=True),
    "ishne": Format("ISHNE", _starts_with(b"ISHNE1.0"), ishne.read, ".ecg", piecewise=True),
    "scp": Format("SCP-ECG", scp.recognises, scp.read, ".scp"),
    "kardia": Format("AliveCor Kardia", _starts_with(b"ALIVE\0\0\0"), kardia.read, ".atc"),
    "numpy": Format("NumPy", numpy_files.recognises, numpy_files.read),
    "matlab": Format("MATLAB", matlab.recognises, matlab.read),
    "mfer": Format("MFER", mfer.recognises, mfer.read, ".mwf"),
    "xlsx": Format("xlsx", archives.is_workbook, workbook.read),
    "aecg": _xml("HL7 aECG", "AnnotatedECG", aecg.read),
    "muse": _xml("GE MUSE", "RestingECG", muse.read),
    "sierra": _xml("Philips Sierra", "restingecgdata", sierra.read),
    "cardiosoft": _xml("GE CardioSoft", "CardiologyXML", cardiosoft.read),
    "schiller": _xml("Schiller", schiller.ROOTS, schiller.read),
    "fhir": _xml("FHIR", "Observation Bundle", fhir.read_xml),
    "opensignals": _text("OpenSignals", opensignals.HEADER, opensignals.read),
    "withings": Format("Withings", text_exports.is_withings, text_exports.read_withings),
    "json": Format("JSON", json_signals.recognises, _read_json),
    "csv/biopac": _text("BIOPAC", text_exports.BIOPAC, text_exports.read_biopac),
    "csv/labchart": _text("LabChart", labchart.HEADER, labchart.read),
    "csv/physiozoo": _text("PhysioZoo", text_exports.PHYSIOZOO, text_exports.read_physiozoo),
    "wfdb": Format("WFDB", wfdb_header.recognises, wfdb.read, ".hea .dat .mat", piecewise=True),
    "csv/apple": Format("Apple Watch", text_exports.is_apple, text_exports.read_apple, "", True),
    "csv/transposed": Format("Rows", table.is_transposed, table.read_transposed),
    "csv": Format("CSV or other text", table.recognises, table.read, ".csv", piecewise=True),
}
TITLES = {name: row.title for name, row in FORMATS.items() if "/" not in name}
SUFFIXES = {suffix for row in FORMATS.values() for suffix in row.suffixes.split()}


def format_of(file: File) -> str | None:
    """Its key in `FORMATS`."""
    name = next((name for name, row in FORMATS.items() if row.recognises(file)), None)
    is_text = name in ("wfdb", "csv", "csv/transposed")  # which almost any text passes for
    return None if is_text and (is_picture(file) or file.xml_root is not None) else name


def is_picture(file: File) -> bool:
    return bool(_PICTURE.match(file.content[:32])) or file.xml_root == "svg"


def refusal(file: File) -> InputError:
    """For a file of no format in the table."""
    if is_picture(file):
        return unsupported(
            "This is a photo, a scan or a PDF, and pictures cannot be analysed. Send the signal "
            "that the recorder exports, such as a DICOM waveform, XML, SCP-ECG, EDF or CSV."
        )
    what = f"XML with the root element {quote(file.xml_root)}" if file.xml_root else "The file"
    return unsupported(
        f"{what} is of no format that Spikebeat reads. Send one of: "
        f"{', '.join(TITLES.values())}. Send WFDB's .hea header together with its data."
    )
