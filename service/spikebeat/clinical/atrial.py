"""Find atrial rhythms, AV block and pacing, and tell where the rhythm is seen to be sinus."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from spikebeat.arrays import Doubles, Floats, Mask
from spikebeat.clinical.beat_features import BeatFeature
from spikebeat.clinical.findings import RhythmSpans
from spikebeat.clinical.spans import NO_SPANS, covered_s, lengths_s, merge, subtract
from spikebeat.clinical.summary import SHORT_RECORDING_S
from spikebeat.dsp.atria import AtrialFeature
from spikebeat.dsp.runs import drop_short_runs, find_runs, mask_runs, moving_mean
from spikebeat.models.rhythm import RhythmInputs, RhythmModel
from spikebeat.result import LABELS, Beats

BLOCK_BEATS = 4  # the network reads its context in blocks of this many beats
TIMING_FEATURES = 8  # these of its inputs come first, and need no signal
SHAPE_FEATURES = slice(TIMING_FEATURES + 2, TIMING_FEATURES + 2 + BeatFeature.SPIKE_LAG_S)

_BATCH_BEATS = 4096
_CONTEXT_BEATS = 96  # covers the network's reach, so batch borders change nothing
_MAX_SCALED = 3.0  # a missed P wave makes wild ratios
_MIN_PROBABILITY = 0.002
_MAX_INTERVAL_S = 3.0
_JUST_AFTER_S = 0.001  # a beat, which still belongs to the rhythm before
_CONVERSION_PAUSE_S = 2.0
_LATE_BEATS = 6  # by which the network may miss the end of an arrhythmia
_FAST_S = 0.5  # an interval of 120 a minute
_MIN_BLOCKED_SHARE = 0.05  # of a block's time in which P waves must be seen without a beat
_KIND_BEATS = 21  # one rhythm does not give way to another faster than this
_PR_TOLERANCE_S = 0.025  # between neighbours in sinus rhythm, with the detector's own error
_MIN_P_LIKENESS = 0.7  # of the wave before a QRS to those before its neighbours
_MIN_SINUS_PROBABILITY = 0.8  # that it is none of the arrhythmias
_MAX_PACED_PROBABILITY = 0.2  # on average. A pacemaker that follows the P waves mimics sinus.
_SPIKE_TOLERANCE_S = 0.012  # a pacemaker keeps its distance to the QRS, and interference does not
_MAX_VENTRICULAR_LAG_S = 0.15  # an earlier spike paces the atria
_MIN_PACED_S = 0.4  # a faster run must not pass for paced, whatever comes before its beats
_SPIKE_WEIGHT = 0.9  # against the beat model, which sees the signal without its spikes
_Q = LABELS.index("Q")


class AtrialClass(IntEnum):
    """What the network tells apart, for the time before each beat."""

    OTHER = 0
    FIBRILLATION = 1
    FLUTTER = 2
    TACHYCARDIA = 3
    SECOND_DEGREE = 4
    THIRD_DEGREE = 5


@dataclass(frozen=True)
class _Rule:
    """A span lasts while the probability stays above the first level, and must reach the second."""

    short_levels: tuple[float, float]
    long_levels: tuple[float, float]  # a long recording has many more chances to be wrong
    max_gap_s: float
    min_intervals: int


# A burst of noise or a few regular beats do not end it, and under 5 intervals are not irregular.
_FIBRILLATION = _Rule((0.4, 0.7), (0.45, 0.9), 10.0, 5)
_TACHYCARDIA = _Rule((0.4, 0.6), (0.5, 0.9), 1.0, 8)
_BLOCK = _Rule((0.4, 0.65), (0.5, 0.95), 6.0, 1)
_LEAST_SURE = min(rule.short_levels[1] for rule in (_FIBRILLATION, _TACHYCARDIA, _BLOCK))


def atrial_probabilities(
    rhythm: RhythmModel,
    intervals_s: Doubles,
    probabilities: Floats | None = None,
    beat_features: Floats | None = None,
    atria: Floats | None = None,
) -> Floats:
    """(beat, `AtrialClass`)."""
    result = np.zeros((len(intervals_s), len(AtrialClass)), dtype=np.float32)
    for start in range(0, len(result), _BATCH_BEATS):
        first = max(start - _CONTEXT_BEATS, 0)
        near = slice(first, start + _BATCH_BEATS + _CONTEXT_BEATS)
        rows = (
            None if each is None else each[near] for each in (probabilities, beat_features, atria)
        )
        (given,) = rhythm.atrial(atrial_inputs(rhythm.inputs, intervals_s[near], *rows)[None])[0]
        own = result[start : start + _BATCH_BEATS]
        if given.ndim == 1:  # format version 1 knows fibrillation alone, block by block
            own, given = own[:, AtrialClass.FIBRILLATION], np.repeat(given, BLOCK_BEATS)
        own[:] = given.T[start - first :][: len(own)]
    return result


def atrial_inputs(
    inputs: RhythmInputs,
    intervals_s: Doubles,
    probabilities: Floats | None = None,
    beat_features: Floats | None = None,
    atria: Floats | None = None,
) -> Floats:
    """(feature, beat), filled with zeros to whole blocks. Training may give intervals alone.

    For each beat it holds the timing, the shape and the P waves before it. The probability of S
    is left out, because the beat model is surer of it on training records than on a new patient.
    """
    count = len(intervals_s)
    padded = np.zeros((inputs.beat_features, -(-count // BLOCK_BEATS) * BLOCK_BEATS), np.float32)
    features = padded[:, :count]
    logs = np.log(intervals_s.clip(*inputs.interval_range_s), dtype=np.float32)
    features[0] = 1
    features[1] = ~np.isnan(logs)
    features[2] = inputs.log_interval_scale * (logs - inputs.log_interval_centre)
    steps = _change(logs)
    features[3] = inputs.log_step_scale * steps
    # Sinus rhythm repeats an interval closely, and so do ectopic beats two or three beats on.
    features[4:8] = _nearness([steps, _change(logs, 2), _change(logs, 3), _change(steps)], inputs)
    if probabilities is not None and beat_features is not None:
        features[TIMING_FEATURES] = 1
        ventricular = probabilities[:, LABELS.index("V")] + probabilities[:, LABELS.index("F")]
        features[TIMING_FEATURES + 1] = inputs.ventricular_scale * ventricular
        centres, scales = np.array([inputs.feature_centres, inputs.feature_scales], np.float32)
        features[SHAPE_FEATURES] = ((beat_features[:, : len(centres)] - centres) * scales).T
    if atria is not None and inputs.p_wave_scales:
        scaled = _of_p_waves(atria.T, logs, inputs) * np.array(inputs.p_wave_scales)[:, None]
        features[SHAPE_FEATURES.stop :] = scaled.clip(-_MAX_SCALED, _MAX_SCALED)
    np.copyto(padded, 0, where=np.isnan(padded))
    return padded


def _of_p_waves(atria: Floats, log_intervals: Floats, inputs: RhythmInputs) -> Floats:
    pr_s, log_pp = atria[AtrialFeature.PR_S], np.log(atria[AtrialFeature.PP_S])
    pr_step_s, pp_step = _change(pr_s), log_pp - np.log(atria[AtrialFeature.EARLIER_PP_S])
    near_pr, near_older_pr, near_pp = _nearness([pr_step_s, _change(pr_s, 2), pp_step], inputs)
    waves = atria[AtrialFeature.FIBRILLATION :]
    return np.array(
        [
            atria[AtrialFeature.P_WAVES] - 1,
            atria[AtrialFeature.LAST_P] - 0.5,
            atria[AtrialFeature.EARLIER_P],
            np.log(pr_s / inputs.usual_pr_s),
            # A conducted P wave keeps its distance, or repeats it two beats on.
            pr_step_s,
            near_pr,
            near_older_pr,
            log_pp - log_intervals,
            # A blocked P wave comes on time, and an ectopic one early.
            pp_step,
            near_pp,
            *np.log((waves + _MIN_PROBABILITY) / (1 + _MIN_PROBABILITY - waves)),
        ]
    )


def _change(values: Floats, lag: int = 1) -> Floats:
    changes = np.empty_like(values)
    changes[:lag], changes[lag:] = np.nan, values[lag:] - values[:-lag]
    return changes


def _nearness(differences: list[Floats], inputs: RhythmInputs) -> Floats:
    return np.asarray(-inputs.nearness_centre - np.log(np.abs(differences) + inputs.nearness_floor))


def find_atrial_rhythms(
    probabilities: Floats,
    labelled: Beats,
    intervals_s: Doubles,
    duration_s: float,
    atria: Floats | None,
) -> RhythmSpans:
    """Spans of any length, from the result of `atrial_probabilities`."""
    fast = (labelled.labels == "S") & (intervals_s < _FAST_S) & (atria is not None)
    has_run = np.count_nonzero(fast) >= _TACHYCARDIA.min_intervals
    if not (has_run or (probabilities[:, 1:].sum(axis=1) >= _LEAST_SURE).any()):
        return RhythmSpans()
    beats = _Intervals(labelled.times_s, intervals_s, duration_s)
    _, fibrillation, flutter, tachycardia, second, third = probabilities.T
    # A regular tachycardia may be either, and must not go unnamed for that.
    either, flutters = flutter + tachycardia, beats.leads(flutter, tachycardia)
    flutter, tachycardia = either * flutters, either * ~flutters
    if has_run:  # the beat model has seen it start, however long ago
        runs = drop_short_runs(find_runs(fast), _TACHYCARDIA.min_intervals)
        tachycardia[mask_runs(runs, len(fast))] = 1
    fibrillation_s, flutter_s = beats.divide(
        beats.end_at_pauses(beats.find(fibrillation + flutter, _FIBRILLATION)),
        fibrillation,
        flutter,
    )
    block_s = beats.find(second + third, _BLOCK)
    # Timing alone does not prove a block.
    if atria is not None and len(block_s):
        blocked_s = beats.spans_of(atria[:, AtrialFeature.EARLIER_P] > 0.5)
        block_s = block_s[covered_s(blocked_s, block_s) > _MIN_BLOCKED_SHARE * lengths_s(block_s)]
    second_s, third_s = beats.divide(block_s, second, third)
    return RhythmSpans(
        atrial_fibrillation_s=fibrillation_s,
        atrial_flutter_s=flutter_s,
        supraventricular_tachycardia_s=beats.find(tachycardia, _TACHYCARDIA),
        av_block_second_degree_s=second_s,
        av_block_third_degree_s=third_s,
    )


def sinus_evidence(
    probabilities: Floats,
    beats: Beats,
    intervals_s: Doubles,
    features: Floats,
    atria: Floats | None,
) -> tuple[Mask, Mask]:
    """For each beat: whether P waves around it keep step with the QRS, and whether that is sinus.

    Only N beats are judged. The others take the verdict of their neighbours.
    """
    is_normal = beats.labels == "N"
    (normal,) = is_normal.nonzero()
    if atria is None or len(normal) == 0:
        return np.zeros(len(beats), np.bool_), np.zeros(len(beats), np.bool_)
    steady = _least_steps(atria[:, AtrialFeature.PR_S][normal]) < _PR_TOLERANCE_S
    # A P wave too small for the detector still shows as the same wave before each QRS. At a fast
    # rate that wave would be the last T wave.
    is_alike = features[:, BeatFeature.LATE_P_LIKENESS] > _MIN_P_LIKENESS
    steady |= (is_alike & (intervals_s > _FAST_S))[normal]
    # A second P wave means block, unless it fell into the pause after an ectopic beat.
    is_blocked = (atria[1:, AtrialFeature.EARLIER_P] >= 0.5) & is_normal[:-1]
    steady[1:] &= ~is_blocked[normal[1:] - 1]
    has_p_waves = moving_mean(steady, _KIND_BEATS) > 0.5
    other = moving_mean(probabilities[:, AtrialClass.OTHER][normal], _KIND_BEATS)
    paced = moving_mean(beats.probabilities[:, _Q][normal], _KIND_BEATS)
    is_sinus = has_p_waves & (other > _MIN_SINUS_PROBABILITY) & (paced < _MAX_PACED_PROBABILITY)
    rows = is_normal.cumsum() - is_normal
    return has_p_waves.take(rows, mode="clip"), is_sinus.take(rows, mode="clip")


def find_pacing(beats: Beats, lags_s: Floats) -> tuple[Beats, Mask]:
    """The beats with Q for those that a pacing spike sets off, and all that follow a spike."""
    if np.count_nonzero(~np.isnan(lags_s)) < 3:
        return beats, np.zeros(len(beats), np.bool_)
    lags_s = np.where(np.diff(beats.times_s, prepend=-np.inf) < _MIN_PACED_S, np.nan, lags_s)
    steady = _least_steps(lags_s) < _SPIKE_TOLERANCE_S
    paced = ~np.isnan(lags_s) & (moving_mean(steady, 9) > 0.5)
    chosen = paced & ((lags_s < _MAX_VENTRICULAR_LAG_S) | (beats.labels == "V"))
    probabilities = beats.probabilities.copy()
    probabilities[chosen] *= 1 - _SPIKE_WEIGHT
    probabilities[chosen, _Q] += _SPIKE_WEIGHT
    relabelled = beats.relabelled(np.where(chosen, "Q", beats.labels))
    return replace(relabelled, probabilities=probabilities.clip(0, 1)), paced


def _least_steps(values: Floats) -> Floats:
    """How far each value lies from the nearer of its two neighbours."""
    steps = np.abs(_change(values))
    steps[:-1] = np.fmin(steps[:-1], steps[1:])
    return steps


@dataclass(frozen=True)
class _Intervals:
    """A beat stands for the interval before it, and the first and last reach the ends."""

    times_s: Doubles
    intervals_s: Doubles
    duration_s: float

    def find(self, probabilities: Floats, rule: _Rule) -> Doubles:
        likely, sure = (
            rule.short_levels if self.duration_s <= SHORT_RECORDING_S else rule.long_levels
        )
        if not np.count_nonzero(probabilities >= sure):
            return NO_SPANS
        spans = merge(self.spans_of(probabilities >= likely), max_gap_s=rule.max_gap_s)
        firsts, stops = self.times_s[~np.isnan(self.intervals_s)].searchsorted(spans.T)
        keep = covered_s(self.spans_of(probabilities >= sure), spans) > 0
        keep &= (stops - firsts >= rule.min_intervals) & (lengths_s(spans) > 0)
        return spans[keep]

    def end_at_pauses(self, spans_s: Doubles) -> Doubles:
        """The network sees the end of an arrhythmia some beats late. A pause shows when it was."""
        for row, stop in enumerate(self.times_s.searchsorted(spans_s[:, 1], "right").tolist()):
            first = max(stop - _LATE_BEATS, self.times_s.searchsorted(spans_s[row, 0]) + 1)
            last_s = self.intervals_s[first : stop + 1]  # with NaN where it ends unseen
            if first < stop < len(self.times_s) and last_s.max() >= _CONVERSION_PAUSE_S:
                spans_s[row, 1] = self.times_s[first + last_s.argmax() - 1]
        return spans_s

    def leads(self, one: Floats, other: Floats) -> Mask:
        """Where the one is the more likely. A short recording gets a single name."""
        reach = 2 * len(one) + 1 if self.duration_s <= SHORT_RECORDING_S else _KIND_BEATS
        return moving_mean(one - other, reach, mirrors=False) > 0

    def divide(self, spans_s: Doubles, one: Floats, other: Floats) -> tuple[Doubles, Doubles]:
        if len(spans_s) == 0 or not other.any():
            return spans_s, spans_s[:0]
        edges_s = np.concatenate([[0], self.times_s[:-1], [self.duration_s]])
        ones_s = merge(subtract(spans_s, edges_s[find_runs(self.leads(other, one))]))
        return ones_s, merge(subtract(spans_s, ones_s))

    def spans_of(self, chosen: Mask) -> Doubles:
        starts_s, ends_s = self.times_s - _MAX_INTERVAL_S / 2, self.times_s.copy()
        np.copyto(starts_s[1:], ends_s[:-1] + _JUST_AFTER_S, where=~np.isnan(self.intervals_s[1:]))
        if self.duration_s - ends_s[-1] < _MAX_INTERVAL_S:
            ends_s[-1] = self.duration_s
        return merge(
            np.array([np.maximum(starts_s, 0), ends_s]).T[chosen], max_gap_s=2 * _JUST_AFTER_S
        )
