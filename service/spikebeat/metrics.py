"""Prometheus metrics. Every label takes its values from a fixed set, never from a request."""

import os
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, exposition
from prometheus_client.metrics_core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from spikebeat.result import LABELS, Analysis
from spikebeat.store import worklist
from spikebeat.store.database import ANALYSE
from spikebeat.store.errors import JobError
from spikebeat.store.processes import living
from spikebeat.store.records import DeliveryState, Failure
from spikebeat.store.store import Store
from spikebeat.store.tables import now

_FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
_JOB_BUCKETS_S = (1, 2.5, 5, 10, 30, 60, 150, 300, 900, 3600)
# From a stage of a 10 s strip to the whole of a 3 hour recording.
_BUCKETS_S = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class ServiceMetrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        counter = partial(Counter, namespace="spikebeat", registry=registry)
        gauge = partial(Gauge, namespace="spikebeat", registry=registry)
        histogram = partial(Histogram, namespace="spikebeat", registry=registry, buckets=_BUCKETS_S)

        # To look up a series by its labels takes longer than to count in it.
        requests = counter("requests", "Requests answered.", ["route", "method", "status"])
        whole = histogram(
            "request_duration_seconds", "From headers to the answer's end.", ["route"]
        )
        stages = histogram("stage_duration_seconds", "Time in each stage.", ["stage"])
        self._requests, self._request_duration = cache(requests.labels), cache(whole.labels)
        self._stage_duration = cache(stages.labels)
        self._beats = cache(counter("beats", "Beats classified.", ["label"]).labels)
        self._spikes = cache(counter("spikes", "Spikes fired.", ["layer"]).labels)
        self.refusals = counter("refusals", "Requests refused, by cause.", ["code"])
        self.open_streams = gauge("open_streams", "Live streams.", multiprocess_mode="livesum")
        self.stream_ends = counter("stream_ends", "Streams that ended.", ["reason"])
        self._stream_beats = counter("stream_beats", "Beats sent on streams.", ["model"])
        self.jobs_accepted = counter("jobs_accepted", "New jobs.")
        self.jobs_expired = counter("jobs_expired", "Jobs that expired.")
        self._job_ends = counter("job_ends", "Jobs that ended.", ["outcome"])
        self._job_duration = histogram(
            "job_duration_seconds", "From a job's acceptance to its end.", buckets=_JOB_BUCKETS_S
        )
        self._job_signal = counter("job_signal_seconds", "Signal that jobs analysed.")
        self.arrivals = counter("arrivals", "ECGs to a listener or folder.", ["source", "outcome"])
        self.delivery_attempts = counter(
            "delivery_attempts", "Attempts to deliver.", ["destination", "outcome"]
        )
        self.gateway_worked_at = gauge(
            "gateway_worked_timestamp_seconds",
            "When a part of the gateway last worked.",
            ["part"],
            multiprocess_mode="mostrecent",
        )
        # `rate` misses the first event of a series that did not exist at zero before it.
        for label in LABELS:
            self._beats(label)
        for layer in ("input", "reservoir"):
            self._spikes(layer)
        for status in ("200", "500"):
            self._requests("/v1/classify", "POST", status)
        for outcome in ("done", "internal_error", "worker_crashed", "insufficient_storage"):
            self._job_ends.labels(outcome)
        self.stream_ends.labels("internal_error")
        for code in ("overloaded", "queue_full", "insufficient_storage"):
            self.refusals.labels(code)

    def count_request(self, route: str, method: str, status: int, duration_s: float) -> None:
        self._requests(route, method, str(status)).inc()
        self._request_duration(route).observe(duration_s)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Is timed only if it succeeds."""
        started_s = time.perf_counter()
        yield
        self._stage_duration(name).observe(time.perf_counter() - started_s)

    def count_analysis(self, analysis: Analysis) -> None:
        for stage, duration_ms in analysis.metrics.stage_ms.items():
            self._stage_duration(stage).observe(duration_ms / 1000)
        self._count_work(analysis)

    def count_job_end(self, result: Analysis | Failure, duration_s: float) -> None:
        self._job_ends.labels("done" if isinstance(result, Analysis) else result.code).inc()
        self._job_duration.observe(duration_s)
        if isinstance(result, Analysis):
            self._job_signal.inc(result.recording.duration_s)
            self._count_work(result)

    def _count_work(self, analysis: Analysis) -> None:
        for label, count in analysis.summary.counts.items():
            if count:
                self._beats(label).inc(count)
        self._spikes("input").inc(analysis.metrics.input_spikes)
        self._spikes("reservoir").inc(analysis.metrics.reservoir_spikes)

    def count_stream_beats(self, labels: Iterable[str], model_name: str) -> None:
        for label in labels:
            self._beats(label).inc()
            self._stream_beats.labels(model_name).inc()

    def render(self, gauges: Collector) -> bytes:
        """The text that Prometheus scrapes: the sum over all processes, whichever one answers."""
        registry = _all_processes() if _FOLDER_VARIABLE in os.environ else self._registry
        return exposition.generate_latest(registry) + exposition.generate_latest(gauges)


class JobGauges(Collector):
    """Read from the database at each scrape, so they are the same on every instance."""

    def __init__(self, store: Store, timeout_s: float, destinations: Collection[str]) -> None:
        self._store, self._timeout_s, self._destinations = store, timeout_s, destinations

    def collect(self) -> Iterator[GaugeMetricFamily]:
        is_up = False
        with suppress(JobError, OSError):  # the other metrics matter most when these fail
            yield from self._of_jobs()
            yield from self._of_deliveries()
            is_up = True
        yield _gauge("job_queue_up", "Whether the jobs' database and folder answer.", is_up)

    def _of_jobs(self) -> Iterator[GaugeMetricFamily]:
        store = self._store
        yield _gauge("state_free_bytes", "Free space for jobs.", store.free_bytes())
        workers = sum(each.kind == ANALYSE for each in living(store.database, self._timeout_s))
        yield _gauge("job_workers", "Processes that take jobs.", workers)
        queued, running = (worklist.count(store, status=each) for each in ("queued", "running"))
        yield _gauge("jobs_queued", "Jobs that wait for a worker.", queued)
        yield _gauge("jobs_running", "Jobs that a worker has.", running)
        oldest_s = _age_s(worklist.oldest(store, "queued_at", status="queued"))
        yield _gauge("oldest_queued_job_seconds", "Age of the oldest queued job.", oldest_s)
        unread = worklist.count(store, rank=worklist.UNREAD_CRITICAL)
        yield _gauge("unread_critical_jobs", "Critical jobs that nobody has opened.", unread)
        oldest_s = _age_s(worklist.oldest(store, "finished_at", rank=worklist.UNREAD_CRITICAL))
        yield _gauge("oldest_unread_critical_seconds", "How long one has waited.", oldest_s)
        failed = worklist.failed_arrivals(store)
        yield _gauge("failed_arrivals", "Acknowledged ECGs that failed, and are unread.", failed)

    def _of_deliveries(self) -> Iterator[GaugeMetricFamily]:
        reports = worklist.delivery_counts(self._store, of_withdrawals=False)
        withdrawals = worklist.delivery_counts(self._store, of_withdrawals=True)
        names = {*self._destinations, *(name for name, _ in reports)}
        for metric, description, counts in (
            ("deliveries", "Jobs, by their last delivery's state.", reports),
            ("withdrawals", "Withdrawals that have not arrived.", withdrawals),
        ):
            gauge = _gauge(metric, description, None, "destination", "state")
            for labels in product(names, get_args(DeliveryState)):
                gauge.add_metric(labels, counts.get(labels, 0))
            yield gauge
        due = worklist.oldest_deliveries(self._store)
        gauge = _gauge("oldest_delivery_seconds", "How long one has been due.", None, "destination")
        for name in names:
            gauge.add_metric([name], _age_s(due.get(name)))
        yield gauge


def _gauge(name: str, description: str, value: float | None, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"spikebeat_{name}", description, value, labels or None)


def _age_s(since: datetime | None) -> float:
    return (now() - since).total_seconds() if since else 0


def serve_metrics(host: str, port: int) -> None:
    """For `spikebeat worker`, which has no other routes."""
    exposition.start_http_server(port, host, _all_processes())


def forget_dead_processes() -> None:
    """Or else the streams of a worker that was killed would stay open for ever."""
    if folder := os.environ.get(_FOLDER_VARIABLE):
        for path in Path(folder).glob("gauge_live*.db"):
            try:
                os.kill(int(path.stem.rpartition("_")[2]), 0)  # sends nothing
            except (ProcessLookupError, PermissionError):
                path.unlink(missing_ok=True)


def _all_processes() -> CollectorRegistry:
    registry = CollectorRegistry()
    MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return registry
