"""What the detector saw of the atria before each beat: P waves, fibrillation and flutter."""

from enum import IntEnum

import numpy as np

from spikebeat.arrays import Doubles, Floats, kernel
from spikebeat.dsp.runs import centroids, find_peaks

_MIN_PROBABILITY = 0.3
_MIN_PP_S = 0.25  # faster atria flutter
_MIN_PR_S = 0.06  # a P wave this near to a QRS did not cause it
_MEMORY_S = 15.0  # three of these are within a chunk's margin, so its borders change nothing
_FIRST_INTERVAL_S = 1.0  # stands in for the interval before the first beat


class AtrialFeature(IntEnum):
    """The columns, for the time since the beat before. Times are from peak to centre, or NaN."""

    P_WAVES = 0  # the sum of their probabilities
    LAST_P = 1  # the probability of the last
    EARLIER_P = 2  # and of the one before it, which no beat followed
    PR_S = 3
    PP_S = 4  # up to the last P wave
    EARLIER_PP_S = 5
    FIBRILLATION = 6  # the mean probability
    FLUTTER = 7


def find_p_waves(p_wave: Floats, frame_hz: float) -> tuple[Doubles, Floats]:
    """The times of the peaks of the detector's probability, and their heights."""
    padded = np.zeros(len(p_wave) + 2, dtype=np.float32)
    padded[1:-1] = p_wave
    peaks = find_peaks(padded, _MIN_PROBABILITY, distance=round(_MIN_PP_S * frame_hz))
    return (centroids(padded, peaks) - 1) / frame_hz, padded[peaks]


def measure_atria(atria: Floats | None, frame_hz: float, times_s: Doubles) -> Floats:
    """One row for each beat. A detector that gives no `Detection.atria` sees no P wave."""
    features = np.zeros((len(times_s), len(AtrialFeature)), dtype=np.float32)
    if atria is not None:
        _measure(*find_p_waves(atria[0], frame_hz), atria[1:], float(frame_hz), times_s, features)
    return features


@kernel
def _measure(
    peaks_s: Doubles, heights: Floats, waves: Floats, frame_hz: float, times_s: Doubles, out: Floats
) -> None:
    peak, last_frame = 0, waves.shape[1] - 1
    last_s = earlier_s = earliest_s = np.nan  # the three P waves before a beat
    for beat, time_s in enumerate(times_s):
        row, before_s = out[beat], times_s[beat - 1] if beat else time_s - _FIRST_INTERVAL_S
        while peak < len(peaks_s) and peaks_s[peak] < time_s - _MIN_PR_S:
            earliest_s, earlier_s, last_s = earlier_s, last_s, peaks_s[peak]
            if last_s >= max(before_s, time_s - _MEMORY_S) - _MIN_PR_S:
                row[0], row[1], row[2] = row[0] + heights[peak], heights[peak], row[1]
            peak += 1
        row[3] = time_s - last_s if row[1] else np.nan
        row[4] = last_s - earlier_s if row[1] and last_s - earlier_s < _MEMORY_S else np.nan
        row[5] = earlier_s - earliest_s if time_s - earliest_s < 3 * _MEMORY_S else np.nan
        # A longer gap is mostly a fault, in which the detector's verdict means nothing.
        start_s = before_s if time_s - before_s < _MEMORY_S else time_s - _FIRST_INTERVAL_S
        start, stop = max(round(start_s * frame_hz), 0), min(round(time_s * frame_hz), last_frame)
        fibrillation = flutter = 0.0
        for frame in range(start + 1, stop + 1):
            fibrillation, flutter = fibrillation + waves[0, frame], flutter + waves[1, frame]
        row[6], row[7] = fibrillation / max(stop - start, 1), flutter / max(stop - start, 1)
