"""The pipeline: a Recording in, an Analysis out."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager

import numpy as np

from spikebeat.arrays import Counts, Floats, Indices
from spikebeat.clinical.findings import Findings
from spikebeat.clinical.quality import quality_warnings, unreadable_spans
from spikebeat.clinical.reading import interpret
from spikebeat.clinical.signs import measure_beats, measure_seconds
from spikebeat.clinical.thresholds import Thresholds
from spikebeat.dsp.beats import clean, find_beats
from spikebeat.dsp.faults import Fault
from spikebeat.dsp.runs import find_runs
from spikebeat.dsp.shapes import BeatShapes, cut_shapes, cut_windows
from spikebeat.dsp.timing import timing_features
from spikebeat.errors import InputError
from spikebeat.models import Model, load_model
from spikebeat.morphology.parts import add_parts
from spikebeat.recording import ReadableRecording
from spikebeat.result import (
    LABELS,
    Analysis,
    Beats,
    Label,
    Metrics,
    Notice,
    OptionalPart,
    RecordingInfo,
)
from spikebeat.synthetic import sample_recording

MIN_DURATION_S = 2.0
MAX_LEADS = 12
_SHORT_DURATION_S = 8.0  # too few beats to know the patient's own shape and rhythm
_SPIKING_BATCH = 512  # windows at a time: their spikes stay in the processor's cache


def analyze(
    recording: ReadableRecording,
    *,
    model: Model | None = None,
    include: Collection[OptionalPart] = (),
    thresholds: Thresholds | None = None,
    threads: int = 1,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Analysis:
    """Find and classify every beat, with the bundled default model unless another is given."""
    warnings = [*recording.warnings, *_check_size(recording)]
    model = model or load_model()
    parameters = model.manifest.preprocessing
    meter = _Meter()
    with meter.stage("clean"):
        signals_mv = recording.excerpt_mv(0, recording.sample_count)[:MAX_LEADS]
        signal = clean(signals_mv, recording.sampling_rate_hz, parameters.finding)
    with meter.stage("detect"):
        found = find_beats(signal, model.detector, parameters.finding)
    with meter.stage("segment"):
        shapes = cut_shapes(signal, found, parameters.shapes)
        timing = timing_features(found.intervals_s, shapes.dominant_intervals_s, parameters.timing)
    counts = _count_spikes(model, shapes, found.lead_weights, meter)
    with meter.stage("readout"):
        probabilities = model.read_out(counts, found.lead_weights, timing)
    with meter.stage("report"):
        samples = np.rint(shapes.peaks * recording.sampling_rate_hz / signal.rate_hz)
        samples = samples.clip(0, signals_mv.shape[1] - 1).astype(np.int64)
        beats = _label(samples, recording.sampling_rate_hz, probabilities, model.manifest.symbols)
        warnings += quality_warnings(signal, found, recording.leads[:MAX_LEADS])
        flat = (found.unreadable != Fault.NONE) & (signal.faults == Fault.FLAT_LINE).any(axis=0)
        findings = Findings(
            recording=RecordingInfo(
                format=recording.format,
                sampling_rate_hz=recording.sampling_rate_hz,
                duration_s=round(recording.duration_s, 3),
                leads=list(recording.leads),
                start_time=recording.start_time,
            ),
            beats=beats,
            intervals_s=found.intervals_s,
            unreadable=unreadable_spans(found, signal.rate_hz, recording.duration_s),
            beatless_s=found.beatless / signal.rate_hz,
            flat_s=find_runs(flat) / signal.rate_hz,
            second_signs=measure_seconds(signal),
            beat_signs=measure_beats(
                cut_windows(signal, found.centres, parameters.shapes), found.lead_weights
            ),
        )
    with meter.stage("interpret"):
        reading = interpret(findings, thresholds)
    on_progress(1.0)
    analysis = Analysis(
        model=model.info,
        recording=findings.recording,
        beats=reading.beats,
        summary=reading.summary,
        episodes=reading.episodes,
        unreadable=reading.unreadable,
        warnings=warnings + reading.warnings,
        metrics=meter.metrics(),
    )
    if include:
        return add_parts(analysis, recording, include, threads=threads, on_progress=on_progress)
    return analysis


def warm_up(model: Model) -> None:
    """Compile every kernel now, so that the first caller does not wait for it."""
    analyze(sample_recording(), model=model)


class _Meter:
    def __init__(self) -> None:
        self.work: Counter[str] = Counter(input_spikes=0, reservoir_spikes=0, synaptic_operations=0)
        self._stage_s: defaultdict[str, float] = defaultdict(float)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self._stage_s[name] += time.perf_counter() - start

    def metrics(self) -> Metrics:
        stage_ms = {name: round(1000 * seconds, 2) for name, seconds in self._stage_s.items()}
        return Metrics(**self.work, stage_ms=stage_ms)


def _check_size(recording: ReadableRecording) -> Iterator[Notice]:
    duration_s = recording.duration_s
    if duration_s < MIN_DURATION_S * (1 - 1e-4):  # a rate from rounded time stamps is not exact
        raise InputError(
            "too_short",
            f"The recording lasts {duration_s:.3g} s. Send at least {MIN_DURATION_S:g} s, "
            "and check the sampling rate.",
        )
    if duration_s < _SHORT_DURATION_S:
        yield Notice(
            code="short_recording",
            message=f"{duration_s:.1f} s hold too few beats to compare, so the labels are "
            "uncertain. Send 10 s or more.",
        )
    if len(recording.leads) > MAX_LEADS:
        yield Notice(
            code="too_many_leads",
            message=f"The first {MAX_LEADS} of {len(recording.leads)} leads were analysed. "
            "Choose others with `leads`.",
        )


def _count_spikes(model: Model, shapes: BeatShapes, lead_weights: Floats, meter: _Meter) -> Counts:
    """Reservoir spike counts of (beat, lead, feature). A faulty lead is not simulated."""
    counts = np.zeros((*lead_weights.shape, model.spiking.features), dtype=np.uint8)
    beats, leads = np.nonzero(lead_weights)
    for start in range(0, len(beats), _SPIKING_BATCH):
        batch = beats[start : start + _SPIKING_BATCH], leads[start : start + _SPIKING_BATCH]
        with meter.stage("encode"):
            spikes = model.spiking.encode(shapes.beats[batch], shapes.differences[batch])
        with meter.stage("reservoir"):
            activity = model.spiking.simulate(spikes)
            counts[batch] = activity.counts.reshape(len(spikes), -1)
        meter.work.update({name: getattr(activity, name) for name in meter.work})
    return counts


def _label(
    samples: Indices, rate_hz: float, probabilities: Floats, symbols: dict[str, Label]
) -> Beats:
    """The most likely class, then the most likely symbol within it, so that the two agree."""
    in_class = np.array([[label == each for each in LABELS] for label in symbols.values()])
    by_class = (probabilities.astype(np.float64) @ in_class).clip(0, 1)
    labels = by_class.argmax(axis=1)
    chosen = np.array(list(symbols))[(probabilities * in_class.T[labels]).argmax(axis=1)]
    return Beats(
        samples=samples,
        times_s=(samples / rate_hz).round(4),
        labels=np.array(LABELS)[labels],
        symbols=chosen,
        probabilities=by_class.astype(np.float32),
    )
