"""A FHIR R4 transaction Bundle: a preliminary DiagnosticReport, Observations, and a Device."""

import uuid
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from pydantic_core import to_json

from spikebeat.export.codes import Code
from spikebeat.export.report import Observation, Period, Report, build_report
from spikebeat.result import Analysis, ModelInfo

CODE_SYSTEM = "urn:spikebeat:codes"
SIGNATURE = rb'\{"resourceType":"Bundle","meta":\{"source":"urn:spikebeat"'

_HL7 = "http://terminology.hl7.org/CodeSystem"
_URI_SYSTEM = "urn:ietf:rfc:3986"  # of an identifier that is itself a URI

_Json = dict[str, Any]


def write(analysis: Analysis) -> Iterator[bytes]:
    report = build_report(analysis)
    device_url = uuid.uuid5(uuid.NAMESPACE_OID, analysis.model.sha256).urn
    urls = [uuid.uuid5(report.id, str(number)).urn for number in range(len(report.observations))]
    bundle = {
        "resourceType": "Bundle",
        "meta": {"source": "urn:spikebeat"},
        "type": "transaction",
        "timestamp": report.issued.isoformat(),
        "entry": [_entry(report.id.urn, _diagnostic_report(report, urls))],
    }
    yield to_json(bundle).removesuffix(b"]}")
    yield b"," + b",".join(
        to_json(_entry(url, _observation(observation, report, device_url)))
        for url, observation in zip(urls, report.observations, strict=True)
    )
    yield b"," + to_json(_entry(device_url, _device(analysis.model))) + b"]}"


def _entry(url: str, resource: _Json) -> _Json:
    """A conditional create, so that a bundle which is sent again adds nothing."""
    return {
        "fullUrl": url,
        "resource": resource | {"identifier": [{"system": _URI_SYSTEM, "value": url}]},
        "request": {
            "method": "POST",
            "url": resource["resourceType"],
            "ifNoneExist": f"identifier={_URI_SYSTEM}|{url}",
        },
    }


def _diagnostic_report(report: Report, observation_urls: list[str]) -> _Json:
    return {
        "resourceType": "DiagnosticReport",
        "status": "preliminary",
        "category": [_hl7_concept("v2-0074", "EC")],
        "code": _concept(report.study),
        **_context(report, report.period),
        "result": [{"reference": url} for url in observation_urls],
        "conclusion": report.conclusion,
    }


def _device(model: ModelInfo) -> _Json:
    return {
        "resourceType": "Device",
        "deviceName": [{"name": f"Spikebeat {model.name}", "type": "model-name"}],
        "type": {"text": "Software that classifies heartbeats. Not a medical device."},
        "version": [
            {"type": {"text": "Model version"}, "value": model.version},
            {"type": {"text": "SHA-256 of the model's manifest"}, "value": model.sha256},
        ],
    }


def _observation(observation: Observation, report: Report, device_url: str) -> _Json:
    category = "vital-signs" if observation.code.code == "heart_rate_mean" else "procedure"
    resource = {
        "resourceType": "Observation",
        "status": "preliminary",
        "category": [_hl7_concept("observation-category", category)],
        **_code_and_value(observation),
        **_context(report, observation.period or report.period),
        "device": {"reference": device_url},
    }
    if observation.parts:
        resource["component"] = [_code_and_value(part) for part in observation.parts]
    return resource


def _context(report: Report, period: Period | None) -> _Json:
    """Whom and which order it is about, by identifier, as the receiver's ids are unknown."""
    given = report.references
    context: _Json = {"issued": report.issued.isoformat()}
    if given.patient_id:
        identifier = _identifier(given.patient_id, given.patient_id_system)
        if given.patient_id_authority:
            identifier["assigner"] = {"display": given.patient_id_authority}
        context["subject"] = {"type": "Patient", "identifier": identifier}
    if given.order_id:
        identifier = _identifier(given.order_id, given.order_id_system)
        identifier["type"] = _hl7_concept("v2-0203", "PLAC")
        context["basedOn"] = [{"type": "ServiceRequest", "identifier": identifier}]
    if period:
        context["effectivePeriod"] = {"start": _time(period[0]), "end": _time(period[1])}
    return context


def _identifier(value: str, system: str | None) -> _Json:
    return {"system": system, "value": value} if system else {"value": value}


def _time(time: datetime) -> str:
    # FHIR allows no time of day without a zone, and none is made up.
    return time.isoformat(timespec="milliseconds") if time.tzinfo else time.date().isoformat()


def _code_and_value(observation: Observation) -> _Json:
    code, value = observation.code, observation.value
    field: _Json
    if isinstance(value, Code):
        field = {"valueCodeableConcept": _concept(value)}
    elif code.unit:
        unit = {"unit": code.unit, "system": "http://unitsofmeasure.org", "code": code.unit}
        field = {"valueQuantity": {"value": value, **unit}}
    else:
        field = {"valueString" if isinstance(value, str) else "valueInteger": value}
    return {"code": _concept(code), **field}


def _concept(code: Code) -> _Json:
    codings = [{"system": CODE_SYSTEM, "code": code.code, "display": code.display}]
    if code.loinc:
        number, name = code.loinc
        codings.insert(0, {"system": "http://loinc.org", "code": number, "display": name})
    return {"coding": codings, "text": code.display}


def _hl7_concept(system: str, code: str) -> _Json:
    return {"coding": [{"system": f"{_HL7}/{system}", "code": code}]}
