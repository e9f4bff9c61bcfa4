"""GE MUSE XML: a median and a rhythm waveform, each lead as Base64 of 16-bit counts."""

import zlib
from datetime import date
from xml.etree.ElementTree import Element

import numpy as np

from spikebeat.formats import fields, identities
from spikebeat.formats.channels import Channel, Parsed, Piece, joined
from spikebeat.formats.fields import text_at
from spikebeat.formats.files import Input
from spikebeat.formats.problems import invalid_file, no_rhythm, unsupported
from spikebeat.formats.samples import scaled
from spikebeat.recording import Identity

_NO_SAMPLE = -32768
_MIN_SAMPLES_PER_CHARACTER = 0.3  # of Base64, with room for line breaks


def read(root: Element, source: Input) -> Parsed:
    pieces = [
        _read_lead(lead, _rate_hz(waveform), source)
        for waveform in root.iterfind("Waveform")
        if text_at(waveform, "WaveformType").casefold() == "rhythm"
        for lead in waveform.iterfind("LeadData")
    ]
    if not pieces:
        raise no_rhythm("MUSE file")
    day, clock = (text_at(root, f"TestDemographics/Acquisition{part}") for part in ("Date", "Time"))
    start = fields.on_day(_date(day), fields.time_of_day(clock))
    return joined(pieces, source, start, _identity(root))


def _rate_hz(waveform: Element) -> float:
    exponent = fields.number(text_at(waveform, "SampleExponent"), "SampleExponent", default=0)
    if abs(exponent) > 9:
        raise invalid_file(f"A SampleExponent of {exponent:g} gives no sampling rate. Correct it.")
    return float(fields.positive(text_at(waveform, "SampleBase"), "SampleBase") * 10**exponent)


def _read_lead(lead: Element, rate_hz: float, source: Input) -> Piece:
    def field(name: str, default: float | None = None) -> float:
        return fields.number(text_at(lead, name), name, default=default)

    text = lead.findtext("WaveFormData") or ""
    source.limits.check_duration(len(text) * _MIN_SAMPLES_PER_CHARACTER, rate_hz)
    crc = zlib.crc32(data := fields.base64_bytes(text))  # which is written with or without a sign
    if text_at(lead, "LeadDataCRC32") not in ("", "0", str(crc), str(crc - 2**32)):
        source.warnings.wrong_checksum("A lead does not match its CRC")
    if (size := field("LeadSampleSize", 2)) != 2:
        raise unsupported(f"MUSE samples of {size:g} bytes are not read. Export them with 2 bytes.")
    if (announced := field("LeadSampleCountTotal", len(data) // 2)) * 2 != len(data):
        raise invalid_file(
            f"A lead holds {len(data) / 2:g} samples but announces {announced:g}. "
            "Export the file again."
        )
    source.limits.check_signals(1, announced, rate_hz)
    samples = scaled(np.frombuffer(data, "<i2"), field("LeadAmplitudeUnitsPerBit"), 0, _NO_SAMPLE)
    unit = text_at(lead, "LeadAmplitudeUnits") or None
    start_s = field("LeadTimeOffset", 0) / 1000 or field("LeadOffsetFirstSample", 0) / rate_hz
    return Piece(start_s, [Channel(text_at(lead, "LeadID"), samples, rate_hz, unit)])


def _date(text: str) -> date | None:
    return fields.certain_date(text, ["%m-%d-%Y"]) or fields.certain_date(text)


def _identity(root: Element) -> Identity:
    def field(name: str) -> str:
        return text_at(root, f"PatientDemographics/{name}")

    return identities.of(
        patient_id=field("PatientID"),
        family_name=field("PatientLastName"),
        given_name=field("PatientFirstName"),
        birth_date=_date(field("DateofBirth")),
        age=field("PatientAge") + field("AgeUnits"),
        sex=field("Gender"),
        order_id=text_at(root, *(f"Order/{kind}OrderNumber" for kind in ("Placers", "HIS", ""))),
    )
