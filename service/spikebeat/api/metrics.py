"""Prometheus metrics. Every label takes its values from a fixed set, never from a request."""

import os
from collections.abc import Iterable, Mapping

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector

from spikebeat.result import LABELS, Analysis

# From a stage of a 10 s strip to the whole of a 3 hour recording.
_BUCKETS_S = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class ServiceMetrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        self._requests = Counter(
            "spikebeat_requests",
            "Requests answered.",
            ["route", "method", "status"],
            registry=registry,
        )
        self._request_duration = Histogram(
            "spikebeat_request_duration_seconds",
            "Time from a request's headers to the end of its answer.",
            ["route"],
            buckets=_BUCKETS_S,
            registry=registry,
        )
        self._stage_duration = Histogram(
            "spikebeat_stage_duration_seconds",
            "Time in each stage of a classification.",
            ["stage"],
            buckets=_BUCKETS_S,
            registry=registry,
        )
        self._beats = Counter("spikebeat_beats", "Beats classified.", ["label"], registry=registry)
        self._spikes = Counter("spikebeat_spikes", "Spikes fired.", ["layer"], registry=registry)
        self._refusals = Counter(
            "spikebeat_refusals", "Requests refused with a 4xx.", ["code"], registry=registry
        )
        self.open_streams = Gauge(
            "spikebeat_open_streams",
            "Live streams.",
            multiprocess_mode="livesum",
            registry=registry,
        )
        self._stream_ends = Counter(
            "spikebeat_stream_ends", "Streams that ended.", ["reason"], registry=registry
        )
        self._stream_beats = Counter(
            "spikebeat_stream_beats", "Beats sent on streams.", ["model"], registry=registry
        )
        # `rate` misses the first event of a series that did not exist at zero before it.
        for label in LABELS:
            self._beats.labels(label)
        for layer in ("input", "reservoir"):
            self._spikes.labels(layer)
        for status in ("200", "500"):
            self._requests.labels("/v1/classify", "POST", status)

    def count_request(self, route: str, method: str, status: int, duration_s: float) -> None:
        self._requests.labels(route, method, str(status)).inc()
        self._request_duration.labels(route).observe(duration_s)

    def count_refusal(self, code: str) -> None:
        self._refusals.labels(code).inc()

    def count_analysis(self, analysis: Analysis, other_stages_s: Mapping[str, float]) -> None:
        stages_s = {stage: ms / 1000 for stage, ms in analysis.metrics.stage_ms.items()}
        for stage, duration_s in {**stages_s, **other_stages_s}.items():
            self._stage_duration.labels(stage).observe(duration_s)
        for label, count in analysis.summary.counts.items():
            self._beats.labels(label).inc(count)
        self._spikes.labels("input").inc(analysis.metrics.input_spikes)
        self._spikes.labels("reservoir").inc(analysis.metrics.reservoir_spikes)

    def count_stream_end(self, reason: str) -> None:
        self._stream_ends.labels(reason).inc()

    def count_stream_beats(self, labels: Iterable[str], model_name: str) -> None:
        for label in labels:
            self._beats.labels(label).inc()
            self._stream_beats.labels(model_name).inc()

    def render(self) -> bytes:
        """The text that Prometheus scrapes: the sum over all workers, whichever one answers."""
        if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
            return generate_latest(self._registry)
        all_workers = CollectorRegistry()
        MultiProcessCollector(all_workers)  # type: ignore[no-untyped-call]
        return generate_latest(all_workers)
