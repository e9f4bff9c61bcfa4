"""What can go wrong with a job, other than its input."""

import errno

from spikebeat.errors import SpikebeatError


class JobError(SpikebeatError):
    """A job cannot be stored, found or read now."""


def is_disk_full(error: BaseException) -> bool:
    if isinstance(error, JobError):
        return error.code == "insufficient_storage"
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def no_such_job() -> JobError:
    return JobError(
        "job_not_found",
        "There is no such job. It was deleted, has expired, or belongs to another key or team. "
        "GET /v1/jobs lists yours.",
    )


def not_done(status: str) -> JobError:
    return JobError("job_not_done", f"The job is {status}. Ask again when its status is done.")


def damaged_result() -> JobError:
    return JobError(
        "job_damaged",
        "The job's stored result is damaged. Restore its folder from a backup, or POST to its "
        "/reanalysis to make the result again.",
    )


def no_room() -> JobError:
    return JobError(
        "insufficient_storage",
        "The service has too little disk space for this job. Delete finished jobs, or ask its "
        "operator for more space, and send the recording again.",
    )


def disk_full() -> JobError:
    return JobError(
        "insufficient_storage",
        "The service's disk is full, and nothing was stored. Tell its operator, and try again.",
    )
