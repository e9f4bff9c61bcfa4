"""The routes that start jobs, list them, and give their results."""

import anyio
from anyio import to_thread
from fastapi import Response

from spikebeat.api import openapi
from spikebeat.api.bodies import Download, announced_bytes, export_headers, receive_files
from spikebeat.api.query import AuditQuery, JobListQuery, JobQuery, Params, ResultQuery, SubmitQuery
from spikebeat.api.schemas import AuditTrail, Event, JobList, JobView
from spikebeat.api.service import (
    PART_VIEW,
    TRANSFER,
    WHOLE_VIEW,
    Call,
    IdempotencyKey,
    OwnJob,
    new_router,
)
from spikebeat.errors import InputError
from spikebeat.jobs.reports import export_report, load_report
from spikebeat.result import Analysis
from spikebeat.review.patient import patient_of
from spikebeat.store import worklist

router = new_router("/v1/jobs", 422)

_ROOM_CHECK_BYTES = 16 << 20


@router.post(
    "",
    summary="Start a job for a long recording",
    status_code=202,
    responses=openapi.problems(400, 408, 413, 507),
    openapi_extra=openapi.RECORDING_BODY,
    dependencies=TRANSFER,
)
async def submit_job(
    call: Call, response: Response, query: Params[SubmitQuery], key: IdempotencyKey = None
) -> JobView:
    """Takes what /v1/classify takes, by default up to 4 GB and 14 days.

    The upload is on the disk before the answer. A recording that cannot be read is found out
    later, and makes the job fail.
    """
    service, caller = call.service, call.caller
    routes = service.gateway.routes(query.deliver_to, caller.team)
    jobs, options = call.jobs, query.options(service.models, deliver_to=routes)
    jobs.limits.check_size(announced_bytes(call))
    checked_bytes = 0

    def check_size(size_bytes: int) -> None:
        nonlocal checked_bytes
        jobs.limits.check_size(size_bytes)
        if size_bytes - checked_bytes >= _ROOM_CHECK_BYTES:  # others are writing too
            jobs.check_room(0)
            checked_bytes = size_bytes

    upload = await to_thread.run_sync(jobs.begin, caller, key, announced_bytes(call))
    try:
        await receive_files(call, upload, check_size)
        job, is_new = await to_thread.run_sync(jobs.accept, caller, upload, options)
    finally:
        with anyio.CancelScope(shield=True):
            await to_thread.run_sync(upload.close)
    call.log_fields["job_id"] = job.id
    response.headers["Location"] = f"{router.prefix}/{job.id}"
    if is_new:
        service.metrics.jobs_accepted.inc()
    else:
        response.headers["Idempotent-Replayed"] = "true"
    return JobView.of(job, call)


@router.get("", summary="List your jobs", dependencies=PART_VIEW)
def list_jobs(call: Call, query: Params[JobListQuery]) -> JobList:
    """The jobs of the caller, or of their team."""
    wanted = worklist.Filter(**query.model_dump(exclude={"limit"}))
    found = worklist.find(call.jobs.store, call.caller.owners, wanted, query.limit + 1)
    page = [JobView.of(job, call) for job in found[: query.limit]]
    if len(found) == len(page):
        return JobList(jobs=page, next=None)
    last = found[query.limit - 1]
    rank = {"before_rank": last.rank} if query.order == "urgency" else {}
    return JobList(jobs=page, next=call.next_page(before=last.id, **rank))


@router.get("/{id}", summary="A job's status")
def get_job(call: Call, response: Response, job: OwnJob, query: Params[JobQuery]) -> JobView:
    """Ask until `status` is done or failed."""
    if job.error and (not job.fetched_at or (job.unread and call.caller.has_role("review"))):
        call.jobs.note_visit(job, call.caller)
        job = call.jobs.store.job(job.id)
    view = JobView.of(job, call)
    if query.identity == "file":
        view.file_patient = patient_of(job.identity)
    response.headers["ETag"] = f'"{job.revision}"'
    return view


@router.get("/{id}/audit", summary="A job's audit trail", dependencies=PART_VIEW)
def get_audit(call: Call, id: str, query: Params[AuditQuery]) -> AuditTrail:
    """Who did what, the oldest first. It holds no patient data, and outlives the job."""
    events = [each for each in call.jobs.store.events(id) if each.owner in call.caller.owners]
    if not events:
        call.jobs.store.job(id, call.caller.owners)  # which says if there is no such job
    if query.after_revision is not None:
        events = [each for each in events if (each.revision or 0) > query.after_revision]
    return AuditTrail(events=[Event.model_validate(each) for each in events])


@router.get(
    "/{id}/export",
    name="get_job_file",
    summary="A job's whole result, as a file",
    description="The same as /result, for generated clients that ask for another `format`.",
    response_class=Response,
    responses=openapi.FILE_RESPONSE,
    dependencies=TRANSFER + WHOLE_VIEW,
)
@router.get(
    "/{id}/result",
    summary="A job's whole result",
    response_model=Analysis,
    responses=openapi.EXPORT_RESPONSE,
    dependencies=TRANSFER + WHOLE_VIEW,
)
def get_job_result(call: Call, job: OwnJob, query: Params[ResultQuery]) -> Response:
    """What /v1/classify would have answered, with a reviewer's corrections."""
    if query.version and not query.corrected:
        raise InputError("invalid_parameter", "A signed `version` has its corrections. Give one.")
    format = query.format or job.options.format
    analysis = load_report(call.jobs, job, query.version, corrected=query.corrected)
    answer = export_report(call.jobs, job, analysis, format)
    version = analysis.report.version if analysis.report else 0
    call.jobs.note_export(job, call.caller, format, version)
    chunks = call.service.whole_views.pieces(call, call.jobs.fetching(job, answer.chunks))
    return Download(chunks, export_headers(answer, job.id), call.service.settings.transfer_idle_s)
