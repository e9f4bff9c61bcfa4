"""Heart rate variability, from the intervals between normal beats."""

import numpy as np

from spikebeat.arrays import Doubles, Mask, kernel
from spikebeat.clinical.spans import holds
from spikebeat.dsp.runs import nearest, rolling_percentile
from spikebeat.result import Beats
from spikebeat.result.summary import HeartRateVariability

_MIN_TOTAL_S = 60.0  # a dozen breaths
_MIN_NORMAL_SHARE = 0.5  # of the intervals outside those rhythms: fewer are no fair sample
_SINUS_INTERVALS_S = (0.25, 2.0)  # 240 to 30 a minute
# A missed beat doubles an interval and a false one splits it, which breathing never does.
_MAX_RATIO_TO_NEIGHBOURS = 1.5
_NEIGHBOURHOOD = 11  # intervals
_SAME_BEAT_S = 0.05  # a beat further from every centre was added by a reviewer
_NN50_S = 0.05 + 1e-6  # a step of exactly 50 ms does not count, however it was rounded

_SEGMENT_S = 300.0  # the usual length for short-term spectra
_MIN_SEGMENT_S = 120.0  # five of the slowest LF waves
# A bridged gap loses power. A long one loses all of it, which can be made up for. A short one loses
# an unknown part, so few are allowed. Both are shares of a segment, weighted by its window.
_LONG_GAP_S = 12.0  # half of the slowest LF wave
_MAX_LONG_GAPS = 0.2
_MAX_SHORT_GAPS = 0.07
_MAX_CURVED_STEP_S = 2.5  # across a longer gap a spline swings wide, so a line is drawn
_RESAMPLING_HZ = 2.0
_BATCH_SEGMENTS = 64
_MIN_SEGMENTS = 3  # for a deviation between them
_HISTOGRAM_BIN_S = 1 / 128  # the customary width, on which the index depends
_LF_HZ = (0.04, 0.15)
_HF_HZ = (0.15, 0.4)


def heart_rate_variability(
    beats: Beats, intervals_s: Doubles, excluded_s: Doubles, centres_s: Doubles | None
) -> HeartRateVariability | None:
    """`excluded_s` holds the rhythms that do not come from the sinus node."""
    if len(beats) == 0 or beats.times_s[-1] < _MIN_TOTAL_S:
        return None
    if centres_s is not None and len(centres_s):
        # Rounding to a sample adds 4 ms of RMSSD at 130 Hz, which is all that a weak heart has.
        shifts_s = centres_s[nearest(centres_s, beats.times_s)] - beats.times_s
        shifts_s[np.abs(shifts_s) > _SAME_BEAT_S] = 0
        intervals_s = intervals_s + np.diff(shifts_s, prepend=0)
    candidates = ~np.isnan(intervals_s) & ~holds(excluded_s, beats.times_s)
    normal = normal_to_normal(beats, intervals_s, excluded_s)
    nn_s = intervals_s[normal]
    steps_s = np.diff(intervals_s)[normal[1:] & normal[:-1]]
    is_fair = len(nn_s) >= _MIN_NORMAL_SHARE * candidates.sum() and len(steps_s) > 0
    if nn_s.sum() < _MIN_TOTAL_S or not is_fair:
        return None
    powers = _band_powers_ms2(beats.times_s[normal], nn_s)
    return HeartRateVariability(
        interval_count=len(nn_s),
        mean_nn_ms=round(1000 * float(nn_s.mean()), 1),
        sdnn_ms=round(1000 * float(nn_s.std(ddof=1)), 1),
        rmssd_ms=round(1000 * float(np.sqrt(np.mean(steps_s**2))), 1),
        pnn50_percent=round(100 * float(np.mean(np.abs(steps_s) > _NN50_S)), 2),
        lf_ms2=round(powers[0], 1) if powers else None,
        hf_ms2=round(powers[1], 1) if powers else None,
        lf_hf_ratio=round(powers[0] / powers[1], 3) if powers and round(powers[1], 1) else None,
        sdann_ms=_sdann_ms(beats.times_s[normal], nn_s),
        triangular_index=_triangular_index(nn_s),
    )


def _sdann_ms(times_s: Doubles, nn_s: Doubles) -> float | None:
    segments = (times_s // _SEGMENT_S).astype(int)
    totals_s, counts = np.bincount(segments, nn_s), np.bincount(segments)
    covered = totals_s >= _SEGMENT_S / 2
    means_s = totals_s[covered] / counts[covered]
    return round(1000 * float(means_s.std(ddof=1)), 1) if len(means_s) >= _MIN_SEGMENTS else None


def _triangular_index(nn_s: Doubles) -> float | None:
    if nn_s.sum() < _SEGMENT_S:
        return None
    # Centred, or every interval of a recording at 128 Hz would lie on an edge.
    fullest = np.bincount(np.rint(nn_s / _HISTOGRAM_BIN_S).astype(int)).max()
    return round(len(nn_s) / int(fullest), 1)


def normal_to_normal(beats: Beats, intervals_s: Doubles, excluded_s: Doubles) -> Mask:
    """The beats that end a plausible interval between two N beats, outside `excluded_s`."""
    low_s, high_s = _SINUS_INTERVALS_S
    is_normal: Mask = (beats.labels == "N") & ~holds(excluded_s, beats.times_s)
    normal = is_normal & (intervals_s >= low_s) & (intervals_s <= high_s)
    normal[1:] &= is_normal[:-1]
    nn_s = intervals_s[normal]
    if len(nn_s) < _NEIGHBOURHOOD or nn_s.max() < _MAX_RATIO_TO_NEIGHBOURS * nn_s.min():
        return normal
    reach = _NEIGHBOURHOOD // 2  # the first and the last interval must not count twice
    ratios = nn_s / rolling_percentile(np.pad(nn_s, reach, "reflect"), reach, 50)[reach:-reach]
    normal[normal] = (ratios < _MAX_RATIO_TO_NEIGHBOURS) & (ratios > 1 / _MAX_RATIO_TO_NEIGHBOURS)
    return normal


def _band_powers_ms2(times_s: Doubles, nn_s: Doubles) -> tuple[float, float] | None:
    """LF and HF by Welch's method, from the half-overlapping segments that have few gaps."""
    total_s = times_s[-1] - times_s[0]
    if total_s < _MIN_SEGMENT_S:
        return None
    count = max(round(total_s / _SEGMENT_S), 1)
    starts_s = np.linspace(times_s[0], times_s[-1], 2 * count + 1)[:-2]
    window = np.hanning(int(total_s / count * _RESAMPLING_HZ))
    weights, bends = window**2 / (window**2).sum(), _spline_bends(times_s, nn_s)
    power, segments = np.zeros(len(window) // 2 + 1), 0.0
    for first in range(0, len(starts_s), _BATCH_SEGMENTS):
        batch_s = starts_s[first : first + _BATCH_SEGMENTS]
        near = slice(max(times_s.searchsorted(batch_s[0]) - 1, 0), None)
        series_s, in_long, in_short = _resample(
            times_s[near], nn_s[near], bends[near], batch_s, len(window)
        )
        long = in_long @ weights
        usable = (long <= _MAX_LONG_GAPS) & (in_short @ weights <= _MAX_SHORT_GAPS)
        series_ms = 1000 * series_s[usable]
        series_ms -= series_ms.mean(axis=1, keepdims=True)
        power += (np.abs(np.fft.rfft(series_ms * window)) ** 2).sum(axis=0)
        segments += (1 - long[usable]).sum()
    if segments == 0:
        return None
    power *= 2 / (segments * len(window) * (window**2).sum())
    hz = np.fft.rfftfreq(len(window), 1 / _RESAMPLING_HZ)
    lf, hf = (float(power[(hz >= low) & (hz < high)].sum()) for low, high in (_LF_HZ, _HF_HZ))
    return lf, hf


@kernel
def _spline_bends(times_s: Doubles, values: Doubles) -> Doubles:
    """The second derivatives of the natural cubic spline through these points."""
    bends, ratios = np.empty(len(values)), np.empty(len(values))
    bends[0] = bends[-1] = ratios[0] = 0
    for at in range(1, len(values) - 1):
        before_s, after_s = times_s[at] - times_s[at - 1], times_s[at + 1] - times_s[at]
        turn = (values[at + 1] - values[at]) / after_s - (values[at] - values[at - 1]) / before_s
        pivot = 2 * (before_s + after_s) - before_s * ratios[at - 1]
        ratios[at], bends[at] = after_s / pivot, (6 * turn - before_s * bends[at - 1]) / pivot
    for at in range(len(values) - 2, 0, -1):
        bends[at] -= ratios[at] * bends[at + 1]
    return bends


@kernel
def _resample(
    times_s: Doubles, nn_s: Doubles, bends: Doubles, starts_s: Doubles, length: int
) -> Doubles:
    """(3, segment, point): the interval, and how far it lies in a long gap, or in a short one."""
    result, at = np.empty((3, len(starts_s), length)), 1
    for segment, start_s in enumerate(starts_s):
        for point in range(length):
            time_s = start_s + point / _RESAMPLING_HZ
            while at > 1 and times_s[at - 1] >= time_s:
                at -= 1
            while at < len(times_s) - 1 and times_s[at] < time_s:
                at += 1
            step_s = times_s[at] - times_s[at - 1]
            gone = (time_s - times_s[at - 1]) / step_s
            bend = (1 + gone) * bends[at] + (2 - gone) * bends[at - 1]
            sag = gone * (1 - gone) * bend * step_s**2 / 6 if step_s <= _MAX_CURVED_STEP_S else 0
            result[0, segment, point] = nn_s[at - 1] + gone * (nn_s[at] - nn_s[at - 1]) - sag
            result[1, segment, point] = step_s > _LONG_GAP_S
            result[2, segment, point] = 0 if step_s > _LONG_GAP_S else 1 - nn_s[at] / step_s
    return result
