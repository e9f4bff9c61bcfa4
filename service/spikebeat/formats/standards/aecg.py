"""HL7 v3 annotated ECG: series of sequence sets, each a time axis with its leads."""

from datetime import datetime
from itertools import product
from xml.etree.ElementTree import Element

from spikebeat.formats import fields, identities, units
from spikebeat.formats.channels import Channel, Parsed, Piece, joined
from spikebeat.formats.decimals import sample_list
from spikebeat.formats.fields import text_at
from spikebeat.formats.files import Input
from spikebeat.formats.options import Limits
from spikebeat.formats.problems import invalid_file, no_rhythm
from spikebeat.recording import Identity


def read(root: Element, source: Input) -> Parsed:
    sets = [
        _read_set(sequence_set, _effective_time(series) or _effective_time(root), source.limits)
        for series in _rhythm_series(root)
        for sequence_set in series.iterfind("component/sequenceSet")
    ]
    origin = next((time for time, _ in sets if time), None)
    pieces = [
        Piece(start_s + (fields.seconds_between(origin, time) if origin and time else 0), channels)
        for time, (start_s, channels) in sets
    ]
    return joined(pieces, source, origin, _identity(root))


def _rhythm_series(root: Element) -> list[Element]:
    for code, tag in product(("RHYTHM", ""), ("series", "derivedSeries")):
        if found := [series for series in root.iter(tag) if _code(series) == code]:
            return found
    raise no_rhythm("aECG")


def _read_set(
    sequence_set: Element, series_time: datetime | None, limits: Limits
) -> tuple[datetime | None, Piece]:
    """The set's leads, and the time from which their start counts."""
    sequences = sequence_set.findall("component/sequence")
    axis = next((s for s in sequences if _code(s).startswith("TIME_")), None)
    if axis is None:
        raise invalid_file("A sequence set has no time sequence. Export the aECG again.")
    leads = [sequence for sequence in sequences if not _code(sequence).startswith("TIME_")]
    limits.check_channels(len(leads))
    increment = fields.positive(text_at(axis, "value/increment/@value"), "the increment")
    rate_hz = fields.rate_from_interval_hz(increment, text_at(axis, "value/increment/@unit") or "s")
    channels = [_read_lead(lead, rate_hz, limits) for lead in leads]
    head = text_at(axis, "value/head/@value")
    if _code(axis) == "TIME_ABSOLUTE":
        return fields.compact_time(head) or series_time, Piece(0.0, channels)
    start = fields.number(head, "the start of the time sequence", default=0)
    start_s = start * fields.seconds_per(text_at(axis, "value/head/@unit") or "s")
    return series_time, Piece(start_s, channels)


def _read_lead(sequence: Element, rate_hz: float, limits: Limits) -> Channel:
    digits = sample_list(text_at(sequence, "value/digits"), rate_hz, limits)
    scale = fields.number(text_at(sequence, "value/scale/@value"), "a lead's scale")
    unit = text_at(sequence, "value/scale/@unit") or None
    origin = fields.number(text_at(sequence, "value/origin/@value"), "an origin", default=0)
    if origin:
        origin *= units.conversion_factor(text_at(sequence, "value/origin/@unit") or unit, unit)
    return Channel(text_at(sequence, "code/@code"), origin + scale * digits, rate_hz, unit)


def _code(element: Element) -> str:
    return text_at(element, "code/@code").upper()


def _effective_time(element: Element) -> datetime | None:
    paths = ("effectiveTime/low", "effectiveTime/center", "effectiveTime")
    times = (fields.compact_time(text_at(element, f"{path}/@value")) for path in paths)
    return next(filter(None, times), None)


def _identity(root: Element) -> Identity:
    subject = ".//trialSubject/"
    person = subject + "subjectDemographicPerson/"
    return identities.of(
        # PatientID is Mortara's addition.
        patient_id=text_at(root, subject + "id/@extension", person + "PatientID"),
        patient_id_system=text_at(root, subject + "id/@root"),
        family_name=text_at(root, person + "name/family"),
        given_name=" ".join(part.text or "" for part in root.iterfind(person + "name/given")),
        name=text_at(root, person + "name"),
        birth_date=text_at(root, person + "birthTime/@value"),
        sex=text_at(root, person + "administrativeGenderCode/@code"),
    )
