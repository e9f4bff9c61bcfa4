"""Beat counts and heart rate."""

from collections import Counter

import numpy as np

from spikebeat.arrays import Times
from spikebeat.result import LABELS, Beat, HeartRate, Summary

_AVERAGED_INTERVALS = 8  # one early beat is not a fast heart rate


def summarise(beats: list[Beat], intervals_s: Times) -> Summary:
    """`intervals_s` is the time before each beat, or NaN where that is unknown."""
    counts = Counter(beat.label for beat in beats)
    return Summary(
        beat_count=len(beats),
        counts={label: counts[label] for label in LABELS},
        heart_rate_bpm=_heart_rate(intervals_s),
    )


def _heart_rate(intervals_s: Times) -> HeartRate | None:
    if np.isnan(intervals_s).all():
        return None
    mean_s = float(np.nanmean(intervals_s))
    window = np.full(_AVERAGED_INTERVALS, 1 / _AVERAGED_INTERVALS)
    # An average that takes in an unknown interval is NaN, and is passed over.
    averages_s = np.append(np.convolve(intervals_s, window, "valid"), mean_s)
    return HeartRate(
        min=round(60 / float(np.nanmax(averages_s)), 1),
        mean=round(60 / mean_s, 1),
        max=round(60 / float(np.nanmin(averages_s)), 1),
    )
