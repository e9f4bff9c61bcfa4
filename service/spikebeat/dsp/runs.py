"""Runs of true values in a mask, as rows of (start, stop)."""

import numpy as np

from spikebeat.arrays import Indices, Mask


def find_runs(mask: Mask) -> Indices:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges.reshape(-1, 2)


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
