"""Label beats while the signal arrives, with the same stages as for a whole recording."""

from dataclasses import dataclass, replace

import numpy as np

from spikebeat.arrays import Floats, Indices
from spikebeat.clinical.atrial import AtrialClass, atrial_probabilities
from spikebeat.clinical.beat_features import measure_beats
from spikebeat.clinical.quality import fault_runs, unreadable_spans
from spikebeat.dsp.beats import (
    CleanSignal,
    FoundBeats,
    clean,
    find_beats,
    unbroken_intervals_s,
)
from spikebeat.dsp.cleaning import source_sample
from spikebeat.dsp.p_waves import blocked_p_waves
from spikebeat.errors import InputError
from spikebeat.models import Model
from spikebeat.models.model import DetectedBeats
from spikebeat.models.s_discount import discounted
from spikebeat.pipeline.alarms import Alarm, AlarmDetector
from spikebeat.result import Beats, UnreadableSpan

# A beat waits for the hold, so that the next one can be seen, and then for the next step.
# Together they stay under 3 s.
_STEP_S = 1.5
_HOLD_S = 1.35
_EXCERPT_STEPS = 5  # what is undecided, and the reach of the filters and the detector before it
_PAST_STEPS = 20  # of clean signal before that, to know how high the beats are
_JITTER_S = 0.1  # a beat's centre may move a little from one step to the next
_UNFINISHED_S = 0.15  # a QRS complex this near to the signal's end is not whole
_MAX_HELD_BEATS = 400


@dataclass(frozen=True, kw_only=True)
class LiveUpdate:
    """What has become final."""

    beats: Beats
    unreadable: list[UnreadableSpan]  # a span that goes on is continued in the next update
    analysed_s: float
    alarms: list[Alarm]


class LiveAnalysis:
    """Its results depend on the samples alone, not on the pieces in which they came."""

    def __init__(
        self, rate_hz: float, lead_count: int, model: Model, *, alarms: bool = False
    ) -> None:
        if model.classifier.open_stream is None:
            raise InputError(
                "model_cannot_stream",
                f"The model {model.info.name} needs a whole recording. Stream with the default "
                "model, or send the recording to /v1/classify.",
            )
        self._rate_hz, self._model = rate_hz, model
        self._stream = model.classifier.open_stream(rate_hz)
        self._alarms = AlarmDetector(model, raises_alarms=alarms)
        self._parameters = self._model.manifest.preprocessing
        self._clean_hz = self._parameters.rate_hz
        self._step = round(_STEP_S * self._clean_hz)
        self.sample_count = 0
        self._raw_mv = self._past_mv = np.empty((lead_count, 0), dtype=np.float32)
        # These three count in samples of the clean signal.
        self._now = self._decided = 0
        self._last_break = -1
        self._held: DetectedBeats | None = None

    def completes_step(self, sample_count: int) -> bool:
        """Whether `feed` would have work to do for so many more samples."""
        return self.sample_count + sample_count >= self._source(self._now + self._step)

    def feed(self, signals_mv: Floats) -> list[LiveUpdate]:
        """Take the next samples, as (lead, sample) with NaN for a missing one."""
        self._raw_mv = np.concatenate([self._raw_mv, signals_mv], axis=1)
        self.sample_count += signals_mv.shape[1]
        updates = []
        while self.completes_step(0):
            self._now += self._step
            updates.append(self._advance(self._source(self._now), _HOLD_S))
        return updates

    def finish(self) -> list[LiveUpdate]:
        """Decide the beats that are still waiting. The stream ends here."""
        if self._now == 0:
            return []
        self._now += self._step
        return [self._advance(self.sample_count, 0)]

    def _source(self, clean_sample: int) -> int:
        return source_sample(clean_sample, self._rate_hz, self._parameters.finding.cleaning)

    def _advance(self, sample_count: int, hold_s: float) -> LiveUpdate:
        start = max(self._now - _EXCERPT_STEPS * self._step, 0)
        self._raw_mv = self._raw_mv[:, self._source(start) - self.sample_count :]
        excerpt_mv = self._raw_mv[:, : sample_count - self._source(start)]
        signal = clean(excerpt_mv, self._rate_hz, self._parameters.finding, start=start)
        end = start + signal.signals_mv.shape[1]
        final = end - round(hold_s * self._clean_hz)

        # `_past_mv` reaches up to `_decided`, which lies inside the excerpt.
        overlap = self._decided - start
        past_mv = self._past_mv[:, : self._past_mv.shape[1] - overlap][
            :, -_PAST_STEPS * self._step :
        ]
        found = find_beats(signal, self._model.detector, self._parameters.finding, past_mv=past_mv)
        joined_mv = np.concatenate([self._past_mv, signal.signals_mv[:, overlap:]], axis=1)
        runs = fault_runs(found.unreadable[overlap:], self._decided)
        fresh = self._fresh_beats(signal, found, start, joined_mv, runs[:, 0])
        if hold_s:
            fresh = fresh[fresh.centres < end - _UNFINISHED_S * self._clean_hz]
        beats = self._label(
            fresh, int(np.searchsorted(fresh.centres, final)) if hold_s else len(fresh)
        )

        runs = runs[runs[:, 0] < final]
        runs[:, 1] = runs[:, 1].clip(None, final)
        self._last_break = runs[-1, 0] if len(runs) else self._last_break
        kept = joined_mv.shape[1] - (end - final)
        self._past_mv = joined_mv[:, :kept][:, -(_PAST_STEPS + _EXCERPT_STEPS) * self._step :]
        self._decided = final
        analysed_s = min(final / self._clean_hz, sample_count / self._rate_hz)
        unreadable = unreadable_spans(runs, self._clean_hz, analysed_s)
        hidden = found.hidden[(found.hidden >= overlap) & (found.hidden < final - start)]
        hidden_s = (start + hidden) / self._clean_hz
        beats, alarms = self._alarms.update(
            self._past_mv, final / self._clean_hz, self._held, beats, hidden_s, unreadable
        )
        return LiveUpdate(
            beats=beats, unreadable=unreadable, analysed_s=round(analysed_s, 3), alarms=alarms
        )

    def _fresh_beats(
        self, signal: CleanSignal, found: FoundBeats, start: int, joined_mv: Floats, breaks: Indices
    ) -> DetectedBeats:
        """Those that have not been sent yet."""
        finding = self._parameters.finding
        sent = np.array([-np.inf]) if self._held is None else self._held.centres
        beats = DetectedBeats.cut(signal, found, self._parameters.shapes)
        beats = replace(beats, centres=beats.centres + start)
        refractory = 0.75 * finding.detection.refractory_s * self._clean_hz
        earliest = max(self._decided - _JITTER_S * self._clean_hz, sent[-1] + refractory)
        beats = beats[beats.centres > earliest]

        first = start + signal.signals_mv.shape[1] - joined_mv.shape[1]
        recent = sent[sent > first]
        if found.atria is None:
            centres = np.concatenate([recent, beats.centres]) - first
            blocked = blocked_p_waves(joined_mv, centres, self._clean_hz, finding.p_waves)
            beats = beats[~blocked[len(recent) :]]
        intervals_s = unbroken_intervals_s(
            np.concatenate([recent[-1:], beats.centres]),
            np.concatenate([[self._last_break], breaks]),
            self._clean_hz,
        )
        return replace(beats, intervals_s=intervals_s[len(recent[-1:]) :])

    def _label(self, fresh: DetectedBeats, final_count: int) -> Beats:
        """The first `final_count` are labelled and kept. The others only serve as context."""
        if final_count == 0:
            return Beats.from_list([])
        beats = fresh if self._held is None else DetectedBeats.concatenate([self._held, fresh])
        classified = self._stream.label(beats, len(fresh), final_count, self.sample_count)
        labelled, artefacts = classified.beats, classified.artefacts
        held = beats[: len(beats) - len(fresh) + final_count][-_MAX_HELD_BEATS:]
        oldest = held.centres[-1] - self._parameters.shapes.context_s * self._clean_hz
        stale = min(
            np.searchsorted(held.centres, oldest), len(held) - self._parameters.timing.far_beats
        )
        self._held = held[max(stale, 0) :]
        final = slice(len(labelled) - len(fresh), len(labelled) - len(fresh) + final_count)
        # No label but S can change much.
        if self._model.classifier.discounts_s and (labelled.labels[final] == "S").any():
            context = beats[-len(labelled) :]
            features = measure_beats(context.windows_mv, context.lead_weights)
            fibrillation = atrial_probabilities(
                self._model.rhythm, context.intervals_s, labelled.probabilities, features
            )[:, AtrialClass.FIBRILLATION]
            labelled = discounted(labelled, fibrillation)
        return labelled[final][~artefacts[final]]
