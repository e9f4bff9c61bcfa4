"""Cut out each beat, and set it beside the patient's dominant beat of those minutes."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from spikebeat.arrays import Floats, Parameters, Times, kernel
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
    min_relative_height: float = 0.15  # a lead much smaller than the others is not blown up


@dataclass(frozen=True)
class BeatShapes:
    """Arrays of (beat, lead, step), scaled and turned so that the dominant QRS is 1 and upright."""

    beats: Floats
    differences: Floats  # from the dominant beat
    dominant_intervals_s: Times  # (beat): the usual interval before a dominant beat
    peaks: Times  # (beat): where a reader would mark the QRS, in samples of the clean signal


def cut_shapes(signal: CleanSignal, found: FoundBeats, parameters: ShapeParameters) -> BeatShapes:
    windows = _cut(signal.signals_mv, found.centres - parameters.steps_before, parameters.steps)
    reach = parameters.qrs_reach_steps
    qrs = slice(parameters.steps_before - reach, parameters.steps_before + reach + 1)
    complexes = windows[:, :, qrs] - windows[:, :, qrs].mean(axis=2, keepdims=True)
    sound = (found.lead_weights > 0).astype(np.float32)
    say = _punctuality(found.intervals_s, parameters) * _narrowness(complexes, found, parameters)
    log_intervals = np.log(found.intervals_s)

    beats, differences = np.empty_like(windows), np.empty_like(windows)
    dominant_intervals_s = np.full(len(windows), np.nan)
    times_s = found.centres / signal.rate_hz
    for block in np.unique(times_s // parameters.block_s):
        middle_s = (block + 0.5) * parameters.block_s
        own = _within(times_s, middle_s, parameters.block_s / 2)
        near = _within(times_s, middle_s, parameters.context_s)
        nearness = 1 / (1 + ((times_s[near] - middle_s) / parameters.block_s / 2) ** 2)
        weights = _dominant_family(
            complexes[near], found.lead_weights[near], say[near] * nearness, parameters
        )
        lead_weights = weights[:, None] * sound[near]
        lead_weights /= lead_weights.sum(axis=0) + np.float32(1e-20)
        dominant = np.einsum("bl,bls->ls", lead_weights, windows[near])
        gains = _gains(dominant[:, qrs], parameters)
        beats[own] = windows[own] * gains
        differences[own] = _subtract_aligned(beats[own], dominant * gains, qrs.start, qrs.stop)
        timed = ~np.isnan(log_intervals[near])
        if weights[timed].sum() > 0:
            mean = np.average(log_intervals[near][timed], weights=weights[timed])
            dominant_intervals_s[own] = np.exp(mean)
    peaks = found.centres + _peak_offsets(beats[:, :, qrs], found.lead_weights) - reach
    return BeatShapes(beats, differences, dominant_intervals_s, peaks)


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


def _narrowness(complexes: Floats, found: FoundBeats, parameters: ShapeParameters) -> Floats:
    slopes = np.diff(complexes, axis=2)
    sharpness = _dot(slopes, slopes) / (_dot(complexes, complexes) + np.float32(1e-12))
    mean = (sharpness * found.lead_weights).sum(axis=1)
    return np.asarray((mean + 1e-3) ** (parameters.narrowness_power / 2))


def _dominant_family(
    complexes: Floats, lead_weights: Floats, say: Times, parameters: ShapeParameters
) -> Floats:
    """Weigh each beat by its likeness to the candidate whose shape has the most say."""
    cumulative = np.cumsum(say)
    quantiles = (np.arange(parameters.candidates) + 0.5) / parameters.candidates
    candidates = np.searchsorted(cumulative, quantiles * cumulative[-1])
    by_lead = complexes.transpose(1, 0, 2)
    energies = _dot(by_lead, by_lead)
    products = by_lead[:, candidates] @ by_lead.transpose(0, 2, 1)
    totals = energies[:, candidates, None] + energies[:, None] + np.float32(1e-12)
    distances = np.einsum("lcb,bl->cb", 2 - 4 * products / totals, lead_weights)
    likeness = 1 / (1 + (distances / parameters.family_distance) ** 2) ** 2
    return np.asarray(likeness[np.argmax(likeness @ say)] * say, dtype=np.float32)


def _gains(dominant_qrs: Floats, parameters: ShapeParameters) -> Floats:
    heights = np.ptp(dominant_qrs, axis=1)
    heights = np.maximum(heights, max(parameters.min_relative_height * heights.max(), 1e-3))
    from_onset = dominant_qrs - dominant_qrs[:, :1]
    signs = np.where(from_onset.max(axis=1) >= -from_onset.min(axis=1), 1, -1)
    return np.asarray(signs / heights, dtype=np.float32)[:, None]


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
                piece[step] = signals[lead, min(max(first + step - 1, 0), signals.shape[1] - 1)]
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
