"""An HL7 v2.5 ORU^R01 message with preliminary results, without MLLP's frame."""

import textwrap
from collections.abc import Iterator
from datetime import datetime

from spikebeat.export.codes import CODES, Code
from spikebeat.export.report import Observation, Report, build_report
from spikebeat.result import Analysis

CODE_SYSTEM = "99SPB"  # HL7 keeps 99zzz for local systems
SIGNATURE = rb"MSH\|\^~\\&\|SPIKEBEAT\|"

_ESCAPES = {"|": "F", "^": "S", "~": "R", "\\": "E", "&": "T"}
_PRELIMINARY = "P"
# Many parsers take any value as a string of 199 characters at most. A repeat is a new line.
_LINES = textwrap.TextWrapper(100, expand_tabs=False, replace_whitespace=False)
_MAX_SET_ID = 9999
_ID_CHARACTERS = 20  # MSH-10's limit


def write(analysis: Analysis) -> Iterator[bytes]:
    report, model = build_report(analysis), analysis.model
    observations = [
        Observation(CODES["conclusion"], report.conclusion),
        *report.observations,
        Observation(CODES["model"], f"{model.name} {model.version} {model.sha256}"),
    ]
    segments = [*_heading(report), *_results(observations, report)]
    yield "".join(f"{segment}\r" for segment in segments).encode()


def _heading(report: Report) -> Iterator[str]:
    given, message_id = report.references, report.id.hex[-_ID_CHARACTERS:]
    header = {
        2: "^~\\&",
        3: "SPIKEBEAT",
        4: _text(given.sending_facility),
        5: _text(given.receiving_application),
        6: _text(given.receiving_facility),
        7: _time(report.issued),
        9: "ORU^R01^ORU_R01",
        10: message_id,
        11: "P",  # production, as against a test of the interface
        12: "2.5",
        18: "UNICODE UTF-8",
    }
    yield _segment("MSH", {number - 1: field for number, field in header.items()})  # MSH-1 is "|"
    if given.patient_id:
        authority = _joined(
            "&", _text(given.patient_id_authority), *_system(given.patient_id_system)
        )
        identifier = _joined("^", _text(given.patient_id), "", "", authority)
        yield _segment("PID", {1: "1", 3: identifier, 5: "^^^^^^U"})  # a name, unspecified
    start, end = map(_time, report.period) if report.period else ("", "")
    request = {
        1: "1",
        2: _joined("^", _text(given.order_id), "", *_system(given.order_id_system)),
        3: message_id,
        4: _coded(report.study),
        7: start,
        8: end,
        22: _time(report.issued),
        24: "EC",  # electrocardiac
        25: _PRELIMINARY,
    }
    yield _segment("OBR", request)


def _results(observations: list[Observation], report: Report) -> Iterator[str]:
    """An observation and its parts share a sub-id, which also tells repeats of a code apart."""
    set_id = 0
    for sub_id, whole in enumerate(observations, start=1):
        period = whole.period or report.period
        for observation in (whole, *whole.parts):
            set_id += 1
            value_type, value = _value(observation)
            unit = observation.code.unit
            fields = {
                1: str(set_id) if set_id <= _MAX_SET_ID else "",
                2: value_type,
                3: _coded(observation.code),
                4: str(sub_id),
                5: value,
                6: f"{unit}^^UCUM" if unit else "",
                11: _PRELIMINARY,
                14: _time(period[0]) if period else "",
            }
            yield _segment("OBX", fields)


def _value(observation: Observation) -> tuple[str, str]:
    if isinstance(value := observation.value, Code):
        return "CE", _coded(value)
    if isinstance(value, str):
        return "TX", "~".join(map(_text, _LINES.wrap(value)))
    return "NM", f"{value:.4f}".rstrip("0").rstrip(".")  # never with an exponent


def _coded(code: Code) -> str:
    own = f"{code.code}^{_text(code.display)}^{CODE_SYSTEM}"
    return f"{code.loinc[0]}^{_text(code.loinc[1])}^LN^{own}" if code.loinc else own


def _system(uri: str | None) -> tuple[str, str]:
    """A universal id and its type."""
    if uri is None:
        return "", ""
    oid = uri.removeprefix("urn:oid:")
    return _text(oid), "URI" if oid == uri else "ISO"


def _time(time: datetime) -> str:
    fraction = f".{time.microsecond // 1000:03}" if time.microsecond else ""
    return f"{time.year:04}{time:%m%d%H%M%S}{fraction}{time:%z}"


def _segment(name: str, fields: dict[int, str]) -> str:
    return _joined("|", name, *(fields.get(number, "") for number in range(1, max(fields) + 1)))


def _joined(separator: str, *parts: str) -> str:
    return separator.join(parts).rstrip(separator)


def _text(text: str | None) -> str:
    """Nothing in it can end a field or a segment."""
    if text == '""':  # tells a receiver to delete what it has
        return "\\X2222\\"
    return "".join(map(_escaped, text or ""))


def _escaped(character: str) -> str:
    if character in _ESCAPES:
        return f"\\{_ESCAPES[character]}\\"
    if character.isprintable():
        return character
    return f"\\X{character.encode(errors='replace').hex().upper()}\\"
