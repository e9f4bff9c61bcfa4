"""Find where a lead carries no signal: missing samples, a flat line or a saturated amplifier."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import Floats, Indices, Parameters, inner_kernel, kernel, median
from spikebeat.dsp.runs import (
    bridged,
    drop_short_runs,
    find_runs,
    join_runs,
    moving_mean,
    runs_holding,
)

FaultCodes = NDArray[np.uint8]

_BASELINE_STRIDE = 37
# No heart keeps a lead this far from its own mean. The tallest wide complexes reach half of it.
_MAX_MEAN_SWING_MV = 5.0
_SURE_SWING_MV = 7.0  # loud hiss passes the lower limit here and there, and is noise
_MIN_SWING_RANGE_MV = 8.0  # a lead that stays within this range cannot swing so far
_SWING_S = 0.25  # a pacing spike is taller, but too brief to count
_SWING_MARGIN_S = 1.0  # the amplifier needs this long to settle
_MAX_SWING_GAP_S = 5.0  # between two such swings, the electrode is still loose


class Fault(IntEnum):
    """Why a sample cannot be read. When leads fail differently, the highest value is reported.

    A flat line outranks the faults that say nothing of the heart, because it may be asystole.
    """

    NONE = 0
    MISSING_SAMPLES = 1
    CLIPPING = 2
    FLAT_LINE = 3
    NOISE = 4
    NO_ECG = 5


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


def baseline_of(lead_mv: Floats) -> float:
    """The level at which a lead rests, roughly."""
    level_mv = median(lead_mv[::_BASELINE_STRIDE])
    return 0.0 if np.isnan(level_mv) else level_mv


def find_faults(
    lead_mv: Floats, rate_hz: float, parameters: FaultParameters, baseline_mv: float | None = None
) -> FaultCodes:
    """Give each sample of one lead its `Fault`. An excerpt needs its recording's baseline."""
    baseline_mv = baseline_of(lead_mv) if baseline_mv is None else baseline_mv
    faults = np.zeros(len(lead_mv), dtype=np.uint8)
    flat, pinned, range_mv, has_gap = _survey(
        lead_mv,
        round(parameters.min_flat_s * rate_hz),
        parameters.flat_range_mv,
        max(3, round(parameters.min_plateau_s * rate_hz)),
        baseline_mv,
        parameters.min_rail_distance_mv,
        float(rate_hz),
    )
    found = [(Fault.FLAT_LINE, flat)]
    if len(pinned):
        found.append((Fault.CLIPPING, _clipped_runs(pinned, rate_hz, parameters)))
    if range_mv > _MIN_SWING_RANGE_MV:
        overdriven = _overdriven_runs(lead_mv, rate_hz)
        # A lead that swings so throughout has no loose electrode, but carries a pressure, say.
        is_foreign = np.diff(overdriven).sum() > 0.9 * len(lead_mv)
        found.append((Fault.NO_ECG if is_foreign else Fault.CLIPPING, overdriven))
    if has_gap:
        shortest = parameters.max_bridged_gap_s * rate_hz
        found.append(
            (Fault.MISSING_SAMPLES, drop_short_runs(find_runs(np.isnan(lead_mv)), shortest))
        )
    for fault, runs in found:
        for start, stop in runs.tolist():
            faults[start:stop] = fault
    return faults


def _overdriven_runs(lead_mv: Floats, rate_hz: float) -> Indices:
    """Swings far larger than any heart makes, as when an electrode is pulled or rubbed."""
    width, margin = round(_SWING_S * rate_hz), round(_SWING_MARGIN_S * rate_hz)
    lead_mv = bridged(lead_mv).astype(np.float32)
    swings_mv = moving_mean(np.abs(lead_mv - moving_mean(lead_mv, width)), width)
    runs = find_runs(swings_mv > _MAX_MEAN_SWING_MV)
    runs = join_runs((runs + np.array([-margin, margin])).clip(0), _MAX_SWING_GAP_S * rate_hz)
    return runs_holding(runs, np.flatnonzero(swings_mv > _SURE_SWING_MV))


def _clipped_runs(pinned: Indices, rate_hz: float, parameters: FaultParameters) -> Indices:
    """Stretches that spend much of their time pinned to an extreme value."""
    second = round(rate_hz)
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
def _survey(
    lead: Floats,
    min_flat: int,
    flat_range: float,
    min_plateau: int,
    baseline: float,
    min_rail_distance: float,
    rate_hz: float,
) -> tuple[Indices, Indices, float, bool]:
    """Flat runs, plateaus at an extreme value, the rough range, and whether a sample is missing."""
    plateaus, pinned = _steady_runs(lead, 0.0, min_plateau, baseline, min_rail_distance), 0
    for row in range(len(plateaus)):
        start, stop = plateaus[row, 0], plateaus[row, 1]
        above = below = False
        level, near = lead[start], lead[max(start - round(rate_hz), 0) : stop + round(rate_hz)]
        for index in range(len(near)):
            above |= near[index] > level
            below |= near[index] < level
        plateaus[pinned, 0], plateaus[pinned, 1] = start, stop
        pinned += not (above and below)
    low, high, has_gap = np.inf, -np.inf, False
    for value in lead[:: max(round(_SWING_S * rate_hz / 10), 1) | 1]:
        low, high = value if value < low else low, value if value > high else high
    for index in range(len(lead)):
        has_gap |= np.isnan(lead[index])
    return (
        _steady_runs(lead, flat_range, min_flat, 0.0, 0.0),
        plateaus[:pinned],
        high - low,
        has_gap,
    )


@inner_kernel
def _steady_runs(
    lead: Floats, max_range: float, min_length: int, baseline: float, min_distance: float
) -> Indices:
    """Runs that stay within `max_range`, away from the baseline. A missing sample ends a run."""
    runs = np.empty((len(lead) // min_length + 1, 2), dtype=np.int64)
    count, stop = 0, 0
    stride = min_length // 2  # every run holds two probes in a row
    for probe in range(0, len(lead) - stride, stride):
        low = high = lead[probe]
        steady = abs(lead[probe + stride] - low) <= max_range
        if not (steady & (abs(low - baseline) >= min_distance) & (probe >= stop)):
            continue
        end = probe
        while end < len(lead) and lead[end] - low <= max_range and high - lead[end] <= max_range:
            low, high = min(low, lead[end]), max(high, lead[end])
            end += 1
        start = probe
        while start > stop and max(lead[start - 1] - low, high - lead[start - 1]) <= max_range:
            start -= 1
            low, high = min(low, lead[start]), max(high, lead[start])
        if end - start >= min_length:
            runs[count, 0], runs[count, 1] = start, end
            count, stop = count + 1, end
    return runs[:count]
