"""A FHIR R4 transaction Bundle: a DiagnosticReport, Observations, and a Device."""

import base64
import re
import uuid
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any
from urllib.parse import quote

from pydantic_core import to_json

from spikebeat.export.codes import Code, code_named
from spikebeat.export.report import Observation, Period, Report, build_report
from spikebeat.result import Analysis, ModelInfo, References

CODE_SYSTEM = "urn:spikebeat:codes"
MAGIC = rb'\{"resourceType":"Bundle","meta":\{"source":"urn:spikebeat"'

_HL7 = "http://terminology.hl7.org/CodeSystem"
_UCUM = "http://unitsofmeasure.org"
_URI_SYSTEM = "urn:ietf:rfc:3986"  # of an identifier that is itself a URI
_ABSENT = "http://hl7.org/fhir/StructureDefinition/data-absent-reason"
_UNKNOWN = {"extension": [{"url": _ABSENT, "valueCode": "unknown"}]}

_Json = dict[str, Any]


def write(analysis: Analysis) -> Iterator[bytes]:
    yield bundle(build_report(analysis))


def bundle(
    report: Report,
    pdf: bytes | None = None,
    sent_before: Collection[str] = (),
    patient: str | None = None,
) -> bytes:
    """`sent_before` has the keys of earlier versions' observations. Those gone are withdrawn.

    `patient` refers to the server's Patient, or is empty if there is none. By default the server
    is asked to find it by its identifier.
    """
    context, replaces = _context(report, patient), report.version is not None
    devices = [_device(report.model)] if report.model else []
    device = _present(device=devices and {"reference": devices[0]["fullUrl"]})
    told = {e.key: _observation(e, report, context) | device for e in report.observations if e.key}
    gone = {key: _withdrawn(key) | context for key in sent_before if key not in told}
    entries = [_entry(uuid.uuid5(report.id, k), e, replaces) for k, e in (told | gone).items()]
    results = [{"reference": entry["fullUrl"]} for entry in entries[: len(told)]]
    whole = _entry(report.id, _diagnostic_report(report, context, results, pdf), replaces)
    return to_json(
        {
            "resourceType": "Bundle",
            "meta": {"source": "urn:spikebeat"},
            "type": "transaction",
            "timestamp": _instant(report.now()),
            "entry": [whole, *entries, *devices],
        }
    )


def patient_search(patient_id: str, system: str | None) -> str:
    """Without a system it matches only an identifier that has none, never another issuer's."""
    parts = (re.sub(r"([\\|,$])", r"\\\1", text) for text in (system or "", patient_id))
    return f"Patient?identifier={quote('|'.join(parts), safe=':/')}"


def _entry(id: uuid.UUID, resource: _Json, replaces: bool) -> _Json:
    """A conditional update or create, so that a bundle which is sent again adds nothing."""
    kind, condition = resource["resourceType"], f"identifier={_URI_SYSTEM}|{(urn := id.urn)}"
    return {
        # Not the identifier itself: some servers replace every text that equals a `fullUrl`.
        "fullUrl": uuid.uuid5(id, "entry").urn,
        "resource": resource | {"identifier": [{"system": _URI_SYSTEM, "value": urn}]},
        "request": {"method": "PUT", "url": f"{kind}?{condition}"}
        if replaces
        else {"method": "POST", "url": kind, "ifNoneExist": condition},
    }


def _diagnostic_report(
    report: Report, context: _Json, results: list[_Json], pdf: bytes | None
) -> _Json:
    signer = _present(
        identifier=report.signer_id and {"value": report.signer_id}, display=report.signed_by
    )
    document = pdf and {"contentType": "application/pdf", "data": base64.b64encode(pdf).decode()}
    resource = _present(
        resourceType="DiagnosticReport",
        status=report.status,
        category=[_hl7_concept("v2-0074", "EC")],
        code=_concept(report.study),
        **context,
        **_effective(report.period),
        resultsInterpreter=signer and [{"type": "Practitioner", **signer}],
        result=results,
        conclusion=report.conclusion,
        conclusionCode=[_concept(finding) for finding in report.findings],
        presentedForm=document and [document],
    )
    if not report.references.patient_id and (patient := _patient(report.references)):
        resource["contained"] = [{"resourceType": "Patient", "id": "patient", **patient}]
        resource["subject"] = context.get("subject", {}) | {"reference": "#patient"}
    return resource


def _patient(given: References) -> _Json:
    """What is known of a patient without an ID, whom no server could find."""
    first_names = [given.patient_given_name] if given.patient_given_name else None
    name = _present(family=given.patient_family_name, given=first_names)
    return _present(
        name=name and [name], birthDate=given.patient_birth_date, gender=given.patient_sex
    )


def _device(model: ModelInfo) -> _Json:
    """Its entry."""
    resource = {
        "resourceType": "Device",
        "deviceName": [{"name": f"Spikebeat {model.name}", "type": "model-name"}],
        "type": {"text": "Software that classifies heartbeats. Not a medical device."},
        "version": [
            {"type": {"text": "Model version"}, "value": model.version},
            {"type": {"text": "SHA-256 of the model's manifest"}, "value": model.sha256},
        ],
    }
    return _entry(uuid.uuid5(uuid.NAMESPACE_OID, model.sha256), resource, replaces=False)


def _observation(observation: Observation, report: Report, context: _Json) -> _Json:
    is_vital = observation.code.code == "heart_rate_mean"
    category = "vital-signs" if is_vital else "procedure"
    resource = {
        "resourceType": "Observation",
        "status": report.status,
        "category": [_hl7_concept("observation-category", category)],
        **_code_and_value(observation),
        **context,
    }
    if not is_vital:
        resource |= _effective(observation.period or report.period)
    else:  # the profile of vital signs requires a subject and a time, and in R4 fails a period
        resource.setdefault("subject", _UNKNOWN)
        start = report.period and _time(report.period[0])
        resource |= {"effectiveDateTime": start} if start else {"_effectiveDateTime": _UNKNOWN}
    if flag := observation.flag:
        resource["interpretation"] = [_hl7_concept("v3-ObservationInterpretation", flag)]
    if observation.parts:
        resource["component"] = [_code_and_value(part) for part in observation.parts]
    return resource


def _withdrawn(key: str) -> _Json:
    """Such as an episode that a reviewer dismissed, which would otherwise stay in the chart."""
    # Without LOINC's code, since a heart rate without a value fails the profile of vital signs.
    code = _concept(code_named(key.partition("/")[0])._replace(loinc=None))
    return {"resourceType": "Observation", "status": "entered-in-error", "code": code}


def _context(report: Report, patient: str | None) -> _Json:
    """Whom and which order a resource is about."""
    given = report.references
    numbers = {
        "PLAC": _present(system=given.order_id_system, value=given.order_id),
        "ACSN": _present(value=given.accession_number),
    }
    orders = [
        {"type": "ServiceRequest", "identifier": number | {"type": _hl7_concept("v2-0203", kind)}}
        for kind, number in numbers.items()
        if number
    ]
    names = (given.patient_given_name, given.patient_family_name)
    subject = _present(display=" ".join(filter(None, names)))
    if given.patient_id:
        system, assigner = given.patient_issuer()[1], _present(display=given.patient_id_authority)
        subject |= _present(
            reference=patient_search(given.patient_id, system) if patient is None else patient,
            identifier=_present(system=system, value=given.patient_id, assigner=assigner),
        )
    subject = subject and {"type": "Patient", **subject}
    return _present(issued=_instant(report.issued), subject=subject, basedOn=orders)


def _effective(period: Period | None) -> _Json:
    return _present(effectivePeriod=period and {"start": _time(period[0]), "end": _time(period[1])})


def _present(**elements: object) -> _Json:
    """FHIR forbids an empty element."""
    return {name: value for name, value in elements.items() if value}


def _instant(time: datetime) -> str:
    return (time if time.tzinfo else time.astimezone(UTC)).isoformat()


def _time(time: datetime) -> str:
    # FHIR allows no time of day without a zone, and none is made up.
    return time.isoformat(timespec="milliseconds") if time.tzinfo else time.date().isoformat()


def _code_and_value(observation: Observation) -> _Json:
    code, value = observation.code, observation.value
    if isinstance(value, Code):
        return {"code": _concept(code), "valueCodeableConcept": _concept(value)}
    if code.unit:
        quantity = {"value": value, "unit": code.unit, "system": _UCUM, "code": code.unit}
        return {"code": _concept(code), "valueQuantity": quantity}
    name = "valueString" if isinstance(value, str) else "valueInteger"
    return {"code": _concept(code), name: value}


@lru_cache(1024)
def _concept(code: Code) -> _Json:
    codings = [{"system": CODE_SYSTEM, "code": code.code, "display": code.display}]
    if code.loinc:
        number, name = code.loinc
        codings.insert(0, {"system": "http://loinc.org", "code": number, "display": name})
    if code.snomed:
        codings.append({"system": "http://snomed.info/sct", "code": code.snomed})
    return {"coding": codings, "text": code.display}


def _hl7_concept(system: str, code: str) -> _Json:
    return {"coding": [{"system": f"{_HL7}/{system}", "code": code}]}
