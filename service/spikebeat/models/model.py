"""A loaded model, and what the pipeline asks of the part that labels beats."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, Self

import numpy as np

from spikebeat.arrays import Mask
from spikebeat.dsp.beats import CleanSignal, FoundBeats
from spikebeat.dsp.qrs_vectors import QrsVectors, to_qrs_vectors
from spikebeat.dsp.shapes import BeatWindows, ShapeParameters
from spikebeat.models.delineator import Delineator
from spikebeat.models.figures import Figures
from spikebeat.models.manifest import BeatManifest
from spikebeat.models.network import Network
from spikebeat.models.rhythm import RhythmModel
from spikebeat.parallel import Workers
from spikebeat.recording import ReadableRecording
from spikebeat.result import Beats, Metrics, ModelInfo, Notice
from spikebeat.snn.network import SpikingNetwork
from spikebeat.snn.reservoir import Activity
from spikebeat.spool import SpooledRows, SpooledTable


class Meter:
    """Counts the work of an analysis. Threads may share one, and their times are then added."""

    def __init__(self) -> None:
        self._work = {"input_spikes": 0, "reservoir_spikes": 0, "synaptic_operations": 0}
        self._stage_s: defaultdict[str, float] = defaultdict(float)
        self._lock = threading.Lock()

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start_s = time.perf_counter()
        yield
        with self._lock:
            self._stage_s[name] += time.perf_counter() - start_s

    def count(self, activity: Activity) -> None:
        with self._lock:
            for name in self._work:
                self._work[name] += getattr(activity, name)

    def metrics(self) -> Metrics:
        stage_ms = {name: round(1000 * seconds, 2) for name, seconds in self._stage_s.items()}
        return Metrics(**self._work, stage_ms=stage_ms)


@dataclass(frozen=True)
class Context:
    """What a step of one analysis may use."""

    recording: ReadableRecording
    meter: Meter = field(default_factory=Meter)
    workers: Workers = field(default_factory=lambda: Workers(1))
    scratch: Path | None = None  # the folder in which large arrays wait, or None for memory
    on_progress: Callable[[float], None] = lambda share: None  # the share of the step that is done

    def part(self, start: float, stop: float) -> "Context":
        """For a step that takes this stretch of the progress."""

        def on_progress(done: float) -> None:
            self.on_progress(start + done * (stop - start))

        return Context(self.recording, self.meter, self.workers, self.scratch, on_progress)


@dataclass(frozen=True)
class DetectedBeats(BeatWindows):
    qrs_vectors: QrsVectors

    @classmethod
    def cut(cls, signal: CleanSignal, found: FoundBeats, parameters: ShapeParameters) -> Self:
        beats = BeatWindows.cut(signal, found, parameters)
        return cls(**vars(beats), qrs_vectors=to_qrs_vectors(beats, parameters))


@dataclass(frozen=True)
class Classification:
    beats: Beats  # one for each that was found
    artefacts: Mask  # those that are no beats after all
    embeddings: SpooledRows[np.float16] | None = None  # from `embed_beats`, for a review
    warnings: Sequence[Notice] = ()


class BeatStream(Protocol):
    """What a classifier remembers of one live signal."""

    def label(
        self, beats: DetectedBeats, fresh: int, final: int, sample_count: int
    ) -> Classification:
        """Label the last `fresh` beats, and any number before them as the rhythm's context.

        The first `final` of the fresh ones are then decided. The others come again.
        """


class Classifier(Protocol):
    """Each kind of beat model has one. An ability that it lacks is None."""

    @property
    def discounts_s(self) -> bool:
        """See `s_discount.py`."""

    def classify(self, beats: SpooledTable[DetectedBeats], context: Context) -> Classification:
        """Label all beats of a recording. There is at least one."""

    @property
    def open_stream(self) -> Callable[[float], BeatStream] | None:
        """Streaming: is given a live signal's sampling rate."""

    @property
    def spiking(self) -> SpikingNetwork | None:
        """Inspection: the network through which one beat's shapes can be run again."""


@dataclass(frozen=True, kw_only=True)
class Model:
    """Every network that bears on a result."""

    info: ModelInfo
    folder: Path
    manifest: BeatManifest
    figures: tuple[Figures, ...]
    detector: Network
    classifier: Classifier
    rhythm: RhythmModel
    waves: Delineator

    def __repr__(self) -> str:
        return f"Model({self.info})"
