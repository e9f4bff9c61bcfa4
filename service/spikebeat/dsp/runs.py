"""Runs of true values in a mask, as rows of (start, stop), peaks, medians and moving windows.

scipy has some of these, but on a strip its set-up outweighs the work, and its import slows a start.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikebeat.arrays import Doubles, Floats, Indices, Mask, inner_kernel, kernel

NO_RUNS: Indices = np.empty((0, 2), dtype=np.int64)


def find_runs(mask: Mask) -> Indices:
    if not np.count_nonzero(mask):
        return NO_RUNS
    padded = np.zeros(len(mask) + 2, dtype=np.bool_)
    padded[1:-1] = mask
    changes: Mask = padded[1:] != padded[:-1]
    return changes.nonzero()[0].reshape(-1, 2)


def runs_holding(runs: Indices, samples: Indices) -> Indices:
    """The runs in which at least one of these sorted samples lies."""
    firsts, stops = samples.searchsorted(runs.T)
    return runs.compress(firsts < stops, axis=0)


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


def unbroken_intervals(points: Doubles, breaks: NDArray[Any]) -> Doubles:
    """From each sorted point to the one before. NaN for the first, and across a break."""
    intervals = np.empty(len(points))
    intervals[:1], intervals[1:] = np.nan, points[1:] - points[:-1]
    if len(breaks):
        nexts = points.searchsorted(breaks, "right")
        intervals[nexts[nexts < len(points)]] = np.nan
    return intervals


def nearest(ordered: Doubles, values: Doubles) -> Indices:
    """For each value, the place of the nearest among `ordered`."""
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, values)


def bridged(values: Floats) -> Doubles:
    """With straight lines across what is NaN. Some value must be known."""
    gaps, result = np.isnan(values), values.astype(np.float64)
    if gaps.any():
        result[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), values[~gaps])
    return result


def find_peaks(
    values: Floats | Doubles, height: float, distance: float, prominence: float = 0
) -> Indices:
    """As `scipy.signal.find_peaks`."""
    levels = np.asarray(values, dtype=np.float64)
    peaks = _local_maxima(levels, float(height))
    order = levels[peaks].argsort()
    return np.asarray(peaks[_stand_out(levels, peaks, order, float(distance), float(prominence))])


@kernel
def _local_maxima(levels: Doubles, height: float) -> Indices:
    """A flat top counts at its middle."""
    peaks, count, first = np.empty(len(levels) // 2, np.int64), 0, -1
    for index in range(1, len(levels)):
        if levels[index] < height and levels[index - 1] < height:
            continue
        if levels[index] > levels[index - 1]:
            first = index
        elif levels[index] < levels[index - 1]:
            if first >= 0:
                peaks[count] = (first + index - 1) // 2
                count += 1
            first = -1
    return peaks[:count]


@kernel
def _stand_out(
    levels: Doubles, peaks: Indices, order: Indices, distance: float, prominence: float
) -> Mask:
    """From the highest down, a peak drops those too near it. It must also be prominent."""
    kept = peaks >= 0
    for peak in order[::-1]:
        if not kept[peak]:
            continue
        top = levels[peaks[peak]]
        for step in (-1, 1):
            other = peak + step
            while 0 <= other < len(peaks) and abs(peaks[other] - peaks[peak]) < distance:
                kept[other] = False
                other += step
            at = peaks[peak]
            while 0 <= at < len(levels) and 0 <= top - levels[at] < prominence:
                at += step
            kept[peak] &= 0 <= at < len(levels) and levels[at] <= top
    return kept


@kernel
def centroids(values: Floats, peaks: Indices) -> Doubles:
    """Where each peak lies between the samples, by the two on either side."""
    centres = np.empty(len(peaks))
    for row, peak in enumerate(peaks):
        total = moment = 0.0
        for index in range(max(peak - 2, 0), min(peak + 3, len(values))):
            total += values[index]
            moment += values[index] * (index - peak)
        centres[row] = peak + moment / total
    return centres


@kernel
def medians(values: Floats) -> Floats:
    """Along the first of three axes, without NaN. It is 0 where all are NaN.

    All columns are sorted at once, which for a few rows is far quicker than a sort of each.
    """
    rows = values.copy().reshape(len(values), -1)
    counts = np.empty(rows.shape[1], dtype=np.int32)
    counts[:] = 0
    for last in range(len(rows)):
        row = rows[last]
        for column in range(len(row)):
            counts[column] += not np.isnan(row[column])
            row[column] = np.float32(np.inf) if np.isnan(row[column]) else row[column]
        for earlier in range(last):
            lower = rows[earlier]
            for column in range(len(row)):
                one, other = lower[column], row[column]
                lower[column] = one if one < other else other
                row[column] = other if one < other else one
    result = np.empty(len(counts), dtype=np.float32)
    for column, count in enumerate(counts):
        middles = rows[(count - 1) // 2, column] + rows[count // 2, column]
        result[column] = middles / 2 if count else 0
    return result.reshape(values.shape[1:])


def moving_mean(values: ArrayLike, width: int, *, mirrors: bool = True) -> Doubles:
    """Of `width` values around each. Beyond the ends lies their mirror image, or else zero."""
    return _slide(np.array(values, np.float64), width, mirrors)


def rolling_percentile(values: ArrayLike, reach: int, percentile: int) -> Doubles:
    """Of each value and `reach` more on either side. The ends are mirrored."""
    return _roll(np.array(values, np.float64), reach, percentile)


@inner_kernel
def slide(values: Doubles, width: int, mirrors: bool) -> Doubles:
    """`moving_mean`, for kernels."""
    means, padded, total = np.empty(len(values)), _padded(values, width // 2, mirrors), 0.0
    for index in range(width - 1):
        total += padded[index]
    for index in range(len(values)):
        means[index] = (total + padded[index + width - 1]) / width
        total += padded[index + width - 1] - padded[index]
    return means


@inner_kernel
def roll(values: Doubles, reach: int, percentile: int) -> Doubles:
    """`rolling_percentile`, for kernels. The window is kept in order without a branch."""
    size, padded = 2 * reach + 1, _padded(values, reach, True)
    result, ranked, staying = np.empty(len(values)), np.empty(size), np.empty(size + 1)
    for place in range(size):
        ranked[place] = staying[place + 1] = np.inf  # these leave first
    staying[0] = -np.inf
    for index, entering in enumerate(padded):
        leaving = padded[index - size] if index >= size else np.inf
        for place in range(size - 1):
            own, above = ranked[place], ranked[place + 1]
            staying[place + 1] = own if own < leaving else above
        for place in range(size):
            ranked[place] = min(max(staying[place], entering), staying[place + 1])
        if index >= size - 1:
            result[index - size + 1] = ranked[size * percentile // 100]
    return result


@inner_kernel
def _padded(values: Doubles, reach: int, mirrors: bool) -> Doubles:
    padded, end = np.empty(len(values) + 2 * reach), len(values) + reach
    for index in range(len(values)):
        padded[reach + index] = values[index]
    for lag in range(reach):  # beyond a short row's length, its mirror image is mirrored
        before, after = (
            (padded[reach + lag], padded[end - 1 - lag]) if mirrors and len(values) else (0.0, 0.0)
        )
        padded[reach - 1 - lag], padded[end + lag] = before, after
    return padded


_slide, _roll = kernel(slide), kernel(roll)
