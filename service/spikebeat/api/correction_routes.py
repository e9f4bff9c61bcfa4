"""The routes that correct a job. Their docstrings are the descriptions in the OpenAPI document."""

import io
import json
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Query, Request
from pydantic import TypeAdapter

from spikebeat.api import json_body, openapi
from spikebeat.api.job_lookup import DoneJob
from spikebeat.api.query import NoQuery
from spikebeat.api.service import CurrentService
from spikebeat.api.uploads import Spool, receive_files
from spikebeat.jobs.corrections import Corrections, correct, load_corrections, undo
from spikebeat.review.corrections import Change, Correction

router = APIRouter(prefix="/v1/jobs/{id}/corrections")

_check_size = json_body.size_check(10_000, "Send one correction.")
_EXAMPLE = {"action": "relabel", "sample": 370, "label": "V"}
_CHANGE: TypeAdapter[Change] = TypeAdapter(Change)
_NoQuery = Annotated[NoQuery, Query()]


def _body() -> dict[str, Any]:
    schema = _CHANGE.json_schema(ref_template="#/components/schemas/{model}")
    del schema["$defs"]  # the answer's schema brings them
    content = {"application/json": {"schema": schema, "example": _EXAMPLE}}
    return {"required": True, "content": content}


@router.get("", summary="A job's corrections", responses=openapi.JOB_RESPONSES)
def list_corrections(job: DoneJob, _: _NoQuery) -> Corrections:
    """Those that were undone are gone."""
    return Corrections(corrections=load_corrections(job))


@router.post(
    "",
    summary="Correct a job",
    status_code=201,
    responses=openapi.JOB_RESPONSES | openapi.problems(400, 408, 413, 507),
    openapi_extra={"requestBody": _body()},
)
async def add_correction(
    request: Request, job: DoneJob, _: _NoQuery, service: CurrentService
) -> Correction:
    """One change, stored beside the model's own labels. Every later answer about the job has it."""
    spool = Spool(io.BytesIO())
    await receive_files(request, spool, _check_size, service.settings.transfer_idle_s)
    return await to_thread.run_sync(correct, job, _sent_change(spool))


@router.delete(
    "/{correction_id}",
    summary="Undo the last correction",
    status_code=204,
    responses=openapi.JOB_RESPONSES | openapi.problems(507),
)
def undo_correction(job: DoneJob, correction_id: str, _: _NoQuery) -> None:
    """Only the last one can be undone, and then the one before it."""
    undo(job, correction_id)


def _sent_change(spool: Spool) -> Change:
    advice = f"Send one JSON object, such as {json.dumps(_EXAMPLE)}."
    return json_body.parse(spool, _CHANGE.validate_json, "invalid_correction", advice, tags=1)
