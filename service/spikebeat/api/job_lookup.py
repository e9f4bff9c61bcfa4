"""From the id in a path to a job of the request's key."""

from typing import Annotated

from fastapi import Depends, Request

from spikebeat.api.service import CurrentService
from spikebeat.jobs.errors import JobError, no_such_job
from spikebeat.jobs.job import Job, JobState


def _own_job(id: str, request: Request, service: CurrentService) -> Job:
    job = service.jobs.store.find(request.state.owner, id)
    request.state.log_fields["job_id"] = job.id
    return job


OwnJob = Annotated[Job, Depends(_own_job)]


def unexpired(job: Job) -> JobState:
    if (state := job.state()).is_expired:
        raise no_such_job()
    return state


def _done_job(job: OwnJob) -> Job:
    state = unexpired(job)
    if state.outcome is None:
        raise JobError(
            "job_not_done", f"The job is {state.status}. Ask again when its status is done."
        )
    if error := state.outcome.error:
        raise JobError("job_failed", f"The job failed with {error.code}. {error.detail}")
    return job


DoneJob = Annotated[Job, Depends(_done_job)]
