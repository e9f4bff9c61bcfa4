"""Bring leads to the model's rate and band, with no delay."""

import math
from functools import lru_cache

import numpy as np

from spikebeat.arrays import Floats, Mask, Parameters, inner_kernel, kernel
from spikebeat.dsp.faults import baseline_of

_MAX_RAMP_S = 20.0  # the filters forget sooner than in half of this
_PHASES = 256  # the filter is tabulated at this many positions between two input samples
_SPIKE_BLOCK = 256  # samples


class CleaningParameters(Parameters):
    rate_hz: float = 180.0
    high_pass_hz: float = 0.7  # removes breathing and electrode drift
    low_pass_hz: float = 38.0  # 50 Hz hum is gone, and a 100 Hz recording loses nothing more
    low_pass_length_s: float = 0.2
    low_pass_kaiser_beta: float = 5.5
    max_pacing_spike_s: float = 0.005  # pacemakers fire for 2 ms at most; recorders widen that
    min_pacing_spike_mv: float = 0.5


def clean_lead(
    lead_mv: Floats,
    faulty: Mask,
    rate_hz: float,
    parameters: CleaningParameters,
    *,
    start: int = 0,
    baseline_mv: float | None = None,
) -> Floats:
    """Filter one lead. Sample `n` of the result lies at `(start + n) / parameters.rate_hz` seconds.

    An excerpt must begin at `source_sample(start, ...)` of its recording.
    """
    # Taking the offset away first spares the filters' float precision.
    offset_mv = np.float32(baseline_of(lead_mv) if baseline_mv is None else baseline_mv)
    width = math.ceil(parameters.max_pacing_spike_s * rate_hz)
    mended_mv = _mend(
        lead_mv,
        faulty,
        offset_mv,
        round(_MAX_RAMP_S * rate_hz),
        width,
        parameters.min_pacing_spike_mv,
    )
    cleaned_mv = resample(mended_mv, rate_hz, parameters, start)
    high_pass_both_ways(cleaned_mv, parameters.high_pass_hz, parameters.rate_hz)
    return cleaned_mv


def source_sample(clean_sample: int, rate_hz: float, parameters: CleaningParameters) -> int:
    """The last sample of the recording that is no later than a sample of the clean signal."""
    return int(clean_sample * (rate_hz / parameters.rate_hz))


def resample(
    lead_mv: Floats, rate_hz: float, parameters: CleaningParameters, start: int = 0
) -> Floats:
    """Low-pass and resample in one step. Unlike scipy's polyphase filter, at any ratio."""
    stride = rate_hz / parameters.rate_hz
    first = source_sample(start, rate_hz, parameters)
    length = math.ceil((first + len(lead_mv)) / stride) - start
    table = _low_pass_table(
        rate_hz,
        parameters.low_pass_hz,
        parameters.low_pass_length_s,
        parameters.low_pass_kaiser_beta,
    )
    return _apply_table(lead_mv, table, stride, start, first, length)


def remove_baseline(signals_mv: Floats, parameters: CleaningParameters) -> Floats:
    filtered_mv = np.array(signals_mv, dtype=np.float32, order="C")
    for lead_mv in np.atleast_2d(filtered_mv):
        high_pass_both_ways(lead_mv, parameters.high_pass_hz, parameters.rate_hz)
    return filtered_mv


@lru_cache(maxsize=16)
def _low_pass_table(rate_hz: float, low_pass_hz: float, length_s: float, beta: float) -> Floats:
    """One row of Kaiser-windowed sinc taps for each fractional position."""
    half_s = length_s / 2
    reach = 32 * math.ceil(half_s * rate_hz / 32)  # whole rounds of the unrolled vector loop
    phases = np.arange(_PHASES + 1)[:, None] / _PHASES
    lag_s = (np.arange(-reach, reach) - phases) / rate_hz
    inside = np.clip(1 - (lag_s / half_s) ** 2, 0, None)
    window = np.i0(beta * np.sqrt(inside)) * (inside > 0)
    taps = np.sinc(2 * low_pass_hz * lag_s) * window
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), dtype=np.float32)


@kernel
def high_pass_both_ways(lead: Floats, high_pass_hz: float, rate_hz: float) -> None:
    """In place, what scipy's `filtfilt` gives for a Butterworth filter of the second order."""
    padding = min(round(2 * rate_hz), len(lead) - 1)
    head, tail = np.empty(padding + 1, np.float32), np.empty(padding + 1, np.float32)
    for index in range(padding + 1):  # both ends are mirrored
        head[index], tail[index] = lead[padding - index], lead[len(lead) - 1 - index]
    warped = math.tan(math.pi * high_pass_hz / rate_hz)
    damping = math.sqrt(2) * warped
    gain = 1 / (1 + damping + warped**2)
    one, two = gain * (2 * warped**2 - 2), gain * (1 - damping + warped**2)
    for pieces in ((head[:-1:1], lead[::1], tail[1::1]), (tail[:0:-1], lead[::-1], head[:0:1])):
        last_in = older_in = np.float64(head[0] if len(pieces[2]) else tail[-1])
        last_bend = older_bend = out_1 = out_2 = out_3 = out_4 = 0.0
        for values in pieces:
            for index in range(len(values)):
                value = np.float64(values[index])
                bend = gain * (value - 2 * last_in + older_in)
                # The feedback skips the last output, so that two samples are worked on at once.
                fed = bend - one * last_bend + two * older_bend - two * two * out_4
                values[index] = out = fed + (one * one - 2 * two) * out_2
                older_in, last_in, older_bend, last_bend = last_in, value, last_bend, bend
                out_4, out_3, out_2, out_1 = out_3, out_2, out_1, out


@kernel
def _apply_table(
    lead: Floats, table: Floats, stride: float, start: int, first_sample: int, length: int
) -> Floats:
    width = table.shape[1]
    padded = np.empty(len(lead) + width + 1, dtype=np.float32)
    inside = padded[width // 2 :]
    for index in range(width // 2 + 1):
        padded[index], inside[len(lead) + index] = lead[0], lead[-1]
    for index in range(len(lead)):
        inside[index] = lead[index]
    result = np.empty(length, dtype=np.float32)
    for index in range(length):
        position = (start + index) * stride
        whole = int(position)
        phase = np.uint64((position - whole) * _PHASES + 0.5)
        first, total = np.uint64(whole - first_sample), np.float32(0)
        for tap in range(np.uint64(width)):  # an unsigned index needs no test for its sign
            total += table[phase, tap] * padded[first + tap]
        result[index] = total
    return result


@kernel
def _mend(
    raw: Floats, faulty: Mask, offset: np.float32, max_ramp: int, width: int, min_height: float
) -> Floats:
    """A copy without the offset, the faults and the pacing spikes."""
    lead, has_gap = np.empty(len(raw), dtype=np.float32), False
    for index in range(len(raw)):
        lead[index] = np.float32(np.nan) if faulty[index] else raw[index] - offset
        has_gap |= np.isnan(lead[index])
    if has_gap:
        _bridge(lead, max_ramp)
    _remove_spikes(lead, width, min_height)
    return lead


@inner_kernel
def _bridge(lead: Floats, max_ramp: int) -> None:
    """Draw a straight line across what is missing, so that its edges do not ring in the filters.

    A long gap gets a step in its middle, so that neither side depends on the other.
    """
    last = -1
    for index in range(len(lead)):
        if np.isnan(lead[index]):
            continue
        before = lead[last] if last >= 0 else lead[index]
        for between in range(last + 1, index):
            share = (between - last) / (index - last)
            share = share if index - last <= max_ramp else round(share)
            lead[between] = before * (1 - share) + lead[index] * share
        last = index
    for index in range(last + 1, len(lead)):
        lead[index] = lead[last] if last >= 0 else 0


@inner_kernel
def _remove_spikes(lead: Floats, width: int, min_height: float) -> None:
    """Cut out pulses that are too narrow for heart muscle. Filtered, they would mimic a QRS."""
    least, four = np.float32(min_height), np.float32(4)
    for start in range(3 * width, len(lead) - 3 * width, _SPIKE_BLOCK):
        count, has_pulse = min(_SPIKE_BLOCK, len(lead) - 3 * width - start), False
        far, earlier = lead[start - 3 * width :], lead[start - width :]
        own, later = lead[start:], lead[start + width :]
        for at in range(count):  # most blocks have none, which this finds out quickly
            height = min(abs(own[at] - earlier[at]), abs(own[at] - later[at]))
            has_pulse |= (height >= least) & (height >= four * abs(far[at] - later[at]))
        if has_pulse:
            for index in range(start, start + count):
                _remove_if_spike(lead, index, width, min_height)


@inner_kernel
def _remove_if_spike(lead: Floats, index: int, width: int, min_height: float) -> None:
    before, after = lead[index - width], lead[index + width]
    height = min(abs(lead[index] - before), abs(lead[index] - after))
    if height < np.float32(min_height):
        return
    low, high = min(before, after), max(before, after)
    for lag in (-3 * width, -2 * width, 2 * width, 3 * width):
        low, high = min(low, lead[index + lag]), max(high, lead[index + lag])
    if high - low < height / 4:
        if (after - before) * (lead[index] - before) < 0:
            _remove_recharge(lead[index + width :], before, 2 * width)
        lead[index - width + 1 : index + width] = (before + lead[index + width]) / 2


@inner_kernel
def _remove_recharge(tail: Floats, baseline: float, lag: int) -> None:
    """After its pulse, a pacemaker draws the charge back: an opposite swing that dies away."""
    swing = tail[0] - baseline
    remaining = (tail[lag] - baseline) / swing
    if 0.3 < remaining < 0.9:  # a swing that holds or grows is the heart's own answer
        decay = remaining ** (1 / lag)
        for index in range(min(len(tail), 50 * lag)):
            tail[index] -= swing
            swing *= decay
