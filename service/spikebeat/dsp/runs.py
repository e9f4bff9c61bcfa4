"""Runs of true values in a mask, as rows of (start, stop)."""

import numpy as np

from spikebeat.arrays import Indices, Mask


def find_runs(mask: Mask) -> Indices:
    if not mask.any():
        return np.empty((0, 2), dtype=np.int64)
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def gaps_between(runs: Indices, length: int) -> Indices:
    """What the runs leave uncovered. They may overlap, and come in any order."""
    runs = runs[np.argsort(runs[:, 0], kind="stable")]
    gaps = np.column_stack([np.r_[0, np.maximum.accumulate(runs[:, 1])], np.r_[runs[:, 0], length]])
    return drop_short_runs(gaps, 1)


def join_runs(runs: Indices, max_gap: float) -> Indices:
    """Merge sorted runs that lie at most `max_gap` apart."""
    if len(runs) == 0:
        return runs
    apart = runs[1:, 0] - runs[:-1, 1] > max_gap
    return np.column_stack([runs[np.r_[True, apart], 0], runs[np.r_[apart, True], 1]])


def drop_short_runs(runs: Indices, min_length: float) -> Indices:
    return runs[runs[:, 1] - runs[:, 0] >= min_length]


def mask_runs(runs: Indices, length: int) -> Mask:
    mask = np.zeros(length, dtype=np.bool_)
    for start, stop in runs:
        mask[max(start, 0) : stop] = True
    return mask
