"""Find the beats of a whole recording chunk by chunk, so that memory hardly grows with length.

A chunk is read with a margin that is wider than the reach of every step, and all grids count from
the recording's start. So its beats are those that the whole signal would give.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spikebeat.arrays import Doubles, Floats, Indices
from spikebeat.clinical import quality
from spikebeat.clinical.beat_features import measure_beats, measure_unrest, spike_lags_s
from spikebeat.clinical.findings import Findings
from spikebeat.clinical.morphologies import QrsShapes
from spikebeat.clinical.ventricular import measure_seconds
from spikebeat.dsp.beats import clean, find_beats
from spikebeat.dsp.cleaning import source_sample
from spikebeat.dsp.faults import baseline_of
from spikebeat.dsp.plausibility import beat_likenesses, excessive_rate_bpm, is_lift_off
from spikebeat.dsp.runs import unbroken_intervals
from spikebeat.models.model import Classification, Context, DetectedBeats, Model
from spikebeat.parallel import keep_heap
from spikebeat.pipeline.given_beats import place_beats
from spikebeat.recording import MAX_LEADS, ReadableRecording, info_of
from spikebeat.result import RecordingInfo
from spikebeat.spool import SpooledRows, SpooledTable

_GRID_S = 20  # a whole number of the detector's frames and blocks
_MARGIN_S = 60
_CHUNK_SAMPLES = 3_000_000  # over all leads: bounds the memory that one thread needs
_MIN_CHUNK_S = 240  # or the margins would be most of the work
_MAX_CHUNK_S = 1200
_BASELINE_EXCERPTS = 16
_BASELINE_EXCERPT_S = 10


class _Survey(NamedTuple):
    """What a signal shows besides its beats. Positions are samples of the whole clean signal."""

    seconds: Floats  # from `measure_seconds`
    hidden: Doubles
    unreadable: Indices  # from `fault_runs`
    left_out: Indices  # from `count_left_out`, for each chunk
    likenesses: Floats


@dataclass(frozen=True)
class Detection:
    """All that the later steps need of the signal."""

    beats: SpooledTable[DetectedBeats]
    beat_features: SpooledRows[np.float32]
    survey: _Survey
    has_atria: bool
    rate_hz: float

    @property
    def shapes(self) -> QrsShapes:
        centres, qrs_vectors = (self.beats.columns[n].array() for n in ("centres", "qrs_vectors"))
        return QrsShapes(centres / self.rate_hz, qrs_vectors)


class _Chunk(NamedTuple):
    beats: DetectedBeats
    beat_features: Floats
    survey: _Survey
    has_atria: bool


def detect(model: Model, context: Context, given_s: Doubles | None = None) -> Detection:
    """Clean the signal, find its beats and cut them out. With `given_s`, those are the beats."""
    recording, baselines_mv = context.recording, _baselines_mv(context.recording)
    fitting_s = _CHUNK_SAMPLES / len(baselines_mv) / recording.sampling_rate_hz
    chunk_s = int(min(max(fitting_s, _MIN_CHUNK_S), _MAX_CHUNK_S)) // _GRID_S * _GRID_S
    if recording.duration_s <= 2 * chunk_s:  # it needs no margins, and no second thread
        chunk_s *= 2
    if recording.duration_s > _MIN_CHUNK_S:
        keep_heap()
    # The last chunk takes in a remainder of less than a second.
    count = max(math.ceil((recording.duration_s - 1) / chunk_s), 1)

    def scan(index: int) -> _Chunk:
        length_s = chunk_s + (_MARGIN_S if index == count - 1 else 0)
        return _scan(model, context, baselines_mv, index * chunk_s, length_s, given_s)

    beats, surveys = SpooledTable(DetectedBeats, context.scratch), []
    features = SpooledRows[np.float32](context.scratch)
    for chunk in context.workers.map(scan, range(count)):
        beats.append(chunk.beats)
        features.append(chunk.beat_features)
        surveys.append(chunk.survey)
        context.on_progress(len(surveys) / count)
    survey = _Survey(*map(np.concatenate, zip(*surveys, strict=True))) if count > 1 else surveys[0]
    return Detection(beats, features, survey, chunk.has_atria, model.manifest.preprocessing.rate_hz)


def detect_around(
    model: Model, recording: ReadableRecording, time_s: float, reach_s: float
) -> DetectedBeats:
    """At least this far each way, as far as the recording goes."""
    start_s = int(max(time_s - reach_s, 0)) // _GRID_S * _GRID_S
    length_s = math.ceil((time_s + reach_s - start_s) / _GRID_S) * _GRID_S
    return _scan(model, Context(recording), _baselines_mv(recording), start_s, length_s).beats


def findings_of(
    detection: Detection,
    labelled: Classification,
    recording: ReadableRecording,
    info: RecordingInfo | None = None,
) -> Findings:
    """The labelled beats, with all else that was seen of the signal."""
    rate_hz, survey, columns = detection.rate_hz, detection.survey, detection.beats.columns
    real, runs, duration_s = ~labelled.artefacts, survey.unreadable, recording.duration_s
    centres = columns["centres"].array()[real]
    if len(centres) == 0:
        runs = quality.filled_with_noise(runs, math.ceil(duration_s * rate_hz))
    unreadable = quality.unreadable_spans(runs, rate_hz, duration_s)
    readable_s = round(duration_s, 3) - sum(span.end_s - span.start_s for span in unreadable)
    warnings = quality.lead_warnings(
        survey.left_out.sum(axis=0) / rate_hz, recording.leads, readable_s
    )
    warnings += quality.noise_warnings(survey.likenesses, recording.leads)
    by_beat: dict[str, SpooledRows[Any]] = {"beat_features": detection.beat_features}
    if detection.has_atria:
        by_beat["atria"] = columns["atria"]
    if labelled.embeddings is not None:
        by_beat["embeddings"] = labelled.embeddings
    findings = Findings(
        recording=info or info_of(recording),
        beats=labelled.beats if len(centres) == len(real) else labelled.beats[real],
        intervals_s=unbroken_intervals(centres, runs[:, 0]) / rate_hz,
        unreadable=unreadable,
        lost_s=quality.lost_runs(runs) / rate_hz,
        hidden_s=survey.hidden / rate_hz,
        centres_s=centres / rate_hz,
        second_features=survey.seconds,
        by_beat={name: spool.where(real) for name, spool in by_beat.items()},
        warnings=[*labelled.warnings, *warnings],
    )
    rate_bpm = excessive_rate_bpm(recording)
    return findings if rate_bpm is None else findings.out_of_range(rate_bpm)


def _scan(
    model: Model,
    context: Context,
    baselines_mv: list[float],
    start_s: int,
    length_s: int,
    given_s: Doubles | None = None,
) -> _Chunk:
    parameters, meter = model.manifest.preprocessing, context.meter
    cleaning, source_hz = parameters.finding.cleaning, context.recording.sampling_rate_hz
    second = round(cleaning.rate_hz)
    first_s = max(start_s - _MARGIN_S, 0)
    with meter.stage("load"):
        first, stop = (
            source_sample(time_s * second, source_hz, cleaning)
            for time_s in (first_s, start_s + length_s + _MARGIN_S)
        )
        signals_mv = context.recording.excerpt_mv(first, stop)[:MAX_LEADS]
    with meter.stage("clean"):
        signal = clean(
            signals_mv,
            source_hz,
            parameters.finding,
            start=first_s * second,
            baselines_mv=baselines_mv,
        )
    with meter.stage("detect"):
        found = find_beats(signal, model.detector, parameters.finding)
        if given_s is not None:
            found = place_beats(signal, found, (given_s - first_s) * second, parameters.finding)
    with meter.stage("segment"):
        beats = DetectedBeats.cut(signal, found, parameters.shapes)
        may_drop = len(beats) and given_s is None
        if may_drop and is_lift_off(signals_mv, source_hz, beats.centres[-1] / second):
            beats = beats[:-1]
    with meter.stage("interpret"):
        seconds = slice(start_s - first_s, start_s - first_s + length_s)
        samples = slice(seconds.start * second, seconds.stop * second)
        lowest = samples.start if start_s else -np.inf
        own, origin = slice(*beats.centres.searchsorted((lowest, samples.stop))), first_s * second
        hidden = found.hidden[(found.hidden >= lowest) & (found.hidden < samples.stop)]
        lags_s = spike_lags_s(signals_mv, source_hz, beats.centres / second)
        unrest = measure_unrest(signal.signals_mv, signal.rate_hz, beats.centres)
        survey = _Survey(
            measure_seconds(signal, model.rhythm)[seconds],
            hidden + origin,
            quality.fault_runs(found.unreadable[samples], start_s * second),
            quality.count_left_out(signal.faults[:, samples], found.unreadable[samples])[None],
            beat_likenesses(signal.signals_mv, beats.centres[own], second),
        )
        features = measure_beats(beats.windows_mv, beats.lead_weights, lags_s, unrest)[own]
        beats.centres[:] += origin
        return _Chunk(beats[own], features, survey, found.atria is not None)


def _baselines_mv(recording: ReadableRecording) -> list[float]:
    length = round(_BASELINE_EXCERPT_S * recording.sampling_rate_hz)
    stride = max(recording.sample_count // _BASELINE_EXCERPTS, length)
    excerpts = [
        recording.excerpt_mv(start, start + length)[:MAX_LEADS]
        for start in range(0, recording.sample_count, stride)
    ]
    return [baseline_of(lead_mv) for lead_mv in np.concatenate(excerpts, axis=1)]
