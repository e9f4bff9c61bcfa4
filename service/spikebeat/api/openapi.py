"""What FastAPI cannot work out for the OpenAPI document: bodies, problems and examples."""

import re
from collections.abc import Collection
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from spikebeat.api.problems import MEDIA_TYPE, Problem, describe_problem
from spikebeat.api.query import START_SCHEMA, AnalysisQuery
from spikebeat.export_formats import EXPORTS
from spikebeat.recording import INDEPENDENT_LEADS, LEADS
from spikebeat.result import Thresholds
from spikebeat.twelve_lead.autoencoder import VALUES

_Responses = dict[int | str, dict[str, Any]]

FILE = {"type": "string", "format": "binary"}


class Upload(BaseModel):
    """One file, or a WFDB header with the files it names."""

    model_config = ConfigDict(extra="forbid")

    files: list[bytes] = Field(min_length=1, json_schema_extra={"items": {**FILE}})


class Signals(BaseModel):
    """`leads` has the samples of each lead. null is a missing sample."""

    model_config = ConfigDict(extra="forbid")

    sampling_rate_hz: float | None = Field(None, ge=100, le=10_000, description="Or in the query.")
    units: str | None = Field(None, description="mV, uV, nV or V.")
    leads: dict[str, list[float | None]] = Field(min_length=1)


def _recording_body(leads: Collection[str], **examples: object) -> dict[str, Any]:
    """For `openapi_extra`. The readers in `formats` take such a body apart, and not FastAPI."""
    signals = {"sampling_rate_hz": 100, "units": "mV", "leads": dict.fromkeys(leads, _EXAMPLE_MV)}
    kinds = {"resourceType": {"enum": ["Observation", "Bundle"]}}
    fhir = {"type": "object", "required": ["resourceType"], "properties": kinds}
    content: dict[str, dict[str, object]] = {
        "multipart/form-data": {"schema": Upload.model_json_schema()},
        "application/json": {"schema": Signals.model_json_schema(), "example": signals},
        "text/csv": {"schema": {"type": "string"}},
        "application/fhir+json": {"schema": fhir},
        "application/octet-stream": {"schema": FILE},
    }
    if examples:
        content["text/csv"]["example"] = examples["csv"]
        content["application/fhir+json"]["example"] = examples["fhir"]
    return {"requestBody": {"required": True, "content": content}}


# Just over the shortest recording that is accepted, so that the examples can be sent.
_EXAMPLE_MV = ([0] * 40 + [-0.1, 0.4, 1.1, 0.3, -0.3] + [0] * 20 + [0.1, 0.2, 0.3, 0.2, 0.1]) * 3
_CSV_EXAMPLE = "time_s,II (mV)\n" + "".join(f"{n / 100},{mv}\n" for n, mv in enumerate(_EXAMPLE_MV))
_FHIR_EXAMPLE = {
    "resourceType": "Observation",
    "status": "final",
    "code": {"coding": [{"system": "urn:oid:2.16.840.1.113883.6.24", "code": "131330"}]},
    "valueSampledData": {
        "origin": {"value": 0, "code": "mV"},
        "period": 10,
        "dimensions": 1,
        "data": " ".join(map(str, _EXAMPLE_MV)),
    },
}
RECORDING_BODY = _recording_body(["II"], csv=_CSV_EXAMPLE, fhir=_FHIR_EXAMPLE)
TWELVE_LEAD_BODY = _recording_body(INDEPENDENT_LEADS)

_MODEL = {"name": "default", "version": "1", "sha256": "0123456789abcdef" * 4}
_ANALYSIS_EXAMPLE = {
    "model": _MODEL,
    "networks": {"rhythm": _MODEL | {"name": "rhythm"}},
    "recording": {"format": "csv", "sampling_rate_hz": 360, "duration_s": 2, "leads": ["II"]},
    "beats": [
        {
            "sample": 180,
            "time_s": 0.5,
            "label": "N",
            "symbol": "N",
            "confidence": 0.99,
            "probabilities": {"N": 0.99, "S": 0.01, "V": 0, "F": 0, "Q": 0},
        },
    ],
    "summary": {
        "beat_count": 1,
        "counts": {"N": 1, "S": 0, "V": 0, "F": 0, "Q": 0},
        "burden_percent": {"N": 100, "S": 0, "V": 0, "F": 0, "Q": 0},
        "analysable_s": 2,
        "heart_rate_bpm": {"min": 80, "mean": 80, "max": 80, "min_time_s": 0.5, "max_time_s": 0.5},
        "heart_rate_variability": None,
        "episode_totals": {},
        "hourly": [],
    },
    "episodes": [],
    "thresholds": Thresholds().model_dump(),
    "unreadable": [],
    "warnings": [{"code": "short_recording", "message": "2.0 s hold too few beats to compare."}],
    "metrics": {
        "input_spikes": 410,
        "reservoir_spikes": 2900,
        "synaptic_operations": 190000,
        "stage_ms": {"detect": 1.2},
    },
}
_ANSWER_EXAMPLES = {
    "classify": _ANALYSIS_EXAMPLE,
    "encode_twelve_leads": {
        "model": _MODEL | {"name": "autoencoder"},
        "recording": {"format": "scp", "sampling_rate_hz": 500, "duration_s": 10, "leads": LEADS},
        "cycle": {"start_s": 0, "end_s": 10, "beats_found": 12, "beats_averaged": 11},
        "values": [0.1] * VALUES,
        "reconstruction_error": {"mse_mv2": 0.0008, "relative": 0.17},
        "probabilities": {"NORM": 0.91, "IMI": 0.04, "LVH": 0.02},
        "thresholds": {"NORM": 0.5, "IMI": 0.6, "LVH": 0.4},
        "warnings": [],
    },
    "decode_twelve_leads": {
        "model": _MODEL | {"name": "autoencoder"},
        "sampling_rate_hz": 500,
        "units": "mV",
        "qrs_sample": 200,
        "leads": {lead: [-0.02, -0.01, 0.01] for lead in LEADS},
    },
    "live": {"status": "live"},
    "ready": {"status": "ready"},
}

# For each status: a typical code, and what the status means.
_PROBLEMS = {
    400: ("invalid_request", "The body cannot be taken apart into files."),
    401: ("unauthorized", "The API key or the token is missing or wrong."),
    403: ("forbidden_role", "The caller's role does not allow this, or another site's page asked."),
    404: ("job_not_found", "The caller has no such job, or the job no such part."),
    408: ("request_timeout", "The upload stood still."),
    409: ("job_not_done", "The job has no result, cannot be read, or does not allow this."),
    412: ("revision_conflict", "The job's revision is no longer the one in If-Match."),
    413: ("too_large", "The recording is beyond a limit of size, duration or channels."),
    415: ("unsupported_format", "The file is of no supported format."),
    422: ("invalid_parameter", "The recording or a parameter cannot be used."),
    500: ("internal_error", "Spikebeat failed, through no fault of the request."),
    503: ("overloaded", "The service is busy. The header Retry-After gives the seconds to wait."),
    507: ("insufficient_storage", "The service's disk is full."),
}


def problems(*statuses: int) -> _Responses:
    return {status: {"$ref": f"#/components/responses/Problem{status}"} for status in statuses}


def _problem(status: int) -> dict[str, Any]:
    code, description = _PROBLEMS[status]
    problem = describe_problem(status, code, description, "5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60")
    schema = {"$ref": "#/components/schemas/Problem"}
    content = {MEDIA_TYPE: {"schema": schema, "example": problem.model_dump()}}
    return {"description": description, "content": content}


def answer(schemas: dict[str, dict[str, str]], description: str) -> _Responses:
    """For a route that answers with more than JSON. The keys are media types."""
    content = {media_type: {"schema": schema} for media_type, schema in schemas.items()}
    return {200: {"description": description, "content": content}}


_EXPORTS = {
    row.media_type: FILE if row.binary else {"type": "object" if "json" in row.suffix else "string"}
    for format, row in EXPORTS.items()
    if format != "json"  # FastAPI describes that one
}
EXPORT_RESPONSE = answer(_EXPORTS, "The result, in the format that `format` names.")
# A generated client has one type for all answers of an operation, and so cannot take a PDF where
# it expects a result. It gets operations of its own, whose answer is always a file.
FILE_RESPONSE: _Responses = {
    200: {
        "description": "The bytes of the result, in the format that `format` names.",
        "content": {"application/octet-stream": {"schema": FILE}, "*/*": {}},
    }
}


def complete(document: dict[str, Any], open_paths: Collection[str]) -> dict[str, Any]:
    """Add what the middleware answers, and the problems that the routes refer to."""
    components, paths = document["components"], document["paths"]
    schemas = components["schemas"]
    schemas["Problem"] = Problem.model_json_schema()
    components["responses"] = {f"Problem{status}": _problem(status) for status in _PROBLEMS}
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    # These two routes read their query themselves, for speed.
    of_jobs = paths["/v1/jobs"]["post"]["parameters"]
    own = [each for each in of_jobs if each["name"] in AnalysisQuery.model_fields]
    for path in ("/v1/classify", "/v1/classify/export"):
        paths[path]["post"]["parameters"] = own
    for path, operation in ((key, each) for key in paths for each in paths[key].values()):
        answers = operation["responses"]
        # Only now, because FastAPI would drop an example's nulls.
        if example := _ANSWER_EXAMPLES.get(operation["operationId"]):
            answers["200"]["content"]["application/json"]["example"] = example
        for body in operation.get("requestBody", {}).get("content", {}).values():
            for name, schema in body["schema"].pop("$defs", {}).items():
                schemas.setdefault(name, schema)
        if path not in open_paths:
            operation["security"] = [{"key": []}, {}]  # needed if the service has keys
            of_any_route = problems(401, 403, 500, 503, *([404, 409] if "{id}" in path else []))
            answers |= {str(status): each for status, each in of_any_route.items()}
            operation["responses"] = {
                status: {"$ref": each["$ref"]} if "$ref" in each else each
                for status, each in sorted(answers.items())
            }
    for schema in schemas.values():
        if start := schema.get("properties", {}).get("start_time"):
            start["anyOf"][0] = START_SCHEMA
    return document


def to_yaml(document: dict[str, Any]) -> str:
    import yaml  # the service does not need it

    class Dumper(yaml.SafeDumper):
        def ignore_aliases(self, data: object) -> bool:
            return True

    # Quotes the label N, which other YAML 1.1 parsers would read as false.
    Dumper.add_implicit_resolver("tag:yaml.org,2002:bool", re.compile("^N$"), ["N"])
    # Flow style for the innermost lists keeps the example's samples off 200 lines of their own.
    return yaml.dump(document, Dumper=Dumper, sort_keys=False, default_flow_style=None, width=100)
