"""Cut out each beat, and set it beside the patient's dominant beat of those minutes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spikebeat.arrays import Doubles, Floats, Parameters, Rows, kernel
from spikebeat.dsp.atria import measure_atria
from spikebeat.dsp.beats import CleanSignal, FoundBeats
from spikebeat.dsp.dominant import compare_block, draw_candidates, peak_offsets, weigh_beats


class ShapeParameters(Parameters):
    steps: int = 128
    steps_before: int = 56  # 310 ms, which holds the P wave
    qrs_reach_steps: int = 14
    block_s: float = 20.0  # beats of one block share their dominant beat
    context_s: float = 120.0  # each side: outlasts most runs of ectopic beats
    candidates: int = 32
    family_distance: float = 0.12  # squared, relative: beats this far apart are half alike
    early_ratio: float = 0.93  # of the intervals around it: an earlier beat has less weight
    narrowness_power: float = 2.0  # ventricular beats are the wider ones
    size_beats: int = 6  # each side: the dominant beats that tell the present gain
    min_relative_height: float = 0.15  # a lead much smaller than the others is not blown up


@dataclass(frozen=True)
class BeatWindows(Rows):
    """Beats that no longer need their signal."""

    centres: Doubles
    lead_weights: Floats
    intervals_s: Doubles
    windows_mv: Floats  # (beat, lead, step)
    atria: Floats  # from `measure_atria`

    @classmethod
    def cut(cls, signal: CleanSignal, found: FoundBeats, parameters: ShapeParameters) -> Self:
        starts = found.centres - parameters.steps_before
        windows_mv = _cut(signal.signals_mv, starts, parameters.steps)
        atria = measure_atria(found.atria, found.frame_hz, found.centres / signal.rate_hz)
        return cls(found.centres, found.lead_weights, found.intervals_s, windows_mv, atria)


@dataclass(frozen=True)
class BeatShapes:
    """Arrays of (beat, lead, step), scaled and turned so that the dominant QRS is 1 and upright."""

    beats: Floats
    differences: Floats  # from the dominant beat
    dominant_intervals_s: Doubles  # (beat): the usual interval before a dominant beat
    peaks: Doubles  # (beat): where a reader would mark the QRS, in samples of the clean signal


def compare_shapes(
    found: BeatWindows, rate_hz: float, parameters: ShapeParameters, wanted: slice = slice(None)
) -> BeatShapes:
    """The shapes of the `wanted` beats. The others are their context."""
    windows, lead_weights, reach = found.windows_mv, found.lead_weights, parameters.qrs_reach_steps
    qrs = parameters.steps_before - reach, parameters.steps_before + reach + 1
    complexes, weighted, sizes, weights = weigh_beats(
        windows,
        lead_weights,
        found.intervals_s,
        qrs,
        parameters.early_ratio,
        parameters.narrowness_power,
    )
    times_s, log_intervals = found.centres / rate_hz, np.log(found.intervals_s)
    beats, differences = np.empty_like(windows), np.empty_like(windows)
    usual_s, block_s, context_s = np.empty(len(windows)), parameters.block_s, parameters.context_s
    limits = parameters.family_distance, parameters.size_beats, parameters.min_relative_height
    edges_s = np.array([-context_s, -block_s / 2, block_s / 2, context_s])
    for block in sorted({*np.floor(times_s[wanted] / block_s).tolist()}):
        middle_s = (block + 0.5) * block_s
        first, start, stop, last = times_s.searchsorted(middle_s + edges_s).tolist()
        near, own = slice(first, last), slice(start, stop)
        lowered, candidates = draw_candidates(
            complexes[near], weights[near], times_s[near], middle_s, block_s, parameters.candidates
        )
        usual_s[own] = compare_block(
            (windows[near], sizes[near], lead_weights[near], log_intervals[near]),
            candidates @ weighted[near].T,
            lowered,
            start - first,
            qrs,
            limits,
            (beats[own], differences[own]),
        )
    peaks = found.centres[wanted] + peak_offsets(beats[wanted], lead_weights[wanted], qrs)
    return BeatShapes(beats[wanted], differences[wanted], usual_s[wanted], peaks)


@kernel
def _cut(signals: Floats, starts: Doubles, steps: int) -> Floats:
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
