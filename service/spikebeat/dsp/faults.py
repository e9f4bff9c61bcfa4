"""Find where a lead carries no signal: missing samples, a flat line or a saturated amplifier."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import Floats, Indices, Parameters, kernel
from spikebeat.dsp.runs import drop_short_runs, find_runs, join_runs

FaultCodes = NDArray[np.uint8]


class Fault(IntEnum):
    """Why a sample cannot be read. When leads fail differently, the highest value is reported."""

    NONE = 0
    MISSING_SAMPLES = 1
    FLAT_LINE = 2
    CLIPPING = 3
    NOISE = 4


class FaultParameters(Parameters):
    max_bridged_gap_s: float = 0.03  # a shorter gap cannot hide a QRS complex
    min_flat_s: float = 2.0  # longer than the quiet time between beats at 30 a minute
    flat_range_mv: float = 0.011  # one step either way of a 5 microvolt converter
    min_plateau_s: float = 0.02
    min_rail_distance_mv: float = 0.3  # a plateau nearer to the baseline is just a quiet baseline
    min_clipped_share: float = 0.25  # of a second: a cut-off R peak alone leaves a beat readable
    max_clipping_gap_s: float = 0.5
    min_clipping_s: float = 1.0  # or the large ventricular beats alone would be lost
    clipping_margin_s: float = 0.15  # the swing to the rail and back is no signal either


def find_faults(lead_mv: Floats, rate_hz: float, parameters: FaultParameters) -> FaultCodes:
    """Give each sample of one lead its `Fault`."""
    faults = np.zeros(len(lead_mv), dtype=np.uint8)
    flat = _steady_runs(lead_mv, parameters.flat_range_mv, round(parameters.min_flat_s * rate_hz))
    missing = drop_short_runs(find_runs(np.isnan(lead_mv)), parameters.max_bridged_gap_s * rate_hz)
    for fault, runs in (
        (Fault.FLAT_LINE, flat),
        (Fault.CLIPPING, _clipped_runs(lead_mv, rate_hz, parameters)),
        (Fault.MISSING_SAMPLES, missing),
    ):
        for start, stop in runs:
            faults[start:stop] = fault
    return faults


def _clipped_runs(lead_mv: Floats, rate_hz: float, parameters: FaultParameters) -> Indices:
    """Stretches that spend much of their time pinned to an extreme value."""
    second = round(rate_hz)
    plateaus = _steady_runs(lead_mv, 0.0, max(3, round(parameters.min_plateau_s * rate_hz)))
    sparse = lead_mv[:: second // 10]
    known = sparse[~np.isnan(sparse)]
    baseline_mv = np.median(known) if len(known) else 0.0
    far = np.abs(lead_mv[plateaus[:, 0]] - baseline_mv) >= parameters.min_rail_distance_mv
    pinned = plateaus[far][_are_extremes(lead_mv, plateaus[far], second)]
    middles = pinned.mean(axis=1)
    total = np.r_[0, np.cumsum(pinned[:, 1] - pinned[:, 0])]
    nearby = (
        total[np.searchsorted(middles, middles + second / 2)]
        - total[np.searchsorted(middles, middles - second / 2)]
    )
    dense = pinned[nearby >= parameters.min_clipped_share * second]
    margin = round(parameters.clipping_margin_s * rate_hz)
    widened = (dense + np.array([-margin, margin])).clip(0)
    joined = join_runs(widened, parameters.max_clipping_gap_s * rate_hz)
    return drop_short_runs(joined, parameters.min_clipping_s * rate_hz)


@kernel
def _steady_runs(lead: Floats, max_range: float, min_length: int) -> Indices:
    """Runs whose values stay within `max_range`. A missing sample ends a run."""
    runs = np.empty((len(lead) // min_length + 1, 2), dtype=np.int64)
    count, start = 0, 0
    low = high = lead[0]
    for index in range(1, len(lead) + 1):
        value = lead[index] if index < len(lead) else np.float32(np.nan)
        if value - low <= max_range and high - value <= max_range:
            low, high = min(low, value), max(high, value)
            continue
        if index - start >= min_length:
            runs[count, 0], runs[count, 1] = start, index
            count += 1
        start, low, high = index, value, value
    return runs[:count]


@kernel
def _are_extremes(lead: Floats, plateaus: Indices, reach: int) -> NDArray[np.bool_]:
    extreme = np.empty(len(plateaus), dtype=np.bool_)
    for row in range(len(plateaus)):
        start, stop = plateaus[row]
        above = below = False
        for value in lead[max(start - reach, 0) : stop + reach]:
            above |= value > lead[start]
            below |= value < lead[start]
        extreme[row] = not (above and below)
    return extreme
