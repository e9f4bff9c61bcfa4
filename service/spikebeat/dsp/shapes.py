"""Cut out each beat, and set it beside the patient's dominant beat of those minutes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from spikebeat.arrays import Floats, Parameters, Rows, Times, kernel
from spikebeat.dsp.beats import CleanSignal, FoundBeats


class ShapeParameters(Parameters):
    steps: int = 128
    steps_before: int = 56  # 310 ms, which holds the P wave
    qrs_reach_steps: int = 14
    block_s: float = 20.0  # beats of one block share their dominant beat
    context_s: float = 120.0  # each side: outlasts most runs of ectopic beats
    candidates: int = 32
    family_distance: float = 0.12  # squared, relative: beats this far apart are half alike
    early_ratio: float = 0.93  # of the intervals around it: an earlier beat has less say
    narrowness_power: float = 2.0  # ventricular beats are the wider ones
    size_beats: int = 6  # each side: the dominant beats that tell the present gain
    min_relative_height: float = 0.15  # a lead much smaller than the others is not blown up


@dataclass(frozen=True)
class BeatWindows(Rows):
    """Beats that no longer need their signal."""

    centres: Times
    lead_weights: Floats
    intervals_s: Times
    windows_mv: Floats  # (beat, lead, step)

    @classmethod
    def cut(cls, signal: CleanSignal, found: FoundBeats, parameters: ShapeParameters) -> Self:
        starts = found.centres - parameters.steps_before
        windows_mv = _cut(signal.signals_mv, starts, parameters.steps)
        return cls(found.centres, found.lead_weights, found.intervals_s, windows_mv)


@dataclass(frozen=True)
class BeatShapes:
    """Arrays of (beat, lead, step), scaled and turned so that the dominant QRS is 1 and upright."""

    beats: Floats
    differences: Floats  # from the dominant beat
    dominant_intervals_s: Times  # (beat): the usual interval before a dominant beat
    peaks: Times  # (beat): where a reader would mark the QRS, in samples of the clean signal


def cut_shapes(signal: CleanSignal, found: FoundBeats, parameters: ShapeParameters) -> BeatShapes:
    return compare_shapes(BeatWindows.cut(signal, found, parameters), signal.rate_hz, parameters)


def compare_shapes(
    found: BeatWindows, rate_hz: float, parameters: ShapeParameters, wanted: slice = slice(None)
) -> BeatShapes:
    """The shapes of the `wanted` beats. The others are their context."""
    windows = found.windows_mv
    reach = parameters.qrs_reach_steps
    qrs = slice(parameters.steps_before - reach, parameters.steps_before + reach + 1)
    complexes = windows[:, :, qrs] - windows[:, :, qrs].mean(axis=2, keepdims=True)
    sizes = np.sqrt(_dot(complexes, complexes)) + np.float32(1e-6)
    complexes /= sizes[:, :, None]
    sound = (found.lead_weights > 0).astype(np.float32)
    say = _punctuality(found.intervals_s, parameters) * _narrowness(complexes, found, parameters)

    beats, differences = np.empty_like(windows), np.empty_like(windows)
    dominant_intervals_s = np.empty(len(windows))
    times_s = found.centres / rate_hz
    for block in np.unique(times_s[wanted] // parameters.block_s):
        middle_s = (block + 0.5) * parameters.block_s
        own = _within(times_s, middle_s, parameters.block_s / 2)
        near = _within(times_s, middle_s, parameters.context_s)
        nearness = 1 / (1 + ((times_s[near] - middle_s) / parameters.block_s / 2) ** 2)
        family = _dominant_family(
            complexes[near], found.lead_weights[near], say[near] * nearness, parameters
        )
        weights = family[:, None] * sound[near]
        weights /= weights.sum(axis=0) + np.float32(1e-20)
        # Each beat enters at the same size, so that a change of gain changes nothing.
        dominant = np.einsum("bl,bls->ls", weights / sizes[near], windows[near])
        local_sizes = _local_sizes(
            sizes[near],
            weights,
            own.start - near.start,
            own.stop - near.start,
            parameters.size_beats,
        )
        gains = _gains(dominant[:, qrs], np.median(local_sizes, axis=0), parameters)
        beats[own] = windows[own] * (gains / local_sizes)[:, :, None]
        differences[own] = _subtract_aligned(
            beats[own], dominant * gains[:, None], qrs.start, qrs.stop
        )
        dominant_intervals_s[own] = _usual_interval(found.intervals_s[near], family)
    offsets = _peak_offsets(beats[wanted, :, qrs], found.lead_weights[wanted])
    peaks = found.centres[wanted] + offsets - reach
    return BeatShapes(beats[wanted], differences[wanted], dominant_intervals_s[wanted], peaks)


def _within(times_s: Times, middle_s: float, reach_s: float) -> slice:
    return slice(*np.searchsorted(times_s, [middle_s - reach_s, middle_s + reach_s]))


def _punctuality(intervals_s: Times, parameters: ShapeParameters) -> Times:
    """Near 1 for a beat that follows a full interval, near 0 for an early one or one of a run."""
    known = np.where(np.isnan(intervals_s), 0, np.minimum(intervals_s, 2.0))
    total_s, count = ndimage.convolve1d([known, known > 0], np.ones(7), mode="constant")
    mean_s = total_s / np.maximum(count, 1)
    ratio = known / np.maximum(mean_s, 0.1)
    on_time = 1 / (1 + np.exp((parameters.early_ratio - ratio) / 0.04))
    return np.asarray((0.02 + on_time) * np.clip(known, 0.3, None) ** 2)


def _narrowness(complexes: Floats, found: BeatWindows, parameters: ShapeParameters) -> Floats:
    slopes = np.diff(complexes, axis=2)
    mean = (_dot(slopes, slopes) * found.lead_weights).sum(axis=1)
    return np.asarray((mean + 1e-3) ** (parameters.narrowness_power / 2))


def _dominant_family(
    complexes: Floats, lead_weights: Floats, say: Times, parameters: ShapeParameters
) -> Floats:
    """Weigh each beat by its likeness to the candidate whose shape has the most say."""
    cumulative = np.cumsum(say)
    quantiles = (np.arange(parameters.candidates) + 0.5) / parameters.candidates
    candidates = np.searchsorted(cumulative, quantiles * cumulative[-1])
    by_lead = complexes.transpose(1, 0, 2)
    correlations = by_lead[:, candidates] @ by_lead.transpose(0, 2, 1)
    distances = np.einsum("lcb,bl->cb", 2 - 2 * correlations, lead_weights)
    likeness = 1 / (1 + (distances / parameters.family_distance) ** 2) ** 2
    return np.asarray(likeness[np.argmax(likeness @ say)] * say, dtype=np.float32)


def _usual_interval(intervals_s: Times, weights: Floats) -> float:
    timed = ~np.isnan(intervals_s) & (weights > 0)
    if not timed.any():
        return np.nan
    return float(np.exp(np.average(np.log(intervals_s[timed]), weights=weights[timed])))


def _gains(dominant_qrs: Floats, sizes: Floats, parameters: ShapeParameters) -> Floats:
    heights = np.ptp(dominant_qrs, axis=1)
    smallest = parameters.min_relative_height * (heights * sizes).max() / sizes
    from_onset = dominant_qrs - dominant_qrs[:, :1]
    signs = np.where(from_onset.max(axis=1) >= -from_onset.min(axis=1), 1, -1)
    return np.asarray(signs / (np.maximum(heights, smallest) + 1e-6), dtype=np.float32)


def _peak_offsets(complexes: Floats, lead_weights: Floats) -> Times:
    """The largest deflection. The dominant direction is favoured, so that like beats agree."""
    from_onset = complexes - complexes[:, :, :1]
    size = np.einsum("bls,bl->bs", np.maximum(from_onset, -0.6 * from_onset), lead_weights)
    peak = size[:, 3:-3].argmax(axis=1) + 3
    before, at, after = (size[np.arange(len(size)), peak + lag] for lag in (-1, 0, 1))
    vertex = (before - after) / (2 * np.minimum(before - 2 * at + after, -1e-9))
    return np.asarray(peak + np.clip(vertex, -0.5, 0.5))


def _dot(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.einsum("...s,...s->...", left, right))


@kernel
def _local_sizes(sizes: Floats, weights: Floats, start: int, stop: int, reach: int) -> Floats:
    """For beats `start` to `stop`, the weighted median size of the dominant beats around each.

    Where there are none, as in a long run of ectopic beats, the reach doubles until there are.
    """
    result = np.empty((stop - start, sizes.shape[1]), dtype=np.float32)
    for lead in range(sizes.shape[1]):
        enough = 2 * weights[:, lead].mean()
        for beat in range(start, stop):
            wide = reach
            while True:
                first, last = max(beat - wide, 0), min(beat + wide + 1, len(sizes))
                total = weights[first:last, lead].sum()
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
    return result


@kernel
def _cut(signals: Floats, starts: Times, steps: int) -> Floats:
    """Windows that start between samples, by cubic interpolation. The signal's ends are held."""
    windows = np.empty((len(starts), len(signals), steps), dtype=np.float32)
    piece = np.empty(steps + 3, dtype=np.float32)
    for beat in range(len(starts)):
        first = int(np.floor(starts[beat]))
        t = starts[beat] - first
        w0 = np.float32(((2 - t) * t - 1) * t / 2)
        w1 = np.float32(((3 * t - 5) * t * t + 2) / 2)
        w2 = np.float32(((4 - 3 * t) * t + 1) * t / 2)
        w3 = np.float32((t - 1) * t * t / 2)
        for lead in range(len(signals)):
            for step in range(steps + 3):
                source = np.uint64(min(max(first + step - 1, 0), signals.shape[1] - 1))
                piece[step] = signals[lead, source]
            for step in range(steps):
                windows[beat, lead, step] = (
                    w0 * piece[step]
                    + w1 * piece[step + 1]
                    + w2 * piece[step + 2]
                    + w3 * piece[step + 3]
                )
    return windows


@kernel
def _subtract_aligned(beats: Floats, dominant: Floats, qrs_start: int, qrs_stop: int) -> Floats:
    """Subtract the dominant beat, moved by up to a step to fit: a tiny shift is no new shape."""
    slopes = np.zeros_like(dominant)
    slopes[:, 1:-1] = (dominant[:, 2:] - dominant[:, :-2]) / 2
    differences = np.empty_like(beats)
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
    return differences
