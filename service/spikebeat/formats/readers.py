"""Which reader a file's content calls for."""

from collections.abc import Callable

from spikebeat.errors import UnsupportedFormatError
from spikebeat.formats import (
    aecg,
    archives,
    dicom,
    edf,
    fhir,
    ishne,
    json_document,
    json_signals,
    muse,
    scp,
    sierra,
    wfdb_record,
    xml_document,
)
from spikebeat.formats.content import Content
from spikebeat.formats.options import ReadOptions
from spikebeat.formats.source import Source
from spikebeat.formats.stored import StoredRecording
from spikebeat.formats.tables import table, workbook
from spikebeat.formats.text import quote
from spikebeat.recording import Recording

Reader = Callable[[Source, ReadOptions], Recording | StoredRecording]

PIECEWISE_READERS = (wfdb_record.read, edf.read, ishne.read, table.read)

_BY_XML_ROOT = {
    "AnnotatedECG": aecg.read,
    "RestingECG": muse.read,
    "restingecgdata": sierra.read,
    "Observation": fhir.read_xml,
    "Bundle": fhir.read_xml,
}


def reader_for(content: Content) -> Reader | None:
    # The first match wins, so the formats without a signature come last.
    readers: tuple[tuple[Callable[[Content], bool], Reader], ...] = (
        (dicom.recognises, dicom.read),
        (edf.recognises, edf.read),
        (ishne.recognises, ishne.read),
        (scp.recognises, scp.read),
        (archives.is_workbook, workbook.read),
        (xml_document.is_xml, _read_xml),
        (json_document.is_json, _read_json),
        (wfdb_record.recognises, wfdb_record.read),
        (table.recognises, table.read),
    )
    return next((reader for recognises, reader in readers if recognises(content)), None)


def _read_xml(source: Source, options: ReadOptions) -> Recording:
    root = xml_document.parse(source.main.content[:], options.limits)
    if root.tag not in _BY_XML_ROOT:
        raise UnsupportedFormatError(
            "unsupported_format",
            f"XML with the root element {quote(root.tag)} is not read. "
            "Send HL7 aECG, GE MUSE, Philips Sierra or FHIR.",
        )
    return _BY_XML_ROOT[root.tag](root, options)


def _read_json(source: Source, options: ReadOptions) -> Recording:
    document = json_document.parse(source.main.content[:], options)
    return (fhir.read if "resourceType" in document else json_signals.read)(document, options)
