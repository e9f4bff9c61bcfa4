"""The kernels that find the dominant beat of some minutes, and each beat's difference from it."""

import math

import numpy as np

from spikebeat.arrays import Doubles, Floats, inner_kernel, kernel
from spikebeat.dsp.runs import medians, slide

# Trained models depend on these, though their manifests do not hold them.
PREMATURITY_BEATS = 7  # a beat's interval is set against the mean of this many, around it
_LONGEST_INTERVAL_S = 2.0  # a pause says no more of the rhythm than a slow beat
_SHORTEST_INTERVAL_S = 0.3  # a beat without an interval weighs as one at 200 bpm
_MIN_MEAN_INTERVAL_S = 0.1  # for a beat among neighbours without intervals
_PREMATURITY_SOFTNESS = 0.04  # of the ratio, around `early_ratio`: sinus rhythm varies as much
_PREMATURE_WEIGHT = 0.02  # where all beats are early, they still make a dominant beat
_MIN_SLOPE_ENERGY = 1e-3  # leaves a flat complex some weight
_MIN_SIZE_MV = 1e-6  # keeps a flat lead from a division by zero
_OPPOSITE_PEAK_WEIGHT = 0.6  # of a deflection against the dominant beat's direction
_CLEAR_WEIGHT = 0.3  # of an equal share
_PEAK_MARGIN_STEPS = 3  # a maximum at the edge of the QRS window is a slope, and no peak

_Steps = tuple[int, int]  # the start and stop of the QRS in a window


@kernel
def weigh_beats(
    windows: Floats,
    lead_weights: Floats,
    intervals_s: Doubles,
    qrs: _Steps,
    early_ratio: float,
    narrowness_power: float,
) -> tuple[Floats, Floats, Floats, Doubles]:
    """Each QRS without its mean and of size 1, the same times its lead's weight, and the sizes.

    Last comes each beat's weight, which is high for a narrow beat that is not premature.
    """
    count, leads, steps = len(windows), windows.shape[1], qrs[1] - qrs[0]
    complexes = np.empty((count, leads * steps), np.float32)
    weighted, sizes = np.empty(complexes.shape, np.float32), np.empty((count, leads), np.float32)
    weights = _prematurity_weights(intervals_s, early_ratio)
    for beat in range(count):
        narrowness = _MIN_SLOPE_ENERGY
        for lead in range(leads):
            own = windows[beat, lead, qrs[0] :]
            mean = energy = slopes = np.float32(0)
            for step in range(steps):
                mean += own[step]
            mean /= np.float32(steps)
            for step in range(steps):
                energy += (own[step] - mean) ** 2
            for step in range(steps - 1):
                slopes += (own[step + 1] - own[step]) ** 2
            sizes[beat, lead] = np.sqrt(energy) + _MIN_SIZE_MV
            gain, share = np.float32(1 / sizes[beat, lead]), lead_weights[beat, lead]
            narrowness += share * slopes * gain * gain
            plain, scaled = complexes[beat, lead * steps :], weighted[beat, lead * steps :]
            for step in range(steps):
                plain[step] = value = (own[step] - mean) * gain
                scaled[step] = value * share
        weights[beat] *= narrowness ** (narrowness_power / 2)
    return complexes, weighted, sizes, weights


@inner_kernel
def _prematurity_weights(intervals_s: Doubles, early_ratio: float) -> Doubles:
    """Near 1 for a beat that follows a full interval, near 0 for an early one or one of a run."""
    known_s, weights = np.empty(len(intervals_s)), np.empty(len(intervals_s))
    for beat, interval_s in enumerate(intervals_s):
        weights[beat] = not np.isnan(interval_s)
        known_s[beat] = min(interval_s, _LONGEST_INTERVAL_S) if weights[beat] else 0
    totals_s = slide(known_s, PREMATURITY_BEATS, False)
    shares = slide(weights, PREMATURITY_BEATS, False)
    for beat, own_s in enumerate(known_s):
        mean_s = totals_s[beat] / max(shares[beat], 1 / PREMATURITY_BEATS)
        ratio = own_s / max(mean_s, _MIN_MEAN_INTERVAL_S)
        on_time = 1 / (1 + math.exp((early_ratio - ratio) / _PREMATURITY_SOFTNESS))
        weights[beat] = (_PREMATURE_WEIGHT + on_time) * max(own_s, _SHORTEST_INTERVAL_S) ** 2
    return weights


@kernel
def draw_candidates(
    complexes: Floats,
    weights: Doubles,
    times_s: Doubles,
    middle_s: float,
    block_s: float,
    count: int,
) -> tuple[Floats, Floats]:
    """The weights, lowered with the distance in time, and complexes drawn evenly by them."""
    lowered, total = np.empty(len(weights), np.float32), 0.0
    for beat in range(len(weights)):
        weight = weights[beat] / (1 + ((times_s[beat] - middle_s) / (2 * block_s)) ** 2)
        lowered[beat], total = weight, total + weight
    candidates, beat, passed = np.empty((count, complexes.shape[1]), np.float32), 0, 0.0
    for index in range(count):
        while passed + lowered[beat] < (index + 0.5) / count * total:
            beat, passed = beat + 1, passed + lowered[beat]
        for step in range(complexes.shape[1]):
            candidates[index, step] = complexes[beat, step]
    return lowered, candidates


@inner_kernel
def _family(correlations: Floats, weights: Floats, family_distance: float) -> Floats:
    """Weigh each beat by its likeness to the candidate whose shape has the most weight."""
    one, scale = np.float32(1), np.float32(2 / family_distance)
    best, most = 0, np.float32(0)
    for candidate in range(len(correlations)):
        family, total = correlations[candidate], np.float32(0)
        for beat in range(len(weights)):
            distance = (one - family[beat]) * scale
            spread = one + distance * distance
            family[beat] = weights[beat] / (spread * spread)
            total += family[beat]
        if total > most:
            best, most = candidate, total
    return correlations[best]  # type: ignore[no-any-return]


@kernel
def compare_block(
    near: tuple[Floats, Floats, Floats, Doubles],
    correlations: Floats,
    weights: Floats,
    start: int,
    qrs: _Steps,
    limits: tuple[float, int, float],
    shapes: tuple[Floats, Floats],
) -> float:
    """Fill the `shapes` of the beats from `start` on, and give the dominant beats' interval.

    The dominant beat is the mean of its family, with a QRS that is 1 high and upright in each lead.
    """
    (windows, sizes, lead_weights, log_intervals), (beats, differences) = near, shapes
    (qrs_start, qrs_stop), (family_distance, size_beats, min_relative_height) = qrs, limits
    _, leads, steps = windows.shape
    family, shares = (
        _family(correlations, weights, family_distance),
        np.empty(sizes.shape, np.float32),
    )
    timed = moment = 0.0
    for beat in range(len(family)):
        if not math.isnan(log_intervals[beat]):
            timed, moment = timed + family[beat], moment + family[beat] * log_intervals[beat]
        for lead in range(leads):
            shares[beat, lead] = family[beat] if lead_weights[beat, lead] > 0 else 0
    dominant, local = np.empty((leads, steps), np.float32), np.empty(beats.shape[:2], np.float32)
    signs, heights, tallest = np.empty(leads), np.empty(leads), 0.0
    _fill_local_sizes(sizes, shares, start, size_beats, local)
    usual_sizes = medians(local.reshape(len(local), 1, leads))[0]
    for lead in range(leads):
        mean, total = dominant[lead], 1e-20
        for step in range(steps):
            mean[step] = 0
        for beat in range(len(windows)):
            total += shares[beat, lead]
        for beat in range(len(windows)):
            # Each beat enters at the same size, so that a change of gain changes nothing.
            share = np.float32(shares[beat, lead] / (total * sizes[beat, lead]))
            for step in range(steps):
                mean[step] += share * windows[beat, lead, step]
        low = high = onset = mean[qrs_start]
        for step in range(qrs_start, qrs_stop):
            low, high = min(low, mean[step]), max(high, mean[step])
        signs[lead], heights[lead] = 1 if high - onset >= onset - low else -1, high - low
        tallest = max(tallest, heights[lead] * usual_sizes[lead])
    for lead in range(leads):
        least = min_relative_height * tallest / usual_sizes[lead]
        gain = np.float32(signs[lead] / (max(heights[lead], least) + 1e-6))
        for step in range(steps):
            dominant[lead, step] *= gain
        for beat in range(len(beats)):
            window, factor = windows[start + beat, lead], gain / local[beat, lead]
            for step in range(steps):
                beats[beat, lead, step] = window[step] * factor
    _subtract_aligned(beats, dominant, qrs_start, qrs_stop, differences)
    return math.exp(moment / timed)


@kernel
def peak_offsets(beats: Floats, lead_weights: Floats, qrs: _Steps) -> Doubles:
    """From the middle of the QRS to its largest deflection.

    The dominant direction is favoured, so that like beats agree.
    """
    offsets, size = np.empty(len(beats)), np.empty(qrs[1] - qrs[0], np.float32)
    opposite = np.float32(-_OPPOSITE_PEAK_WEIGHT)
    for beat in range(len(beats)):
        for step in range(len(size)):
            size[step] = 0
        for lead in range(beats.shape[1]):
            # All fairly clear leads count alike, or a wavering weight would move it from R to S.
            weight = np.float32(min(lead_weights[beat, lead], _CLEAR_WEIGHT / beats.shape[1]))
            own = beats[beat, lead, qrs[0] :]
            for step in range(len(size)):
                size[step] += weight * max(own[step] - own[0], opposite * (own[step] - own[0]))
        peak = _PEAK_MARGIN_STEPS
        for step in range(peak, len(size) - _PEAK_MARGIN_STEPS):
            peak = step if size[step] > size[peak] else peak
        before, at, after = size[peak - 1], size[peak], size[peak + 1]
        vertex = (before - after) / (2 * min(before - 2 * at + after, -1e-9))
        offsets[beat] = peak - len(size) // 2 + min(max(vertex, -0.5), 0.5)
    return offsets


@inner_kernel
def _fill_local_sizes(
    sizes: Floats, weights: Floats, start: int, reach: int, result: Floats
) -> None:
    """For the beats from `start` on, the weighted median size of the dominant beats around each.

    Where there are none, as in a long run of ectopic beats, the reach doubles until there are.
    """
    for lead in range(sizes.shape[1]):
        enough = 0.0
        for beat in range(len(weights)):
            enough += 2 * weights[beat, lead] / len(weights)
        for beat in range(start, start + len(result)):
            wide = reach
            while True:
                first, last = max(beat - wide, 0), min(beat + wide + 1, len(sizes))
                total = np.float32(0)
                for other in range(first, last):
                    total += weights[other, lead]
                if total >= enough or last - first == len(sizes):
                    break
                wide *= 2
            median = sizes[beat, lead] if total == 0 else np.float32(np.inf)
            for candidate in range(first, last):
                if sizes[candidate, lead] < median:
                    below = np.float32(0)
                    for other in range(first, last):
                        below += weights[other, lead] * (
                            sizes[other, lead] <= sizes[candidate, lead]
                        )
                    if 2 * below >= total:
                        median = sizes[candidate, lead]
            result[beat - start, lead] = median


@inner_kernel
def _subtract_aligned(
    beats: Floats, dominant: Floats, qrs_start: int, qrs_stop: int, differences: Floats
) -> None:
    """Subtract the dominant beat, moved by up to a step to fit: a tiny shift is no new shape."""
    slopes = np.empty(dominant.shape, dtype=np.float32)
    for lead in range(len(dominant)):
        slopes[lead, 0] = slopes[lead, -1] = 0
        for step in range(1, dominant.shape[1] - 1):
            slopes[lead, step] = (dominant[lead, step + 1] - dominant[lead, step - 1]) / 2
    for beat in range(len(beats)):
        for lead in range(len(dominant)):
            overlap = energy = 1e-12
            for step in range(qrs_start, qrs_stop):
                overlap += (beats[beat, lead, step] - dominant[lead, step]) * slopes[lead, step]
                energy += slopes[lead, step] ** 2
            shift = np.float32(min(max(overlap / energy, -1.0), 1.0))
            for step in range(dominant.shape[1]):
                fitted = dominant[lead, step] + shift * slopes[lead, step]
                differences[beat, lead, step] = beats[beat, lead, step] - fitted
