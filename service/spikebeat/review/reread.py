"""Read the rhythm again, from corrected beats."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spikebeat.arrays import Doubles, Indices, Mask
from spikebeat.clinical.completion import complete
from spikebeat.clinical.episodes import find_episodes
from spikebeat.clinical.findings import RhythmSpans
from spikebeat.clinical.intervals import BEATLESS_KINDS, STEP_S, TREND_KINDS, episode_of
from spikebeat.clinical.morphologies import QrsShapes
from spikebeat.clinical.reading import VENTRICULAR_WARNINGS, Reading, ventricular_warnings
from spikebeat.clinical.spans import (
    holds,
    intervals_between,
    lengths_s,
    merge,
    spans_of,
    subtract,
    without,
)
from spikebeat.clinical.standstill import narrow_warnings
from spikebeat.clinical.summary import summarise
from spikebeat.morphology.waves import in_atrial_fibrillation, median_intervals
from spikebeat.parallel import trim_heap
from spikebeat.result import Analysis, Beats, Episode, UnreadableSpan
from spikebeat.result.summary import IntervalTrends
from spikebeat.review.corrected import ROUNDING_S, CorrectedBeats
from spikebeat.review.corrections import (
    Change,
    Correction,
    Dismiss,
    RenameEpisode,
    added_spans_s,
    standing,
)
from spikebeat.review.families import Grouping, group_beats
from spikebeat.review.notes import with_findings, with_review
from spikebeat.twelve_lead import revise


@dataclass(frozen=True)
class Reviewed:
    """The model's own result, and the corrections so far."""

    own: Analysis
    own_rhythms: RhythmSpans
    grouping: Grouping | None
    corrections: Sequence[Correction] = ()
    shapes: QrsShapes | None = None
    has_new_patient: bool = False  # `own` has been given the thresholds of another age

    @classmethod
    def of(cls, reading: Reading) -> "Reviewed":
        """This groups the beats into families."""
        own, rhythms, embeddings = reading.analysis, reading.rhythms, reading.embeddings
        shapes = reading.shapes
        del reading  # grouping needs the room that the findings of ten days take
        trim_heap()
        grouping = None if embeddings is None else group_beats(own.beats, embeddings)
        return cls(own, rhythms, grouping, shapes=shapes)

    @cached_property
    def changes(self) -> list[Change]:
        return [each.change for each in standing(self.corrections)]

    @cached_property
    def corrected(self) -> CorrectedBeats:
        changes, rate_hz = self.changes, self.own.recording.sampling_rate_hz
        return CorrectedBeats(self.own.beats, self.grouping, rate_hz, changes)

    @cached_property
    def rhythms(self) -> RhythmSpans:
        own = self.own_rhythms
        refuted = _refuted(own.ventricular_tachycardia_s, self.own.beats, self.corrected.beats)
        rhythms = replace(
            own,
            ventricular_tachycardia_s=self._unmarked(own.ventricular_tachycardia_s[~refuted]),
            ventricular_fibrillation_s=self._unmarked(own.ventricular_fibrillation_s),
            wide_complex_tachycardia_s=self._unmarked(own.wide_complex_tachycardia_s),
            av_block_second_degree_s=self._unmarked(own.av_block_second_degree_s),
            av_block_third_degree_s=self._unmarked(own.av_block_third_degree_s),
        )
        for change in self._dismissals:
            if change.kind not in TREND_KINDS:
                rhythms = _without(rhythms, change)
        # These two change what else the rules find: no pause or S run lies within them.
        for kind in ("atrial_fibrillation", "ventricular_fibrillation"):
            spans_s = merge(getattr(rhythms, f"{kind}_s"), self._added_s(kind))
            rhythms = replace(rhythms, **{f"{kind}_s": spans_s})
        return rhythms

    @cached_property
    def unreadable(self) -> list[UnreadableSpan]:
        """What is no fibrillation after all has no beats either, and must not become a pause."""
        dismissed_s = [
            (change.start_s, change.end_s)
            for change in self._dismissals
            if change.kind == "ventricular_fibrillation"
        ]
        noise_s = merge(np.array(dismissed_s), self.corrected.marked_s)
        noise = [
            UnreadableSpan(start_s=start_s, end_s=end_s, reason="noise")
            for start_s, end_s in subtract(noise_s, spans_of(self.own.unreadable)).tolist()
        ]
        # A reviewer has read what the model took for a flat line or for noise.
        return without(self.own.unreadable + noise, self._added_s(*BEATLESS_KINDS))

    @cached_property
    def analysis(self) -> Analysis:
        if not (self.corrections or self.has_new_patient):
            return self.own
        beats, duration_s = self.corrected.beats, self.own.recording.duration_s
        unreadable_s, rhythms = spans_of(self.unreadable), self.rhythms
        breaks_s = merge(unreadable_s, rhythms.ventricular_fibrillation_s)
        intervals_s = intervals_between(beats.times_s, breaks_s)
        episodes = find_episodes(
            beats, intervals_s, duration_s, unreadable_s, rhythms, self.own.thresholds
        ) + self._trend_episodes(intervals_s)
        episodes = with_findings(episodes, self.changes, beats, intervals_s, self._unmarked)
        centres_s = None if self.shapes is None else self.shapes.times_s
        summary = summarise(
            beats, intervals_s, duration_s, unreadable_s, episodes, rhythms, centres_s
        )
        kept = [each for each in self.own.warnings if each.code not in VENTRICULAR_WARNINGS]
        kept = list(narrow_warnings(kept, self._unmarked))
        update = {
            "beats": beats,
            "summary": summary,
            "episodes": episodes,
            "unreadable": self.unreadable,
            "interval_trends": self._unmarked_trends(),
            "warnings": ventricular_warnings(beats, self._unrenamed_rhythms()) + kept,
        }
        analysis = revise(self._with_medians(self.own.model_copy(update=update)))
        if self.corrections:
            analysis = with_review(analysis, self.corrections, self.corrected, intervals_s)
        return complete(analysis, self.shapes)

    @property
    def _dismissals(self) -> list[Dismiss]:
        return [each for each in self.changes if isinstance(each, Dismiss)]

    def _added_s(self, *kinds: str) -> Doubles:
        return self._unmarked(merge(np.array(added_spans_s(self.changes, *kinds))))

    def _unrenamed_rhythms(self) -> RhythmSpans:
        """What a reviewer calls by another name is no longer warned of."""
        rhythms = self.rhythms
        for change in self.changes:
            if isinstance(change, RenameEpisode) and hasattr(rhythms, f"{change.kind}_s"):
                rhythms = _without(rhythms, change)
        return rhythms

    def _unmarked(self, spans_s: Doubles) -> Doubles:
        """Without the slivers that rounding would leave beside a marked stretch."""
        return subtract(spans_s, merge(self.corrected.marked_s + np.array([-2, 2]) * ROUNDING_S))

    def _trend_episodes(self, intervals_s: Doubles) -> list[Episode]:
        """They were measured in the signal, and stay unless they are dismissed or marked."""
        beats, kept = self.corrected.beats, []
        for each in (each for each in self.own.episodes if each.kind in TREND_KINDS):
            gone_s = np.array(
                [(d.start_s, d.end_s) for d in self._dismissals if d.kind == each.kind]
            )
            left_s = self._unmarked(subtract(spans_of([each]), merge(gone_s)))
            for start_s, end_s in left_s[lengths_s(left_s) >= STEP_S].tolist():
                part = episode_of(each.kind, start_s, end_s, beats, intervals_s)
                kept.append(each.model_copy(update=part.model_dump()))
        return kept

    def _unmarked_trends(self) -> IntervalTrends | None:
        trends, marked_s = self.own.interval_trends, self.corrected.marked_s
        if trends is None or len(marked_s) == 0:
            return trends
        marked = holds(marked_s, (np.arange(len(trends.qrs_ms)) + 0.5) * trends.step_s)
        return trends.mapped(
            lambda row: [None if m else v for v, m in zip(row, marked, strict=True)]
        )

    def _with_medians(self, analysis: Analysis) -> Analysis:
        beats, medians = analysis.beats, self.own.summary.median_intervals
        if medians and medians.amplitude_lead and beats.waves is not None:
            fibrillating = in_atrial_fibrillation(analysis)
            normal = beats.labels == "N"
            medians = median_intervals(beats.waves, normal, fibrillating, medians.amplitude_lead)
        return analysis.with_summary(median_intervals=medians)


def _without(rhythms: RhythmSpans, change: Dismiss | RenameEpisode) -> RhythmSpans:
    name = f"{change.kind}_s"
    span_s = np.array([[change.start_s - ROUNDING_S, change.end_s + ROUNDING_S]])
    return replace(rhythms, **{name: subtract(getattr(rhythms, name), span_s)})


def _refuted(tachycardia_s: Doubles, own: Beats, corrected: Beats) -> Mask:
    """Most of its beats were V, and the reviewer has left none. Confirming N refutes nothing."""

    def count(times_s: Doubles) -> Indices:
        return np.diff(np.searchsorted(times_s, tachycardia_s))[:, 0]

    were_most = 2 * count(own.times_s[own.labels == "V"]) > count(own.times_s)
    return np.asarray(were_most & (count(corrected.times_s[corrected.labels == "V"]) == 0))
