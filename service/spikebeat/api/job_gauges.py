"""The state of the job queue, read at each scrape. It is the same on every instance."""

from collections.abc import Iterator
from contextlib import suppress

from prometheus_client.metrics_core import GaugeMetricFamily
from prometheus_client.registry import Collector

from spikebeat.jobs.errors import JobError
from spikebeat.jobs.intake import Intake
from spikebeat.jobs.leases import is_held
from spikebeat.jobs.queue import RUNNING
from spikebeat.jobs.runner import age_s


class JobGauges(Collector):
    def __init__(self, jobs: Intake) -> None:
        self._jobs = jobs

    def collect(self) -> Iterator[GaugeMetricFamily]:
        is_up = False
        with suppress(JobError, OSError):  # the other metrics matter most when these fail
            store = self._jobs.store
            yield _gauge("state_free_bytes", "Free space for jobs.", store.free_bytes())
            workers = sum(map(is_held, store.workers.iterdir()))
            yield _gauge("job_workers", "Processes that take jobs.", workers)
            waiting, running = self._jobs.waiting(), self._jobs.queue.entries(RUNNING)
            is_up = True
            yield _gauge("jobs_queued", "Jobs that wait for a worker.", len(waiting))
            yield _gauge("jobs_running", "Jobs that a worker has.", len(running))
            oldest_s = age_s(min(waiting, key=lambda job: job.id)) if waiting else 0
            yield _gauge("oldest_queued_job_seconds", "Age of the oldest queued job.", oldest_s)
        yield _gauge("job_queue_up", "Whether the queue's database and folder answer.", is_up)


def _gauge(name: str, description: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"spikebeat_{name}", description, value=value)
