"""Find ventricular fibrillation, flutter and sustained tachycardia, even where no beat is found."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spikebeat.arrays import Doubles, Floats, Mask, kernel, median
from spikebeat.clinical.beat_features import BeatFeature, peak_to_peak
from spikebeat.clinical.findings import RhythmSpans
from spikebeat.clinical.spans import (
    NO_SPANS,
    covered_s,
    lengths_s,
    merge,
    spans_of,
    spans_of_beats,
    subtract,
)
from spikebeat.dsp.beats import CleanSignal
from spikebeat.dsp.faults import FaultCodes
from spikebeat.dsp.runs import find_runs, moving_mean, rolling_percentile
from spikebeat.models.rhythm import RhythmModel
from spikebeat.result import Beats, UnreadableSpan

RATE_HZ = 60  # fibrillation lies below 12 Hz, and a narrow QRS still looks narrow
_STILL_BEND_MV = 0.0005  # less than the noise of any electrode that touches skin
_STILL_SAMPLES = RATE_HZ // 4

_LIKELY = 0.3  # a span lasts while the network's probability stays above this
SURE = 0.98  # and must reach this
SUSPECT = 0.6  # this keeps an alarm going, and marks a wide-complex tachycardia
_FIBRILLATION = 0.4  # from this probability of the kind on, it is called fibrillation
_UNSURE = (0.25, 0.9)  # between these, the two kinds cannot be told apart
_MAX_GAP_S = 3.0
_MIN_SPAN_S = 3.0  # the beats' labels tell shorter runs better
_MIN_VF_S = 4.0
_MAX_VF_GAP_S = 10.0  # fibrillation does not stop and start again this soon
_SMOOTHING_S = 5
_FINE_MV = 0.08  # lower waves in every lead cannot be told from the noise of asystole
MIN_TACHYCARDIA_BPM = 90.0  # with fewer complexes than this, the rhythm is not organised

_STEADY_INTERVALS = 4
_STEADY_RATIO = 1.25  # of the longest interval to the shortest
_STEADY_LIKENESS = 0.9
_SLOW_BPM = 120.0  # below this, only the beats' labels can tell a ventricular rhythm

_MAX_UNREST = 0.3  # a missed beat gives about 1

_MIN_COMPLEX_MV = 0.3
_WIDE_BEATS = 9  # of which most must be fast and wide
_MAX_WIDE_SHARPNESS = 0.42  # a narrow QRS has about 0.8, and a left bundle branch block 0.25
_CROWDED_S = 0.3  # complexes that follow each other this fast overlap, and look sharper
_MAX_CROWDED_SHARPNESS = 0.55
_RESTING_S = 0.6
_MIN_SLOW_SHARE = 0.25  # fewer long intervals may be complexes that were missed
_WIDER = 0.7  # than the slow beats, as a ratio of sharpness


class SecondFeature(IntEnum):
    """What each second of the signal shows, whether or not it holds a beat."""

    VENTRICULAR = 0  # the probability of ventricular tachycardia, flutter or fibrillation
    FIBRILLATION = 1  # given that, the probability of flutter or fibrillation
    LOWEST_MV = 2  # peak to peak, in the quietest lead that is alive
    STILL_SHARE = 3  # of the second in which no lead moves at all
    TALLEST_MV = 4  # peak to peak, in the tallest lead


def measure_seconds(signal: CleanSignal, rhythm: RhythmModel) -> Floats:
    """One row for each second that has begun. A row depends on 8 s each side."""
    downsampled_mv = downsample(signal.signals_mv, round(signal.rate_hz))
    sound = sound_shares(signal.faults, round(signal.rate_hz))
    levelled = level(downsampled_mv, rhythm.inputs.level_floor_mv)
    (probabilities,) = rhythm.ventricular(levelled[None], sound[None])
    features = np.zeros((sound.shape[1], len(SecondFeature)), dtype=np.float32)
    features[:, :2] = probabilities[0].T
    _measure_quiet(downsampled_mv, sound, np.zeros(downsampled_mv.shape[1], np.bool_), features)
    return features


def may_be_ventricular(features: Floats, sure: float) -> bool:
    return bool(np.count_nonzero(features[:, SecondFeature.VENTRICULAR] >= sure))


def find_ventricular_rhythms(
    features: Floats,
    unreadable: Sequence[UnreadableSpan],
    times_s: Doubles,
    beat_features: Floats,
    duration_s: float,
    sure: float = SURE,
    start_s: float = 0,
) -> RhythmSpans:
    """Fibrillation or flutter, and tachycardia. The first row of `features` is at `start_s`."""
    rests_s = NO_SPANS
    if np.count_nonzero(is_rest := beat_features[1:, BeatFeature.UNREST] < _MAX_UNREST):
        gaps_s = np.column_stack([times_s[:-1], times_s[1:]])
        is_rest &= covered_s(spans_of(unreadable), gaps_s) == 0  # a lost signal is quiet too
        rests_s = times_s[find_runs(is_rest)]
    if not may_be_ventricular(features, sure):
        return RhythmSpans(rests_s=rests_s)
    probabilities = features[:, SecondFeature.VENTRICULAR]

    def where(seconds: Mask) -> Doubles:
        return (start_s + find_runs(seconds)).clip(0, duration_s).astype(np.float64)

    quiet = (
        rolling_percentile(features[:, SecondFeature.TALLEST_MV], _SMOOTHING_S // 2, 50) < _FINE_MV
    )
    # Fibrillation goes on under noise and clipping, but not through any of these.
    others_s = merge(
        spans_of(span for span in unreadable if span.reason in ("missing_samples", "flat_line")),
        where(quiet),
        _slow_steady_beats(times_s, beat_features),
    )
    spans_s = subtract(merge(where(probabilities >= _LIKELY), max_gap_s=_MAX_GAP_S), others_s)
    is_sure = covered_s(where(probabilities >= sure), spans_s) >= 1
    spans_s = spans_s[is_sure & (lengths_s(spans_s) >= min(_MIN_SPAN_S, duration_s))]

    weighted = [probabilities * features[:, SecondFeature.FIBRILLATION], probabilities + 1e-6]
    kinds = np.divide(*(moving_mean(each, _SMOOTHING_S, mirrors=False) for each in weighted))
    organised_s = subtract(spans_s, where(kinds >= _FIBRILLATION))
    counts = np.diff(np.searchsorted(times_s, organised_s))[:, 0]
    has_beats = 60 * counts >= MIN_TACHYCARDIA_BPM * lengths_s(organised_s)
    fibrillation_s = subtract(spans_s, organised_s[has_beats])
    fibrillation_s = fibrillation_s[lengths_s(fibrillation_s) >= min(_MIN_VF_S, duration_s)]
    fibrillation_s = subtract(merge(fibrillation_s, max_gap_s=_MAX_VF_GAP_S), others_s)
    fibrillation_s = fibrillation_s[covered_s(spans_s, fibrillation_s) > 0]
    return RhythmSpans(
        ventricular_fibrillation_s=fibrillation_s,
        ventricular_tachycardia_s=subtract(spans_s, fibrillation_s),
        tachycardia_or_fibrillation_s=subtract(
            merge(spans_s, fibrillation_s), where((kinds < _UNSURE[0]) | (kinds > _UNSURE[1]))
        ),
        rests_s=rests_s,
    )


def find_wide_tachycardia(
    features: Floats,
    beats: Beats,
    intervals_s: Doubles,
    beat_features: Floats,
    explained: Mask,
    duration_s: float,
) -> Doubles:
    """Fast wide complexes, and what the network leans towards without being sure.

    The `explained` beats are paced, or follow P waves of their own.
    """
    probabilities = features[:, SecondFeature.VENTRICULAR]
    tall = features[:, SecondFeature.TALLEST_MV] >= _MIN_COMPLEX_MV
    spans_s = merge(find_runs((probabilities >= SUSPECT) & tall), max_gap_s=1).clip(0, duration_s)
    # Without beats it is more often an artefact, unless it is most of what the recording shows.
    if len(spans_s := spans_s[lengths_s(spans_s) > duration_s / 2]):
        spans_s = subtract(spans_s, _slow_steady_beats(beats.times_s, beat_features))
    if np.count_nonzero(fast := intervals_s < 60 / _SLOW_BPM) > _STEADY_INTERVALS:
        sharpness = beat_features[:, BeatFeature.QRS_SHARPNESS]
        limits = np.where(intervals_s < _CROWDED_S, _MAX_CROWDED_SHARPNESS, _MAX_WIDE_SHARPNESS)
        # A bundle branch block that shows in the slow beats too explains the same width.
        if (slow := (intervals_s > _RESTING_S) & (beats.labels == "N")).mean() >= _MIN_SLOW_SHARE:
            limits = limits.clip(0, _WIDER * median(sharpness[slow]))
        suspect = probabilities.take(beats.times_s.astype(int), mode="clip") >= SUSPECT
        wide = fast, (sharpness < limits) | suspect, ~explained
        chosen = np.logical_and.reduce([moving_mean(each, _WIDE_BEATS) > 0.6 for each in wide])
        spans_s = merge(spans_s, spans_of_beats(chosen, beats.times_s, duration_s))
    return spans_s


def _slow_steady_beats(times_s: Doubles, beat_features: Floats) -> Doubles:
    """Complexes of one shape at a slow and steady rate are beats, however wide they are."""
    if len(times_s) <= _STEADY_INTERVALS:
        return NO_SPANS
    alike = beat_features[1:, BeatFeature.PARTNER_QRS_LIKENESS] >= _STEADY_LIKENESS
    intervals_s = np.where(alike, np.diff(times_s), np.nan)
    shifted_s = sliding_window_view(intervals_s, len(intervals_s) - _STEADY_INTERVALS + 1)
    steady = shifted_s.max(axis=0) <= _STEADY_RATIO * shifted_s.min(axis=0)
    slow = steady & (shifted_s.mean(axis=0) > 60 / _SLOW_BPM)
    return merge(times_s[find_runs(slow) + np.array([0, _STEADY_INTERVALS - 1])])


@kernel
def downsample(signals_mv: Floats, rate_hz: int) -> Floats:
    """Average down to `RATE_HZ`, and fill the last second with zeros."""
    leads, length = signals_mv.shape
    downsampled = np.empty((leads, -(-length // rate_hz) * RATE_HZ), dtype=np.float32)
    width = rate_hz // RATE_HZ
    for lead in range(leads):
        for index in range(length * RATE_HZ // rate_hz):
            first, total = np.uint64(index * rate_hz) // np.uint64(RATE_HZ), np.float32(0)
            for lag in range(np.uint64(width)):
                total += signals_mv[lead, first + lag]
            downsampled[lead, index] = total * np.float32(1 / width)
        for index in range(length * RATE_HZ // rate_hz, downsampled.shape[1]):
            downsampled[lead, index] = 0
    return downsampled


@kernel
def sound_shares(faults: FaultCodes, rate_hz: int) -> Floats:
    """(lead, second): the share without a fault."""
    shares = np.empty((len(faults), -(-faults.shape[1] // rate_hz)), dtype=np.float32)
    for lead in range(len(faults)):
        for second in range(shares.shape[1]):
            codes = faults[lead, second * rate_hz : (second + 1) * rate_hz]
            count = 0
            for index in range(len(codes)):
                count += codes[index] == 0
            shares[lead, second] = count / rate_hz
    return shares


@kernel
def level(downsampled_mv: Floats, floor_mv: float) -> Floats:
    """Scale each lead to an RMS of 1 over three seconds, so that gain does not matter."""
    leads, seconds = len(downsampled_mv), downsampled_mv.shape[1] // RATE_HZ
    levelled = np.empty_like(downsampled_mv)
    powers = np.empty(seconds, dtype=np.float32)
    gains = np.empty(seconds, dtype=np.float32)
    for lead in range(leads):
        for second in range(seconds):
            total = np.float32(0)
            for index in range(RATE_HZ):
                total += downsampled_mv[lead, second * RATE_HZ + index] ** 2
            powers[second] = np.sqrt(total / RATE_HZ)
        for second in range(seconds):
            near, total = powers[max(second - 1, 0) : second + 2], np.float32(0)
            for index in range(len(near)):
                total += near[index]
            gains[second] = 1 / ((total / len(near) + powers[second]) / 2 + floor_mv)
        for second in range(seconds):
            first = min(gains[max(second - 1, 0)], gains[second])
            last = min(gains[min(second + 1, seconds - 1)], gains[second])
            slope = (last - first) / np.float32(RATE_HZ)
            for index in range(RATE_HZ):
                at = second * RATE_HZ + index
                levelled[lead, at] = downsampled_mv[lead, at] * (first + slope * np.float32(index))
    return levelled


@kernel
def _measure_quiet(downsampled_mv: Floats, sound: Floats, moving: Mask, features: Floats) -> None:
    """Fill the columns from `LOWEST_MV` on."""
    for lead in range(len(sound)):
        values = downsampled_mv[lead]
        before, at, after, marks = values[:-2], values[1:-1], values[2:], moving[1:-1]
        for index in range(len(at)):
            marks[index] |= (
                abs(before[index] + after[index] - at[index] - at[index]) > _STILL_BEND_MV
            )
        for second in range(len(features)):
            piece, row = values[second * RATE_HZ : (second + 1) * RATE_HZ], features[second]
            height_mv = peak_to_peak(piece)
            row[4] = max(row[4], height_mv)
            if sound[lead, second] == 1 and (row[2] == 0 or height_mv < row[2]):
                row[2] = height_mv
    run = 0
    for index in range(len(moving)):
        run = 0 if moving[index] else run + 1
        if run >= _STILL_SAMPLES:
            features[index // RATE_HZ, 3] += (run if run == _STILL_SAMPLES else 1) / RATE_HZ
