"""Runs and patterns of ectopic beats, as rows of (first beat, last beat)."""

import numpy as np

from spikebeat.arrays import Indices, Mask
from spikebeat.dsp.runs import find_runs


def runs_of(chosen: Mask, linked: Mask, min_beats: int) -> Indices:
    """Chosen beats in a row. A `linked` beat follows the one before without a break."""
    runs = find_runs(chosen[:-1] & chosen[1:] & linked[1:])
    return runs[runs[:, 1] - runs[:, 0] + 1 >= min_beats]


def patterns_of(ventricular: Mask, linked: Mask, period: int, min_cycles: int) -> Indices:
    """Every `period`th beat is ventricular, and none of them is part of a couplet or run."""
    beats = np.flatnonzero(ventricular)
    if len(beats) < min_cycles:
        return np.empty((0, 2), dtype=np.int64)
    steps = np.diff(beats, prepend=-2, append=len(ventricular) + 1)
    alone = (steps[:-1] > 1) & (steps[1:] > 1)
    unbroken = np.diff(np.cumsum(~linked)[beats], prepend=0) == 0
    return beats[runs_of(alone, unbroken & (steps[:-1] == period), min_cycles)]
