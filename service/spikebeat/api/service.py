"""What the routes of one worker share, and the work that they hand to a thread."""

import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from anyio import CapacityLimiter, to_thread
from starlette.datastructures import UploadFile

from spikebeat.analysis import analyze
from spikebeat.api.metrics import ServiceMetrics
from spikebeat.formats import File, Limits, ReadOptions, read_files
from spikebeat.models import Model
from spikebeat.result import Analysis
from spikebeat.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Service:
    """Exists only once its models are verified and warm."""

    models: Mapping[str, Model]
    settings: Settings
    limits: Limits
    metrics: ServiceMetrics
    # More analyses at once than cores would only add to the memory in use.
    _cores: CapacityLimiter = field(default_factory=lambda: CapacityLimiter(os.cpu_count() or 1))

    async def classify(
        self, uploads: Sequence[UploadFile], options: ReadOptions, model: Model
    ) -> tuple[Analysis, bytes]:
        """The analysis and its JSON, made off the event loop."""
        return await to_thread.run_sync(
            self._classify, uploads, options, model, limiter=self._cores
        )

    def _classify(
        self, uploads: Sequence[UploadFile], options: ReadOptions, model: Model
    ) -> tuple[Analysis, bytes]:
        started_s = time.perf_counter()
        recording = read_files([File(u.filename or "", u.file.read()) for u in uploads], options)
        read_s = time.perf_counter() - started_s
        analysis = analyze(recording, model=model)
        started_s = time.perf_counter()
        body = analysis.model_dump_json().encode()
        serialize_s = time.perf_counter() - started_s
        self.metrics.count_analysis(analysis, {"read": read_s, "serialize": serialize_s})
        return analysis, body
