"""Beat counts and heart rate."""

from collections import Counter

import numpy as np

from spikebeat.arrays import Times
from spikebeat.result import LABELS, Beats, HeartRate, Summary

_AVERAGED_INTERVALS = 8  # one early beat is not a fast heart rate


def summarise(beats: Beats, intervals_s: Times) -> Summary:
    """`intervals_s` is the time before each beat, or NaN where that is unknown."""
    counts = Counter(beats.labels.tolist())
    return Summary(
        beat_count=len(beats),
        counts={label: counts[label] for label in LABELS},
        heart_rate_bpm=_heart_rate(intervals_s),
    )


def _heart_rate(intervals_s: Times) -> HeartRate | None:
    known_s = intervals_s[~np.isnan(intervals_s)]
    # Between frequent gaps only the short intervals survive, and they would give too fast a rate.
    if len(known_s) == 0 or len(known_s) < (len(intervals_s) - 1) / 2:
        return None
    mean_s = float(known_s.mean())
    count = min(_AVERAGED_INTERVALS, len(known_s))
    averages_s = np.append(np.convolve(known_s, np.full(count, 1 / count), "valid"), mean_s)
    return HeartRate(
        min=round(60 / float(averages_s.max()), 1),
        mean=round(60 / mean_s, 1),
        max=round(60 / float(averages_s.min()), 1),
    )
