"""Spikes drive a recurrent reservoir, and a readout labels each beat among its neighbours."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from spikebeat.arrays import Doubles, Floats, Rows
from spikebeat.dsp.atria import AtrialFeature
from spikebeat.dsp.qrs_vectors import SAMPLED_BEATS, sample_rows
from spikebeat.dsp.timing import readout_timing
from spikebeat.models.files import PROJECTION_FILE, READOUT_FILE, REVISION_FILE, Artifact
from spikebeat.models.manifest import Manifest, RevisingManifest
from spikebeat.models.model import BeatStream, Classification, Context, DetectedBeats, Meter
from spikebeat.models.network import Network
from spikebeat.models.revising import Verdicts, revise
from spikebeat.models.steps import Batch, batches, embed_beats, segment, to_beats
from spikebeat.result import Beats
from spikebeat.snn.network import SpikingNetwork
from spikebeat.spool import SpooledTable

_SPIKING_BATCH = 512  # windows at a time: their spikes stay in the processor's cache
_READOUT_CHUNK_BEATS = 2400  # keeps the activations near the processor's cache
_LABELLED_BEATS = 4096  # by one thread at a time
_LIVE_CONTEXT_BEATS = 56


@dataclass(frozen=True)
class _Responses(Rows):
    """What is kept of beats that have been through the reservoir."""

    peaks: Doubles
    dominant_intervals_s: Doubles
    states: Floats  # projected spike counts: (beat, lead, component)


@dataclass(frozen=True)
class ReservoirClassifier:
    manifest: Manifest
    spiking: SpikingNetwork
    projection: Network  # spike counts to their principal components
    readout: Network
    revision: Network | None  # format 1 has none

    @classmethod
    def load(cls, artifact: Artifact[Any]) -> Self:
        """A trial beat is labelled, so that parts that do not fit fail now."""
        manifest, revision, stride = artifact.manifest, None, 1
        if isinstance(manifest, RevisingManifest):
            revision, stride = artifact.network(REVISION_FILE), manifest.stride
        spiking = SpikingNetwork(manifest.spiking, artifact.reservoir(), stride)
        projection, readout = artifact.network(PROJECTION_FILE), artifact.network(READOUT_FILE)
        bounds = [*manifest.spiking.bin_starts, manifest.preprocessing.shapes.steps]
        if bounds[0] != 0 or (np.diff(bounds) <= 0).any():
            raise ValueError("the time bins do not divide the beat")
        if projection.input_shapes[0][-1] != spiking.features:
            raise ValueError("the readout was trained on another number of spike counts")
        (states,) = projection(np.zeros((1, spiking.features), dtype=np.uint8))
        one, atria = np.ones((1, 1), np.float32), np.zeros((1, len(AtrialFeature)), np.float32)
        parameters = manifest.preprocessing.timing
        timing = readout_timing(np.ones(1), np.ones(1), atria, parameters, manifest.format_version)
        (outputs,) = readout(states[None], one, timing)
        if revision:
            outputs, _ = revision(beat := np.hstack([timing, outputs]), beat, one, one[0])
        if outputs.shape[1] != len(manifest.symbols):
            raise ValueError("the readout has another number of outputs")
        return cls(manifest, spiking, projection, readout, revision)

    @property
    def discounts_s(self) -> bool:
        return self.revision is None  # the later formats learned S together with fibrillation

    def classify(self, found: SpooledTable[DetectedBeats], context: Context) -> Classification:
        meter, recording, count = context.meter, context.recording, len(found)
        reach = self.manifest.readout_context_beats

        def read(batch: Batch) -> Verdicts:
            beats, own = batch
            rows = slice(max(own.start - reach, 0), own.stop + reach)
            responses = self.respond(beats, rows, meter)
            with meter.stage("readout"):
                verdicts = self.read_out(beats, rows, responses)
            return verdicts[own.start - rows.start : own.stop - rows.start]

        verdicts = SpooledTable(Verdicts, context.scratch)
        regrouped = batches(found, self.manifest.preprocessing, context.on_progress, reach)
        for part in context.workers.map(read, regrouped):
            verdicts.append(part)
        sampled = verdicts[sample_rows(count)]

        def label(start: int) -> Classification:
            with meter.stage("readout"):
                own = verdicts[start : start + _LABELLED_BEATS]
                return self.label(
                    own, sampled, count, recording.sampling_rate_hz, recording.sample_count
                )

        parts = list(context.workers.map(label, range(0, count, _LABELLED_BEATS)))
        return Classification(
            parts[0].beats if len(parts) == 1 else Beats.concatenate([p.beats for p in parts]),
            np.concatenate([part.artefacts for part in parts]),
            verdicts.columns["embeddings"],
        )

    def open_stream(self, rate_hz: float) -> BeatStream:
        return _Stream(self, rate_hz)

    def respond(self, beats: DetectedBeats, rows: slice, meter: Meter) -> _Responses:
        """Run the beats in `rows` through the reservoir. A faulty lead is not simulated."""
        shapes = segment(beats, rows, self.manifest.preprocessing, meter)
        count, leads, steps = shapes.beats.shape
        states = np.zeros((count * leads, self.readout.input_shapes[0][-1]), dtype=np.float32)
        (sound,) = beats.lead_weights[rows].ravel().nonzero()
        signals = shapes.beats.reshape(-1, steps), shapes.differences.reshape(-1, steps)
        for start in range(0, len(sound), _SPIKING_BATCH):
            part = slice(start, start + _SPIKING_BATCH)
            batch = part if len(sound) == len(states) else sound[part]  # a slice makes no copy
            with meter.stage("encode"):
                spikes = self.spiking.encode(*(each[batch] for each in signals))
            with meter.stage("reservoir"):
                activity = self.spiking.simulate(spikes)
            with meter.stage("readout"):
                (states[batch],) = self.projection(activity.counts.reshape(len(spikes), -1))
            meter.count(activity)
        return _Responses(
            shapes.peaks, shapes.dominant_intervals_s, states.reshape(count, leads, -1)
        )

    def read_out(self, beats: DetectedBeats, rows: slice, responses: _Responses) -> Verdicts:
        manifest, reach = self.manifest, self.manifest.readout_context_beats
        dominant_s = np.full(len(beats), np.nan)
        dominant_s[rows] = responses.dominant_intervals_s
        parameters, version = manifest.preprocessing.timing, manifest.format_version
        timing = readout_timing(beats.intervals_s, dominant_s, beats.atria, parameters, version)
        inputs, chunks = (responses.states, beats.lead_weights[rows], timing[rows]), []
        for start in range(0, len(responses), _READOUT_CHUNK_BEATS):
            first, stop = max(start - reach, 0), start + _READOUT_CHUNK_BEATS
            (chunk,) = self.readout(*(each[first : stop + reach] for each in inputs))
            chunks.append(chunk[start - first : stop - first])
        outputs = np.concatenate(chunks)
        return Verdicts(responses.peaks, outputs, embed_beats(*inputs), beats.qrs_vectors[rows])

    def label(
        self, own: Verdicts, sampled: Verdicts, count: int, rate_hz: float, sample_count: int
    ) -> Classification:
        probabilities, artefacts = own.outputs, np.zeros(len(own), np.bool_)
        if self.revision:
            probabilities, artefacts = revise(self.revision, own, sampled, count)
        beats = to_beats(own.peaks, probabilities, self.manifest, rate_hz, sample_count)
        return Classification(beats, artefacts)


@dataclass
class _Stream:
    classifier: ReservoirClassifier
    rate_hz: float
    decided: _Responses | None = None
    sampled: Verdicts | None = None  # drawn evenly from all the beats so far
    count: int = 0
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def label(
        self, beats: DetectedBeats, fresh: int, final: int, sample_count: int
    ) -> Classification:
        classifier, old = self.classifier, len(beats) - fresh
        responses = classifier.respond(beats, slice(old, None), Meter())
        if self.decided is not None:
            responses = _Responses.concatenate([self.decided[-old:], responses])
        self.decided = responses[: len(responses) - fresh + final][-_LIVE_CONTEXT_BEATS:]
        verdicts = classifier.read_out(beats, slice(-len(responses), None), responses)
        own = verdicts[-fresh:]
        seen = own if self.sampled is None else Verdicts.concatenate([self.sampled, own])
        wanted = verdicts if classifier.discounts_s else own
        labelled = classifier.label(wanted, seen, self.count + fresh, self.rate_hz, sample_count)
        kept = list(range(len(seen) - fresh))
        for row in range(len(kept), len(kept) + final):
            self.count += 1
            if len(kept) < SAMPLED_BEATS:
                kept.append(row)
            elif (place := self.rng.integers(self.count)) < SAMPLED_BEATS:
                kept[place] = row
        self.sampled = seen[np.array(kept)]
        return labelled
