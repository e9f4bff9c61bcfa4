"""Label beats with a published method, which cuts its own windows from the recording."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, JsonValue

from spikebeat.arrays import Doubles, Indices, Mask
from spikebeat.models.files import READOUT_FILE, Artifact
from spikebeat.models.manifest import BeatManifest
from spikebeat.models.model import Classification, Context, DetectedBeats
from spikebeat.models.published.if320 import If320, If320Parameters
from spikebeat.models.published.lsm100 import Lsm100, Lsm100Parameters
from spikebeat.models.published.method import Method, Verdict
from spikebeat.models.published.track import Track, choose_leads, rank_leads
from spikebeat.models.published.wnn import Wnn, WnnParameters
from spikebeat.models.steps import Batch, batches, segment, to_samples
from spikebeat.result import LABELS, Beats, Notice
from spikebeat.result.beats import votes_column
from spikebeat.spool import SpooledTable

MethodParameters = If320Parameters | Lsm100Parameters | WnnParameters


class PublishedManifest(BeatManifest):
    kind: Literal["published"] = "published"
    method: MethodParameters = Field(discriminator="kind")
    files: dict[str, str] = Field(description="The SHA-256 of each file of the artifact.")
    recipe: dict[str, JsonValue] = Field(description="How it was trained. Serving ignores this.")
    trained_on: dict[str, list[str]] = Field(description="By database, the detector's included.")


@dataclass(frozen=True)
class PublishedClassifier:
    discounts_s: ClassVar[bool] = False  # a published method's labels must stay its own
    open_stream = None
    spiking = None

    manifest: PublishedManifest
    method: Method

    @classmethod
    def load(cls, artifact: Artifact[PublishedManifest]) -> Self:
        """Fails now if the readout takes other states or gives other symbols."""
        manifest, readout = artifact.manifest, artifact.network(READOUT_FILE)
        parameters, symbols = manifest.method, len(manifest.symbols)
        method: Method
        if parameters.kind == "if320":
            method = If320(parameters, artifact.reservoir(resets_to_zero=True), readout, symbols)
        elif parameters.kind == "lsm100":
            method = Lsm100(parameters, artifact.reservoir(), readout)
        else:
            method = Wnn(parameters, readout)
        if tuple(readout.input_shapes[0][1:]) != method.state_shape:
            raise ValueError("the readout was trained on other inputs")
        verdict = method.read_out(np.zeros((1, *method.state_shape), np.float32))
        if verdict.scores.shape[1] != symbols:
            raise ValueError("the readout has another number of outputs")
        return cls(manifest, method)

    def classify(self, found: SpooledTable[DetectedBeats], context: Context) -> Classification:
        recording, meter, workers = context.recording, context.meter, context.workers
        manifest, method, rate_hz = self.manifest, self.method, recording.sampling_rate_hz

        def locate(batch: Batch) -> tuple[Doubles, Mask]:
            # The methods learned beats that were marked in their first lead. In a wide beat, the
            # peak of all leads together can lie 90 ms from there.
            beats, own = batch
            sound = beats.lead_weights > 0
            weights = np.eye(sound.shape[1], dtype=np.float32)[choose_leads(recording, sound)[:, 0]]
            beats = replace(beats, lead_weights=weights)
            return segment(beats, own, manifest.preprocessing, meter).peaks, sound[own]

        located = workers.map(locate, batches(found, manifest.preprocessing, lambda _: None))
        peaks, sound = map(np.concatenate, zip(*located, strict=True))
        samples = to_samples(peaks, manifest, rate_hz, recording.sample_count)
        track = Track.of(recording, samples / rate_hz, sound)

        def label(rows: Indices) -> Beats:
            with meter.stage("segment"):
                windows = method.cut(track, rows)
            with meter.stage("reservoir"):
                states, activity = method.respond(windows)
            if activity:
                meter.count(activity)
            with meter.stage("readout"):
                return _to_beats(samples[rows], rate_hz, method.read_out(states), manifest)

        parts = []
        for rows, beats in zip(track.batches(), workers.map(label, track.batches()), strict=True):
            parts.append(beats)
            context.on_progress(float(rows[0] / len(samples)))
        warnings = list(_notices(track, manifest.name, method))
        return Classification(
            Beats.concatenate(parts), np.zeros(len(samples), np.bool_), None, warnings
        )


def _to_beats(samples: Indices, rate_hz: float, verdict: Verdict, manifest: BeatManifest) -> Beats:
    """The best symbol wins. A class scores as its best symbol, so that the two agree."""
    symbols, classes = (np.array(each) for each in zip(*manifest.outputs, strict=True))
    winners = verdict.scores.argmax(axis=1)
    by_class = np.column_stack(
        [verdict.scores[:, classes == label].max(axis=1, initial=0) for label in LABELS]
    )
    return Beats(
        samples=samples,
        times_s=(samples / rate_hz).round(4),
        labels=classes[winners],
        symbols=symbols[winners],
        probabilities=by_class / by_class.sum(axis=1, keepdims=True),
        votes=None if verdict.votes is None else votes_column(verdict.votes, symbols.tolist()),
    )


def _notices(track: Track, name: str, method: Method) -> Iterator[Notice]:
    count, names = method.lead_count, track.recording.leads
    usual = rank_leads(names)[:count]
    yield Notice(
        code="research_model",
        message=f"{name} reproduces a published method, for research. It labelled from lead "
        f"{' and '.join(names[lead] for lead in usual)}. Its `confidence` is "
        f"{method.confidence}. For patients' recordings, use the default model.",
    )
    if len(usual) < count:
        yield Notice(
            code="too_few_leads",
            message=f"{name} was trained on two different leads, and was given the same one "
            "twice. Its labels are unreliable. Send two leads.",
        )
    elif replaced := int((track.leads[:, :count] != usual).any(axis=1).sum()):
        yield Notice(
            code="lead_replaced",
            message=f"At {replaced} of {len(track.leads)} beats, a lead that {name} reads had a "
            "fault, and another took its place. Those labels are unreliable.",
        )
