"""Keeps the queue in step with the jobs' folders. Any number of workers may do so at once."""

import logging
from contextlib import suppress
from dataclasses import dataclass

from dbos import DBOS

from spikebeat.jobs.errors import JobError
from spikebeat.jobs.job import Job
from spikebeat.jobs.leases import Lease, is_held, remove_abandoned
from spikebeat.jobs.queue import ENDED, GIVEN_UP, RUNNING, Queue
from spikebeat.jobs.records import Failure
from spikebeat.jobs.runner import Runner, age_s
from spikebeat.jobs.store import Store
from spikebeat.settings import Settings

logger = logging.getLogger("spikebeat")

_MAX_DELAY_S = 600


@dataclass(frozen=True, kw_only=True)
class Housekeeping:
    settings: Settings
    store: Store
    queue: Queue
    runner: Runner
    lease: Lease

    def recover(self) -> None:
        """Requeue the jobs of dead workers. DBOS alone would wait for each to come back."""
        renewed_since = self.lease.renew() - self.settings.worker_timeout_s
        remove_abandoned(self.store.workers, renewed_since)
        for entry in self.queue.entries(RUNNING):
            worker = entry.executor_id
            if worker and not is_held(self.store.workers / worker, renewed_since):
                job = self.store.job(entry.job_key)
                job.clear_progress()
                if DBOS.recover_workflows([worker]):
                    logger.warning("job recovered", extra={"fields": {"job_id": job.id}})

    def clear_ended(self) -> None:
        for entry in self.queue.entries(GIVEN_UP, *ENDED):
            job = self.store.job(entry.job_key)
            if job.is_unfinished():
                if entry.status == GIVEN_UP:
                    self._give_up(job)
                else:
                    self.queue.add(job.key, _delay_s(job))
            self.queue.remove(entry)

    def sweep(self) -> None:
        """Reads every job's folder, so it runs less often."""
        clear_disk(self.store)
        # A job is missing from the queue after a crash in between, or if the database was lost.
        queued = {entry.job_key for entry in self.queue.entries()}
        for job in self.store.all_jobs():
            if job.key not in queued and job.is_unfinished():
                self.queue.add(job.key)

    def _give_up(self, job: Job) -> None:
        detail = (
            f"The job's worker died {self.settings.job_attempts} times, most likely for lack of "
            "memory. Give the workers more, or send the recording in parts."
        )
        with suppress(JobError):  # deleted meanwhile
            self.runner.fail(job, Failure(code="worker_crashed", detail=detail))


def clear_disk(store: Store) -> None:
    """Needs neither the database nor free space."""
    store.delete_expired()
    remove_abandoned(store.incoming)
    remove_abandoned(store.workers)


def _delay_s(job: Job) -> float:
    """Grows with each postponement, so that a job that cannot end does not hog the worker."""
    try:
        return min(max(1, age_s(job) / 4), _MAX_DELAY_S)
    except JobError:
        return _MAX_DELAY_S
