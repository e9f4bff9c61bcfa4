"""Label beats with a published method, which cuts its own windows from the recording."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, JsonValue

from spikebeat.arrays import Counts, Doubles, Floats, Indices, Mask
from spikebeat.models.files import READOUT_FILE, Artifact
from spikebeat.models.manifest import BeatManifest
from spikebeat.models.model import Classification, Context, DetectedBeats
from spikebeat.models.network import Network
from spikebeat.models.published.if320 import If320, If320Parameters
from spikebeat.models.published.lsm100 import Lsm100, Lsm100Parameters
from spikebeat.models.published.track import Track, choose_leads, rank_leads
from spikebeat.models.published.voters import count_votes, fire
from spikebeat.models.published.wnn import Wnn, WnnParameters
from spikebeat.models.steps import Batch, batches, segment, to_samples
from spikebeat.result import LABELS, Beats, Notice
from spikebeat.result.beats import votes_column
from spikebeat.spool import SpooledTable

MethodParameters = If320Parameters | Lsm100Parameters | WnnParameters
# Each `cut`s scaled windows, and `respond`s to them with one state a beat for the readout.
Method = If320 | Lsm100 | Wnn

_ODDS_PER_VOTE = 10.0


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
    readout: Network

    @classmethod
    def load(cls, artifact: Artifact[PublishedManifest]) -> Self:
        """Fails now if the readout takes other states or gives other symbols."""
        parameters = artifact.manifest.method
        method: Method
        if parameters.kind == "if320":
            method = If320(parameters, artifact.reservoir(resets_to_zero=True))
        elif parameters.kind == "lsm100":
            method = Lsm100(parameters, artifact.reservoir())
        else:
            method = Wnn(parameters)
        loaded = cls(artifact.manifest, method, artifact.network(READOUT_FILE))
        if tuple(loaded.readout.input_shapes[0][1:]) != method.state_shape:
            raise ValueError("the readout was trained on other inputs")
        scores, _ = loaded.read_out(np.zeros((1, *method.state_shape), np.float32))
        if scores.shape[1] != len(artifact.manifest.symbols):
            raise ValueError("the readout has another number of outputs")
        return loaded

    @property
    def confidence(self) -> str:
        """What a beat's `confidence` means, as the end of a sentence."""
        if isinstance(self.method, If320):
            return "a score from the votes, and no probability"
        return "an uncalibrated softmax, too high on new patients"

    def read_out(self, states: Floats) -> tuple[Floats, Counts | None]:
        """The scores of (beat, symbol), and any votes behind them."""
        (outputs,) = self.readout(states)
        if not isinstance(self.method, If320):
            return outputs, None
        voters = self.method.parameters.voters
        votes = count_votes(fire(outputs, voters), voters, len(self.manifest.symbols))
        return np.float32(_ODDS_PER_VOTE) ** votes, votes

    def track(self, found: SpooledTable[DetectedBeats], context: Context) -> Track:
        recording, preprocessing = context.recording, self.manifest.preprocessing

        def locate(batch: Batch) -> tuple[Doubles, Mask]:
            # The methods learned beats that were marked in their first lead. In a wide beat, the
            # peak of all leads together can lie 90 ms from there.
            beats, own = batch
            sound = beats.lead_weights > 0
            weights = np.eye(sound.shape[1], dtype=np.float32)[choose_leads(recording, sound)[:, 0]]
            beats = replace(beats, lead_weights=weights)
            return segment(beats, own, preprocessing, context.meter).peaks, sound[own]

        located = context.workers.map(locate, batches(found, preprocessing, lambda _: None))
        peaks, sound = map(np.concatenate, zip(*located, strict=True))
        rate_hz = recording.sampling_rate_hz
        samples = to_samples(peaks, self.manifest, rate_hz, recording.sample_count)
        return Track.of(recording, samples / rate_hz, sound)

    def classify(self, found: SpooledTable[DetectedBeats], context: Context) -> Classification:
        track, method, meter = self.track(found, context), self.method, context.meter

        def label(rows: Indices) -> Beats:
            with meter.stage("segment"):
                windows = method.cut(track, rows)
            with meter.stage("reservoir"):
                states, activity = method.respond(windows)
            if activity:
                meter.count(activity)
            with meter.stage("readout"):
                return self._to_beats(track, rows, *self.read_out(states))

        parts = []
        for beats in context.workers.map(label, track.batches()):
            parts.append(beats)
            context.on_progress(beats.times_s[-1] / context.recording.duration_s)
        warnings = list(self._notices(track))
        return Classification(
            Beats.concatenate(parts), np.zeros(len(track.times_s), np.bool_), None, warnings
        )

    def _to_beats(self, track: Track, rows: Indices, scores: Floats, votes: Counts | None) -> Beats:
        """The best symbol wins. A class scores as its best symbol, so that the two agree."""
        symbols, classes = (np.array(each) for each in zip(*self.manifest.outputs, strict=True))
        times_s, winners = track.times_s[rows], scores.argmax(axis=1)
        by_class = np.column_stack(
            [scores[:, classes == label].max(axis=1, initial=0) for label in LABELS]
        )
        return Beats(
            samples=np.rint(times_s * track.recording.sampling_rate_hz).astype(np.int64),
            times_s=times_s.round(4),
            labels=classes[winners],
            symbols=symbols[winners],
            probabilities=by_class / by_class.sum(axis=1, keepdims=True),
            votes=None if votes is None else votes_column(votes, symbols.tolist()),
        )

    def _notices(self, track: Track) -> Iterator[Notice]:
        name, count, names = self.manifest.name, self.method.lead_count, track.recording.leads
        usual = rank_leads(names)[:count]
        yield Notice(
            code="research_model",
            message=f"{name} reproduces a published method, for research. It labelled from lead "
            f"{' and '.join(names[lead] for lead in usual)}. Its `confidence` is "
            f"{self.confidence}. For patients' recordings, use the default model.",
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
                message=f"At {replaced} of {len(track.leads)} beats, a lead that {name} reads had "
                "a fault, and another took its place. Those labels are unreliable.",
            )
