"""FHIR: the SampledData of an Observation, or of the Observations in a Bundle."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import islice, pairwise
from typing import Any
from xml.etree.ElementTree import Element

from spikebeat.errors import InputError
from spikebeat.formats import fields, identities, lead_names, units
from spikebeat.formats.channels import Channel, Parsed, Piece, joined
from spikebeat.formats.decimals import sample_list
from spikebeat.formats.files import Input
from spikebeat.formats.problems import invalid_file, no_leads, unsupported
from spikebeat.recording import MAX_SAMPLING_RATE_HZ, MIN_SAMPLING_RATE_HZ, Identity

_Json = dict[str, Any]

_NO_VALUE = ("E", "L", "U")  # an error, and beyond the lower or upper limit of detection
_MDC_ECG_POTENTIAL = 131328  # plus a lead's SCP-ECG number
_MAX_DEPTH = 12
_MAX_SUBJECTS = 100  # that are looked up, each in the whole Bundle
_TIME_OFFSET_URL = "http://hl7.org/fhir/StructureDefinition/observation-timeOffset"
_ORDER_ASSUMED = (
    "Several waveforms differ in neither lead nor time, and were taken as one lead in the order "
    "given. If that is wrong, give each its lead's code and its own time."
)


def read_xml(root: Element, source: Input) -> Parsed:
    return read(_from_xml(root, _MAX_DEPTH), source)


def read(document: _Json, source: Input) -> Parsed:
    observations = [o for o in _observations(document, _MAX_DEPTH) if _sampled_parts(o)]
    if not observations:
        raise no_leads(
            "The FHIR resource holds no valueSampledData. Send an Observation with the waveform, "
            "or a Bundle of them."
        )
    subjects = {_text(_object(o, "subject"), "reference") for o in observations} - {""}
    by_subject = {repr(o.get("subject")): o for o in reversed(observations)}
    patients = [_identity(document, o) for o in islice(by_subject.values(), _MAX_SUBJECTS)]
    ids, systems = {p.patient_id for p in patients}, {p.patient_id_system for p in patients}
    if any(len(each - {None}) > 1 for each in (subjects, ids, systems)):
        detail = "The Bundle holds waveforms of several subjects. Send one at a time."
        raise InputError("too_many_files", detail)
    origin = next(filter(None, map(_effective_time, observations)), None)
    pieces: list[Piece] = []
    ends_s: dict[str, float] = {}
    for previous, observation in pairwise([{}, *observations]):
        start_s, continued = 0.0, set[str]()
        if origin and (time := _effective_time(observation)):
            start_s = fields.seconds_between(origin, time)
            # The parts of a recording may all bear the time of its start. A copy is no new part.
            is_copy = _sampled_parts(observation) == _sampled_parts(previous)
            if is_copy or time != _effective_time(previous):
                ends_s = {}
            continued = set(ends_s)
        for part in _sampled_parts(observation):
            channels = _read_part(part, source)
            name = channels[0].name
            if (offset_s := _time_offset_s(part)) is not None:
                pieces.append(Piece(start_s + offset_s, channels))
            else:  # without a time of its own, more of a lead continues that lead
                pieces.append(Piece(ends_s.get(name, start_s), channels))
                if name in continued or (name in ends_s and name in ("", "ECG")):
                    source.warnings.add("order_assumed", _ORDER_ASSUMED)
            ends_s[name] = pieces[-1].start_s + channels[0].duration_s
    return joined(pieces, source, origin, next(filter(None, patients), Identity()))


def _observations(resource: _Json, depth: int) -> Iterator[_Json]:
    is_withdrawn = resource.get("status") == "entered-in-error"
    if resource.get("resourceType") == "Observation" and not is_withdrawn:
        yield resource
    if depth:
        entries = [_object(entry, "resource") for entry in _objects(resource, "entry")]
        for inner in entries + _objects(resource, "contained"):
            yield from _observations(inner, depth - 1)


def _identity(document: _Json, observation: _Json) -> Identity:
    """The id in a reference is the server's own, and no identifier of the patient."""
    subject = _object(observation, "subject")
    patient = _resolve(subject, observation, document)
    identifiers = _objects(subject, "identifier") + _objects(patient, "identifier")
    identifier = min(identifiers, key=lambda each: not _is_of_type(each, "MR"), default={})
    name = min(_objects(patient, "name"), key=lambda n: n.get("use") != "official", default={})
    given = name.get("given", "")
    numbers = [
        each
        for request in _objects(observation, "basedOn")[:_MAX_SUBJECTS]
        for place in (request, _resolve(request, observation, document))
        for each in _objects(place, "identifier")
    ]
    orders = [each for each in numbers if not _is_of_type(each, "ACSN")]
    order = min(orders, key=lambda each: not _is_of_type(each, "PLAC"), default={})
    numbers += _objects(observation, "identifier")
    return identities.of(
        patient_id=_text(identifier, "value"),
        patient_id_authority=_text(_object(identifier, "assigner"), "display"),
        patient_id_system=_text(identifier, "system"),
        family_name=_text(name, "family"),
        given_name=" ".join(map(str, given if isinstance(given, list) else [given or ""])),
        name=_text(name, "text") or _text(subject, "display"),
        birth_date=_text(patient, "birthDate"),
        sex=_text(patient, "gender"),
        order_id=_text(order, "value"),
        order_id_system=_text(order, "system"),
        accession_number=next((_text(n, "value") for n in numbers if _is_of_type(n, "ACSN")), ""),
    )


def _resolve(reference: _Json, observation: _Json, document: _Json) -> _Json:
    """The resource that is referred to, if it came along."""
    if not (target := _text(reference, "reference")):
        return {}
    for resource in _objects(observation, "contained") + _objects(document, "contained"):
        if target == f"#{_text(resource, 'id')}":
            return resource
    for entry in _objects(document, "entry"):
        resource = _object(entry, "resource")
        path = f"/{_text(resource, 'resourceType')}/{_text(resource, 'id')}"
        if target == _text(entry, "fullUrl") or f"/{target}".endswith(path):
            return resource
    return {}


def _is_of_type(identifier: _Json, code: str) -> bool:
    return any(c.get("code") == code for c in _objects(_object(identifier, "type"), "coding"))


def _sampled_parts(observation: _Json) -> list[_Json]:
    parts = [observation, *_objects(observation, "component")]
    return [part for part in parts if _object(part, "valueSampledData").get("data")]


def _read_part(part: _Json, source: Input) -> list[Channel]:
    sampled = _object(part, "valueSampledData")
    if not isinstance(sampled["data"], str):
        raise invalid_file("SampledData.data is not a string. Give numbers with spaces between.")
    rate_hz = _rate_hz(sampled, source)
    dimensions = fields.number(sampled.get("dimensions"), "SampledData.dimensions", default=1)
    source.limits.check_channels(int(dimensions))
    points = sample_list(sampled["data"], rate_hz * dimensions, source.limits, missing=_NO_VALUE)
    if dimensions < 1 or dimensions % 1 or len(points) % dimensions:
        raise invalid_file(
            f"{len(points)} values do not divide into {dimensions:g} dimensions. "
            "Correct SampledData.dimensions."
        )
    origin = _object(sampled, "origin")
    zero = fields.number(origin.get("value"), "SampledData.origin", default=0)
    values = zero + points * fields.number(sampled.get("factor"), "SampledData.factor", default=1)
    spellings = [text for key in ("code", "unit") if (text := _text(origin, key))]
    unit = next(filter(units.voltage_unit, spellings), spellings[0] if spellings else None)
    rows = values.reshape(-1, int(dimensions)).T
    return [Channel(_name(part), row, rate_hz, unit) for row in rows]


def _rate_hz(sampled: _Json, source: Input) -> float:
    if "offsets" in sampled:
        raise unsupported("SampledData with offsets is not read. Give an even interval.")
    if "interval" in sampled:  # since R5
        interval = fields.positive(sampled["interval"], "SampledData.interval")
        return fields.rate_from_interval_hz(interval, sampled.get("intervalUnit"))
    if "period" not in sampled:
        return fields.positive(source.rate_hz(), "the sampling rate")
    period = fields.positive(sampled["period"], "SampledData.period")
    # FHIR says milliseconds. No period gives a usable rate in both units.
    rate_hz = fields.rate_from_interval_hz(period)
    if MIN_SAMPLING_RATE_HZ <= rate_hz <= MAX_SAMPLING_RATE_HZ:
        message = f"The period {period:g} was taken as seconds, though FHIR prescribes ms."
        source.warnings.add("time_unit_assumed", message)
        return rate_hz
    return fields.rate_from_interval_hz(period, "ms")


def _name(part: _Json) -> str:
    concept = _object(part, "code")
    codings = _objects(concept, "coding")
    names = [_text(coding, key) for key in ("display", "code") for coding in codings]
    names.insert(len(codings), _text(concept, "text"))
    for code in (_text(coding, "code") for coding in codings):
        if re.fullmatch("131[345][0-9][0-9]", code) and 0 <= int(code) - _MDC_ECG_POTENTIAL < 256:
            if lead := lead_names.from_code(int(code) - _MDC_ECG_POTENTIAL):
                return lead
            if number := int(code) - _MDC_ECG_POTENTIAL:  # it tells the lead from the others
                displayed = [lead_names.normalise(name[:100]) for name in names]
                named = (n for n in displayed if lead_names.is_ecg(n) and n != "ECG")
                return next(named, f"ECG lead {number}")
            names.append("ECG")
    names = [lead_names.normalise(name[:100]) for name in names if name]
    names = ["ECG" if name == "MDC_ECG_ELEC_POTL" else name for name in names]
    # The most specific name wins: a lead's over "ECG", and that over any other.
    return min(names, key=lambda name: (not lead_names.is_ecg(name), name == "ECG"), default="")


def _time_offset_s(part: _Json) -> float | None:
    for extension in _objects(part, "extension"):
        if extension.get("url") == _TIME_OFFSET_URL:
            return fields.number(extension.get("valueInteger"), "a time offset") / 1000
    return None


def _effective_time(observation: _Json) -> datetime | None:
    instant = observation.get("effectiveDateTime") or observation.get("effectiveInstant")
    return fields.iso_time(instant or _object(observation, "effectivePeriod").get("start"))


def _objects(parent: _Json, name: str) -> list[_Json]:
    value = parent.get(name)
    return [item for item in (value if isinstance(value, list) else [value]) if type(item) is dict]


def _object(parent: _Json, name: str) -> _Json:
    return next(iter(_objects(parent, name)), {})


def _text(parent: _Json, name: str) -> str:
    value = parent.get(name)
    return value if isinstance(value, str) else ""


def _from_xml(element: Element, depth: int) -> _Json:
    """FHIR's XML in the shape of its JSON, with every object in a list."""
    if len(element) == 1 and element[0].tag[:1].isupper() and depth:  # wraps a resource
        return _from_xml(element[0], depth - 1)
    members: _Json = dict(element.attrib)
    for child in element if depth else ():
        if child.tag == "given":
            members["given"] = f"{members.get('given', '')} {child.get('value', '')}"[:1000]
        elif "value" in child.attrib:
            members.setdefault(child.tag, child.attrib["value"])
        elif isinstance(members.setdefault(child.tag, []), list):
            members[child.tag].append(_from_xml(child, depth - 1))
    return members | {"resourceType": element.tag}
