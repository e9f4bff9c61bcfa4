"""Signs that a signal is not what the networks know: too fast a heart, mere noise, a jump."""

import math

import numpy as np

from spikebeat.arrays import Doubles, Floats, Indices, Mask, inner_kernel, kernel, median
from spikebeat.dsp.runs import drop_short_runs, find_peaks, find_runs, moving_mean
from spikebeat.recording import ReadableRecording

MAX_HEART_RATE_BPM = 310.0  # the detector's refractory time allows 300, as a human heart does
_MIN_INTERVAL_S = 0.065  # a mouse reaches 850 a minute; what is faster is hum
_EXCERPT_S = 3.0
_MAX_EXCERPTS = 5
_EXCERPT_SPACING_S = 10.0
_PROBED_LEADS = 2
_BASELINE_S = 0.2
_MAX_RESTING_SHARE = 0.2  # of the peaks' height; for the waves of flutter it is 0.7
_STEADY_TOLERANCE = 0.12
_MIN_STEADY_SHARE = 0.75
_MAX_HEIGHT_STEP = 0.25  # from one peak to the next, as a share of the tallest

_BEAT_REACH_S = 0.3
_MAX_HUM_UNEVENNESS = 1.5  # of the strongest quarter of a beat's window, to the weakest
_PROBED_BEATS = 48
_PLAIN_LIKENESS = 0.7  # chance gives about 0.1
_PLAIN_RATIO = 1.3  # of one interval to the next: a missed or a false beat gives more
_MAX_PLAIN_INTERVAL_S = 2.0
_MIN_PLAIN_BEATS = 3  # each between two others, so five in all

_LIFT_OFF_S = 0.1  # before the end, where a jump is too short to be seen for what it is
_MIN_JUMP_SHARE = 0.8  # of all movement around it


def excessive_rate_bpm(recording: ReadableRecording) -> float | None:
    """The rate of narrow, steady complexes that come faster than the detector can follow."""
    rate_hz = recording.sampling_rate_hz
    length = min(round(_EXCERPT_S * rate_hz), recording.sample_count)
    count = min(max(int(recording.duration_s // _EXCERPT_SPACING_S), 1), _MAX_EXCERPTS)
    rates_bpm = []
    for index in range(count):
        start = round((index + 0.5) / count * (recording.sample_count - length))
        leads_mv = recording.excerpt_mv(start, start + length)[:_PROBED_LEADS]
        if rate_bpm := next(filter(None, (_spike_rate_bpm(mv, rate_hz) for mv in leads_mv)), None):
            rates_bpm.append(rate_bpm)
        elif 2 * (index + 1 - len(rates_bpm)) >= count:  # it cannot be most of them any more
            return None
    return float(np.median(rates_bpm))


def _spike_rate_bpm(lead_mv: Floats, rate_hz: float) -> float | None:
    centred = lead_mv - moving_mean(lead_mv, round(_BASELINE_S * rate_hz)).astype(np.float32)
    ranked, outliers = np.sort(centred), len(centred) // 200
    if not math.isfinite(ranked[-1]):
        return None
    middle = ranked[len(ranked) // 2]
    # The tallest waves may be a few ectopic beats, which point the other way.
    upward = _peak_rate_bpm(centred - middle, ranked[-1 - outliers] - middle, rate_hz)
    return upward or _peak_rate_bpm(middle - centred, middle - ranked[outliers], rate_hz)


def _peak_rate_bpm(heights: Floats, tall: float, rate_hz: float) -> float | None:
    fewest = MAX_HEART_RATE_BPM / 60 * len(heights) / rate_hz - 1
    above = heights >= tall / 2
    if np.count_nonzero(above[1:] > above[:-1]) + 1 < fewest:  # as in nearly every ECG
        return None
    peaks = find_peaks(heights, tall / 2, distance=_MIN_INTERVAL_S * rate_hz)
    if len(peaks) < fewest:
        return None
    intervals_s = np.diff(peaks) / rate_hz
    usual_s = median(intervals_s)
    # An ectopic beat that is not among the peaks leaves an interval of two.
    errors_s = np.minimum(np.abs(intervals_s - usual_s), np.abs(intervals_s - 2 * usual_s))
    is_steady = errors_s <= _STEADY_TOLERANCE * usual_s
    is_narrow = median(np.abs(heights)) < _MAX_RESTING_SHARE * tall
    # Interference that is faster still would pass, if only every so many of its peaks counted.
    crossings = np.count_nonzero(np.diff(heights > 0.6 * tall)) / 2
    # In a human tachycardia, the T waves may lie halfway between the complexes.
    is_even = median(np.abs(np.diff(heights[peaks]))) < _MAX_HEIGHT_STEP * tall
    is_heart = is_narrow and is_even and is_steady.mean() >= _MIN_STEADY_SHARE
    is_heart = is_heart and crossings < 1.5 * len(peaks)
    return 60 / usual_s if is_heart and 60 / usual_s > MAX_HEART_RATE_BPM else None


def beat_likenesses(signals_mv: Floats, centres: Doubles, rate_hz: float) -> Floats:
    """(beat, lead) for some of the beats: how well the slopes match those of a beat that follows.

    It is near 1 in an ECG, near 0 in noise or hum, and NaN where a lead has a fault.
    """
    firsts = np.arange(0, len(centres) - 2, max(len(centres) // _PROBED_BEATS, 1))
    return _likenesses(signals_mv, centres, firsts, float(rate_hz))


def plain_beat_runs(signals_mv: Floats, centres: Doubles, rate_hz: float, noisy: Mask) -> Indices:
    """Where the samples are `noisy`, but complexes of one shape still come at a steady rate."""
    firsts = np.flatnonzero(noisy.take(centres[1:-1].astype(int), mode="clip"))
    intervals_s = np.diff(centres)[firsts[:, None] + np.arange(2)] / rate_hz
    plain = np.zeros(len(centres), dtype=np.bool_)
    plain[firsts + 1] = (
        (_likenesses(signals_mv, centres, firsts, float(rate_hz)) > _PLAIN_LIKENESS).any(axis=1)
        & (intervals_s.max(axis=1) < _PLAIN_RATIO * intervals_s.min(axis=1))
        & (intervals_s.max(axis=1) < _MAX_PLAIN_INTERVAL_S)
    )
    runs = drop_short_runs(find_runs(plain), _MIN_PLAIN_BEATS)
    edges = centres[runs - np.array([1, 0])] + np.array([-1, 1]) * _BEAT_REACH_S * rate_hz
    return np.asarray(edges, dtype=np.int64)


@kernel
def _likenesses(signals: Floats, centres: Doubles, firsts: Indices, rate_hz: float) -> Floats:
    """Of each beat to the next two, as in bigeminy only every other one is alike."""
    quarter, last = round(_BEAT_REACH_S * rate_hz) // 4 * 2, signals.shape[1] - 1
    likenesses = np.empty((len(firsts), len(signals)), dtype=np.float32)
    slopes = np.empty((3, 4 * quarter), dtype=np.float32)
    for row in range(len(firsts)):
        for lead in range(len(signals)):
            for beat in range(3):
                for step in range(4 * quarter):
                    at = round(centres[firsts[row] + beat]) - 2 * quarter + step
                    is_inside = 0 <= at < last
                    slopes[beat, step] = (
                        signals[lead, at + 1] - signals[lead, at] if is_inside else 0
                    )
            own, weakest, strongest = slopes[0], np.inf, 0.0
            for start in range(0, 4 * quarter, quarter):
                energy = _dot(own[start : start + quarter], own[start:])
                weakest, strongest = min(weakest, energy), max(strongest, energy)
            one = _dot(own, slopes[1]) / np.sqrt(_dot(own, own) * _dot(slopes[1], slopes[1]))
            two = _dot(own, slopes[2]) / np.sqrt(_dot(own, own) * _dot(slopes[2], slopes[2]))
            # Hum may keep step with a steady heart, but it never rests.
            is_hum = strongest < _MAX_HUM_UNEVENNESS * weakest
            likenesses[row, lead] = 0 if is_hum else np.maximum(one, two)
    return likenesses


@inner_kernel
def _dot(left: Floats, right: Floats) -> float:
    total = np.float32(0)
    for index in range(len(left)):
        total += left[index] * right[index]
    return float(total)


def is_lift_off(signals_mv: Floats, rate_hz: float, time_s: float) -> bool:
    """Whether the signal ends with a jump to another level, as when a hand leaves its electrode."""
    if signals_mv.shape[1] / rate_hz - time_s > _LIFT_OFF_S:
        return False
    tails_mv = signals_mv[:, max(round((time_s - _LIFT_OFF_S / 2) * rate_hz), 0) :]
    tail_mv = tails_mv[np.argmax(np.nan_to_num(np.ptp(tails_mv, axis=1)))]
    least_mv = _MIN_JUMP_SHARE * np.ptp(tail_mv)
    at = int(np.argmax(np.abs(np.diff(tail_mv)))) + 1
    shift_mv = np.median(tail_mv[at:]) - np.median(tail_mv[:at])
    return bool(min(abs(tail_mv[at] - tail_mv[at - 1]), abs(shift_mv)) >= least_mv)
