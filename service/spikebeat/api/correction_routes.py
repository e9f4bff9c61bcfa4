"""The routes that correct a job. Their docstrings are the descriptions in the OpenAPI document."""

import codecs
import io
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Query, Request
from pydantic import TypeAdapter, ValidationError

from spikebeat.api import openapi
from spikebeat.api.job_lookup import DoneJob
from spikebeat.api.query import NoQuery
from spikebeat.api.service import CurrentService
from spikebeat.api.uploads import Spool, receive_files
from spikebeat.errors import InputError, LimitError
from spikebeat.jobs.corrections import Corrections, correct, load_corrections, undo
from spikebeat.review.corrections import Change, Correction

router = APIRouter(prefix="/v1/jobs/{id}/corrections")

_MAX_BODY_BYTES = 10_000
_CHANGE: TypeAdapter[Change] = TypeAdapter(Change)
_NoQuery = Annotated[NoQuery, Query()]


def _body() -> dict[str, Any]:
    schema = _CHANGE.json_schema(ref_template="#/components/schemas/{model}")
    del schema["$defs"]  # the answer's schema brings them
    example = {"action": "relabel", "sample": 370, "label": "V"}
    content = {"application/json": {"schema": schema, "example": example}}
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
    text = b"".join(file.content[:] for file in spool.files())
    try:
        return _CHANGE.validate_json(text.removeprefix(codecs.BOM_UTF8))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"][1:])) or "The body"
        raise InputError(
            "invalid_correction",
            f"{place}: {fault['msg']}. Send one JSON object, such as "
            '{"action": "relabel", "sample": 370, "label": "V"}.',
        ) from None


def _check_size(size_bytes: int) -> None:
    if size_bytes > _MAX_BODY_BYTES:
        raise LimitError(
            "too_large",
            f"The body is larger than the limit of {_MAX_BODY_BYTES // 1000} kB. "
            "Send one correction.",
        )
