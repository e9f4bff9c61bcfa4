"""What comes before each beat, such as a P wave or a pacing spike, and how wide the beat is."""

from enum import IntEnum

import numpy as np

from spikebeat.arrays import Doubles, Floats, inner_kernel, kernel

# Steps of a beat's window, at 180 Hz with the QRS at step 56.
_P_FIRST, _P_POINTS = 3, 20  # in pairs of steps: 290 to 75 ms before the QRS
_LATE_POINTS = 13  # from 220 ms: at a fast rate the rest holds the last T wave
_QRS_FIRST, _QRS_POINTS = 38, 20  # in pairs of steps: 100 ms before to 120 ms after
_NEIGHBOURS = 6  # each side
_PARTNERS = 3  # each side: in bigeminy and trigeminy the like beat is not the next one

MIN_REST_S, _MAX_REST_S = 1.0, 10.0  # no more is read, so that chunk borders change nothing
_T_END_S, _QRS_REACH_S = 0.45, 0.15  # from the centre of a QRS

_MIN_SPIKE_RATE_HZ = 250  # a lower sampling rate blurs a pacing spike into the QRS
_SPIKE_LAGS_S = (0.32, 0.03)  # before the centre of the QRS: an atrial spike comes first
_QRS_END_S = 0.08
_MIN_SPIKE_RATIO = 4.0  # of its squared curvature to the largest within the QRS
_MAX_SPIKES_S = 0.04  # two spikes that a recorder has smeared. Noise lasts longer.
_RETURN_S = 0.008  # each side of a spike
_MAX_SHIFT_SHARE = 0.75  # of its height: the QRS may begin at once


class BeatFeature(IntEnum):
    """The columns. A likeness is a correlation, averaged over the leads."""

    P_LIKENESS = 0  # to the mean of the neighbours
    CLEAREST_P_LIKENESS = 1  # the same, in the lead where the neighbours agree best
    PARTNER_P_LIKENESS = 2  # to the most alike of the nearest beats
    LATE_P_LIKENESS = 3  # of the slopes just before the QRS, to the neighbours' mean
    LOG_P_SIZE = 4  # of what the neighbours share, relative to the QRS
    LOG_ACTIVITY = 5  # of all that comes before the QRS, relative to the QRS
    PARTNER_QRS_LIKENESS = 6
    QRS_SHARPNESS = 7  # low for a wide complex
    SPIKE_LAG_S = 8  # from `spike_lags_s`. The atrial network reads the columns before this one.
    UNREST = 9  # from `measure_unrest`


def measure_beats(
    windows_mv: Floats,
    lead_weights: Floats,
    lags_s: Floats | float = np.nan,
    unrest: Floats | float = np.nan,
) -> Floats:
    """One row for each of (beat, lead, step). A row depends on 6 beats each side."""
    p, late, qrs, sizes = _cut_waves(windows_mv)
    weights = lead_weights.astype(np.float32)
    p_likeness, agreement = _likeness_to_neighbours(p, weights)
    late_likeness, _ = _likeness_to_neighbours(late, weights)
    features = np.zeros((len(p), len(BeatFeature)), dtype=np.float32)
    features[:, 1] = p_likeness[np.arange(len(p)), agreement.argmax(axis=1)]
    features[:, 2] = _likeness_to_partner(p, weights)
    features[:, 6] = _likeness_to_partner(qrs, weights)
    _weigh_leads(p_likeness, agreement, late_likeness, qrs, sizes, weights, features)
    features[:, BeatFeature.SPIKE_LAG_S], features[:, BeatFeature.UNREST] = lags_s, unrest
    return features


@kernel
def measure_unrest(signals_mv: Floats, rate_hz: float, centres: Doubles) -> Floats:
    """How far the leads swing in a long interval, as a share of the next QRS. Else NaN."""
    unrest, near = np.empty(len(centres), dtype=np.float32), round(_QRS_REACH_S * rate_hz)
    for beat in range(len(centres)):
        at, unrest[beat] = int(centres[beat]), np.nan
        interval_s = (centres[beat] - centres[beat - 1]) / rate_hz if beat else 0.0
        first = at - int(min(interval_s - _T_END_S, _MAX_REST_S) * rate_hz)
        if interval_s >= MIN_REST_S and first >= 0 and at < signals_mv.shape[1]:
            between_mv, qrs_mv = 0.0, 1e-6
            for lead in range(len(signals_mv)):
                between_mv += peak_to_peak(signals_mv[lead, first : at - near])
                qrs_mv += peak_to_peak(signals_mv[lead, at - near : at + near])
            unrest[beat] = between_mv / qrs_mv
    return unrest


@inner_kernel
def peak_to_peak(values: Floats) -> float:
    low = high = values[0]
    for index in range(len(values)):
        low, high = min(low, values[index]), max(high, values[index])
    return float(high - low)


def spike_lags_s(signals_mv: Floats, rate_hz: float, times_s: Doubles) -> Floats:
    """How long before each beat a pacing spike shows in the unfiltered leads, or NaN."""
    lags_s = np.full(len(times_s), np.nan, dtype=np.float32)
    if rate_hz >= _MIN_SPIKE_RATE_HZ:
        bends = np.zeros(round((_SPIKE_LAGS_S[0] + _QRS_END_S) * rate_hz), dtype=np.float32)
        _find_spikes(np.ascontiguousarray(signals_mv), float(rate_hz), times_s, bends, lags_s)
    return lags_s


@kernel
def _find_spikes(
    signals: Floats, rate_hz: float, times_s: Doubles, bends: Floats, lags_s: Floats
) -> None:
    """A spike bends the trace far more sharply than heart muscle can, and only for a moment."""
    before = int((_SPIKE_LAGS_S[0] - _SPIKE_LAGS_S[1]) * rate_hz)
    for beat in range(len(times_s)):
        first = int((times_s[beat] - _SPIKE_LAGS_S[0]) * rate_hz)
        if first < 0 or first + len(bends) + 2 > signals.shape[1]:
            continue
        bends[:] = 0
        for lead in range(len(signals)):
            near = signals[lead, first:]
            for index in range(len(bends)):
                bend = near[index] - near[index + 1] + near[index + 2] - near[index + 1]
                bends[index] += 0 if np.isnan(bend) else bend * bend
        peak, highest, in_qrs, sharp_count = 0, bends[0], np.float32(0), 0
        for index, bend in enumerate(bends[:before]):
            peak, highest = (index, bend) if bend > highest else (peak, highest)
        for bend in bends[max(before, peak + 3) :]:
            in_qrs = max(in_qrs, bend)
        if highest <= _MIN_SPIKE_RATIO * in_qrs:
            continue
        for bend in bends:
            sharp_count += bend > highest / 10
        is_brief, at = sharp_count <= _MAX_SPIKES_S * rate_hz, first + peak + 1
        if is_brief and _returns(signals, at, round(_RETURN_S * rate_hz)):
            lags_s[beat] = times_s[beat] - at / rate_hz


@inner_kernel
def _returns(signals: Floats, at: int, reach: int) -> bool:
    """Whether the trace comes most of the way back. A step bends as sharply as a spike."""
    shift = swing = 0.0
    for lead in range(len(signals)):
        near = signals[lead, max(at - reach, 0) : at + reach + 1]
        if not np.isnan(near[-1] - near[0]):
            shift += abs(near[-1] - near[0])
            swing += peak_to_peak(near)
    return shift < _MAX_SHIFT_SHARE * swing


@kernel
def _cut_waves(windows: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """P stretch, its late slopes and QRS, each of length 1, and the sizes that they had."""
    beats, leads, _ = windows.shape
    p = np.empty((beats, leads, _P_POINTS), dtype=np.float32)
    late = np.empty((beats, leads, _LATE_POINTS), dtype=np.float32)
    qrs = np.empty((beats, leads, _QRS_POINTS), dtype=np.float32)
    sizes = np.empty((beats, leads, 2), dtype=np.float32)
    for beat in range(beats):
        for lead in range(leads):
            window = windows[beat, lead]
            for point in range(_P_POINTS):
                step = _P_FIRST + 2 * point
                p[beat, lead, point] = window[step] + window[step + 1]
            for point in range(_LATE_POINTS):
                end = _P_POINTS - _LATE_POINTS + point
                late[beat, lead, point] = p[beat, lead, end] - p[beat, lead, end - 2]
            for point in range(_QRS_POINTS):
                step = _QRS_FIRST + 2 * point
                qrs[beat, lead, point] = window[step] + window[step + 1]
            _standardise(late[beat, lead])
            sizes[beat, lead, 0] = _standardise(p[beat, lead])
            sizes[beat, lead, 1] = _standardise(qrs[beat, lead])
    return p, late, qrs, sizes


@inner_kernel
def _standardise(wave: Floats) -> float:
    """Take out the straight line that fits best, scale to length 1, and give the length before."""
    count = len(wave)
    middle = (count - 1) / 2
    mean = slope = energy = 0.0
    for point in range(count):
        mean += wave[point]
        slope += wave[point] * (point - middle)
    mean /= count
    slope /= count * (count * count - 1) / 12
    for point in range(count):
        wave[point] -= mean + slope * (point - middle)
        energy += wave[point] * wave[point]
    size: float = np.sqrt(energy) + 1e-6
    scale = np.float32(1 / size)
    for point in range(count):
        wave[point] *= scale
    return size


@kernel
def _weigh_leads(
    p_likeness: Floats,
    agreement: Floats,
    late_likeness: Floats,
    qrs: Floats,
    sizes: Floats,
    weights: Floats,
    features: Floats,
) -> None:
    beats, leads = weights.shape
    for beat in range(beats):
        shared = activity = 0.0
        for lead in range(leads):
            weight = weights[beat, lead]
            relative = min(sizes[beat, lead, 0] / sizes[beat, lead, 1], 2.0)
            shared += weight * relative * max(p_likeness[beat, lead], 0.0) * agreement[beat, lead]
            activity += weight * relative
            features[beat, 0] += weight * p_likeness[beat, lead]
            features[beat, 3] += weight * late_likeness[beat, lead]
            for point in range(1, _QRS_POINTS):
                step = qrs[beat, lead, point] - qrs[beat, lead, point - 1]
                features[beat, 7] += weight * step * step
        features[beat, 4] = np.log(shared + 0.005)
        features[beat, 5] = np.log(activity + 0.005)


@kernel
def _likeness_to_neighbours(waves: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each wave's correlation with its neighbours' mean, and that mean's length."""
    beats, leads, points = waves.shape
    likeness = np.empty((beats, leads), dtype=np.float32)
    agreement = np.empty((beats, leads), dtype=np.float32)
    total = np.empty(points, dtype=np.float32)
    for beat in range(beats):
        for lead in range(leads):
            total[:] = likeness[beat, lead] = agreement[beat, lead] = 0
            count = 0
            for other in range(max(beat - _NEIGHBOURS, 0), min(beat + _NEIGHBOURS + 1, beats)):
                if other != beat and weights[other, lead] > 0:
                    count += 1
                    for point in range(points):
                        total[point] += waves[other, lead, point]
            if count == 0 or weights[beat, lead] == 0:
                continue
            overlap = energy = np.float32(0)
            for point in range(points):
                overlap += total[point] * waves[beat, lead, point]
                energy += total[point] * total[point]
            likeness[beat, lead] = overlap / (np.sqrt(energy) + 1e-6)
            agreement[beat, lead] = np.sqrt(energy) / count
    return likeness, agreement


@kernel
def _likeness_to_partner(waves: Floats, weights: Floats) -> Floats:
    beats, leads, points = waves.shape
    best = np.empty(beats, dtype=np.float32)
    best[:] = 0
    for beat in range(beats):
        for other in range(beat + 1, min(beat + _PARTNERS + 1, beats)):
            likeness = np.float32(0)
            for lead in range(leads):
                overlap = np.float32(0)
                for point in range(points):
                    overlap += waves[beat, lead, point] * waves[other, lead, point]
                likeness += overlap * (weights[beat, lead] + weights[other, lead]) / 2
            best[beat], best[other] = max(best[beat], likeness), max(best[other], likeness)
    return best
