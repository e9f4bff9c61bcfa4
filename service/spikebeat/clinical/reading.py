"""From findings to what a clinician reads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spikebeat.arrays import Doubles, Embeddings
from spikebeat.clinical.atrial import (
    AtrialClass,
    atrial_probabilities,
    find_atrial_rhythms,
    find_pacing,
    sinus_evidence,
)
from spikebeat.clinical.beat_features import BeatFeature
from spikebeat.clinical.conclusion import NO_P_WAVE_DETECTOR, P_WAVES_NOT_SEEN
from spikebeat.clinical.episodes import MIN_WIDE_TACHYCARDIA_S, find_episodes, find_pauses
from spikebeat.clinical.findings import Findings, RhythmSpans
from spikebeat.clinical.morphologies import QrsShapes
from spikebeat.clinical.spans import (
    holds,
    intervals_between,
    lengths_s,
    merge,
    spans_of,
    spans_of_beats,
    subtract,
    without,
)
from spikebeat.clinical.standstill import ASYSTOLE_S, doubtful_pauses, standstill_warnings
from spikebeat.clinical.summary import summarise
from spikebeat.clinical.ventricular import find_ventricular_rhythms, find_wide_tachycardia
from spikebeat.models import Model
from spikebeat.models.model import Meter
from spikebeat.models.s_discount import discounted
from spikebeat.parallel import make_room
from spikebeat.result import Analysis, Beats, Episode, Notice, Summary, Thresholds, UnreadableSpan
from spikebeat.result.findings import EPISODE_KINDS

VENTRICULAR_WARNINGS = ("ventricular_fibrillation", "wide_complex_tachycardia")
_MAX_UNSEEN_BEATS = 3  # the edges of a recording or of an episode always leave a few
_MIN_DISPUTED_BEATS = 10  # the edges of a span always take in a few normal beats


@dataclass(frozen=True)
class Reading:
    """An analysis, and what a review or a training run needs besides."""

    analysis: Analysis
    findings: Findings
    rhythms: RhythmSpans  # keep these to `describe` the recording again with corrected beats
    embeddings: Embeddings | None  # of the analysis's beats
    shapes: QrsShapes | None = None


def interpret(findings: Findings, model: Model, thresholds: Thresholds) -> Reading:
    """Find the rhythms in the signal, let them overrule beats and noise, and describe the whole."""
    duration_s, seconds = findings.recording.duration_s, findings.second_features
    ventricular = find_ventricular_rhythms(
        seconds, findings.unreadable, findings.beats.times_s, findings.beat_features, duration_s
    )
    fibrillation_s = ventricular.ventricular_fibrillation_s
    tachycardia_s = ventricular.ventricular_tachycardia_s
    kept = findings
    if len(fibrillation_s):  # its waves are no beats
        kept = findings.with_beats(~holds(fibrillation_s, findings.beats.times_s))
    beats, features, atria = kept.beats, kept.beat_features, kept.atria
    times_s, ventricular_s = beats.times_s, merge(fibrillation_s, tachycardia_s)

    min_pause_s = min(thresholds.pause_s, ASYSTOLE_S)
    unreadable_s = subtract(spans_of(findings.unreadable), ventricular_s)
    pauses_s = find_pauses(times_s, duration_s, unreadable_s, ventricular_s, min_pause_s)
    doubtful, intervals_s = doubtful_pauses(pauses_s, findings), kept.intervals_s
    if doubtful or len(ventricular_s):
        untimed = np.isnan(intervals_between(times_s, merge(spans_of(doubtful), fibrillation_s)))
        intervals_s = np.where(untimed | holds(tachycardia_s, times_s), np.nan, intervals_s)

    probabilities = atrial_probabilities(
        model.rhythm, intervals_s, beats.probabilities, features, atria
    )
    if model.classifier.discounts_s:
        beats = discounted(beats, probabilities[:, AtrialClass.FIBRILLATION])
    paced = np.zeros(len(beats), np.bool_)
    if atria is not None:  # the older models keep their own labels
        beats, paced = find_pacing(beats, features[:, BeatFeature.SPIKE_LAG_S])
    has_p_waves, is_sinus = sinus_evidence(probabilities, beats, intervals_s, features, atria)
    explained = (has_p_waves & (beats.labels == "N")) | (beats.labels == "Q")
    wide_s = find_wide_tachycardia(seconds, beats, intervals_s, features, explained, duration_s)
    wide_s = subtract(wide_s, merge(ventricular_s, findings.lost_s))
    wide_s = wide_s[lengths_s(wide_s) >= MIN_WIDE_TACHYCARDIA_S]
    rhythms = replace(
        find_atrial_rhythms(probabilities, beats, intervals_s, duration_s, atria),
        ventricular_fibrillation_s=fibrillation_s,
        ventricular_tachycardia_s=tachycardia_s,
        tachycardia_or_fibrillation_s=ventricular.tachycardia_or_fibrillation_s,
        rests_s=ventricular.rests_s,
        wide_complex_tachycardia_s=wide_s,
        paced_rhythm_s=spans_of_beats(paced, times_s, duration_s),
        undetermined_s=spans_of_beats(~is_sinus, times_s, duration_s),
    )

    sees_p_waves = atria is not None
    del probabilities, features, atria, intervals_s  # the rules need their room
    make_room(duration_s)
    ventricular_s = merge(ventricular_s, wide_s)
    unreadable = without(findings.unreadable + doubtful, ventricular_s)
    summary, episodes = describe(beats, duration_s, unreadable, rhythms, thresholds, kept.centres_s)
    warnings = list(standstill_warnings(findings, ventricular_s, doubtful))
    # P waves are not missed in a rhythm that has none, or that hides them.
    named_s = spans_of(e for e in episodes if EPISODE_KINDS[e.kind].rhythm)
    expected = (beats.labels == "N") & ~holds(named_s, times_s)
    if not sees_p_waves:
        warnings.append(NO_P_WAVE_DETECTOR)
    elif (expected & ~has_p_waves).sum() > max(expected.sum() / 2, _MAX_UNSEEN_BEATS):
        warnings.append(P_WAVES_NOT_SEEN)
    analysis = Analysis(
        model=model.info,
        networks={"rhythm": model.rhythm.artifact.info},
        recording=findings.recording,
        beats=beats,
        summary=summary,
        episodes=episodes,
        thresholds=thresholds,
        unreadable=unreadable,
        warnings=findings.warnings + ventricular_warnings(beats, rhythms) + warnings,
        metrics=Meter().metrics(),  # the caller times this step too
    )
    return Reading(analysis, findings, rhythms, kept.embeddings)


def describe(
    beats: Beats,
    duration_s: float,
    unreadable: Sequence[UnreadableSpan],
    rhythms: RhythmSpans,
    thresholds: Thresholds,
    centres_s: Doubles | None = None,
) -> tuple[Summary, list[Episode]]:
    """Rules alone: this needs no signal and no network."""
    unreadable_s = spans_of(unreadable)
    breaks_s = merge(unreadable_s, rhythms.ventricular_fibrillation_s)
    intervals_s = intervals_between(beats.times_s, breaks_s)
    episodes = find_episodes(beats, intervals_s, duration_s, unreadable_s, rhythms, thresholds)
    summary = summarise(beats, intervals_s, duration_s, unreadable_s, episodes, rhythms, centres_s)
    return summary, episodes


def ventricular_warnings(beats: Beats, rhythms: RhythmSpans) -> list[Notice]:
    warnings = []
    if len(rhythms.ventricular_fibrillation_s):
        message = (
            "Ventricular fibrillation or flutter was found, first at "
            f"{rhythms.ventricular_fibrillation_s[0, 0]:.0f} s. No beats are given within it. "
            "A fast ventricular tachycardia can look the same. Check the trace at once."
        )
        warnings.append(Notice(code="ventricular_fibrillation", message=message))
    if len(rhythms.ventricular_tachycardia_s):
        inside = beats[holds(rhythms.ventricular_tachycardia_s, beats.times_s)]
        disputed_s = inside.times_s[np.isin(inside.labels, ["N", "S"])]
        if len(disputed_s) >= _MIN_DISPUTED_BEATS:
            message = (
                f"{len(disputed_s)} beats labelled N or S lie in a fast rhythm of wide complexes, "
                f"the first at {disputed_s[0]:.0f} s. That is ventricular tachycardia, or a "
                "bundle branch block at a fast rate: check the trace."
            )
            warnings.append(Notice(code="wide_complex_tachycardia", message=message))
    return warnings
