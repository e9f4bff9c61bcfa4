"""Bring leads to the model's rate and band, with no delay."""

import math
from functools import lru_cache

import numpy as np
from scipy import signal

from spikebeat.arrays import Floats, Mask, Parameters, kernel

_OFFSET_STRIDE = 37  # a rough offset will do: it only spares the filters' float precision
_PHASES = 256  # the filter is tabulated at this many positions between two input samples


class CleaningParameters(Parameters):
    rate_hz: float = 180.0
    high_pass_hz: float = 0.7  # removes breathing and electrode drift
    low_pass_hz: float = 38.0  # 50 Hz hum is gone, and a 100 Hz recording loses nothing more
    low_pass_length_s: float = 0.2
    low_pass_kaiser_beta: float = 5.5
    max_pacing_spike_s: float = 0.005  # pacemakers fire for 2 ms at most; recorders widen that
    min_pacing_spike_mv: float = 0.5


def clean_lead(
    lead_mv: Floats, faulty: Mask, rate_hz: float, parameters: CleaningParameters
) -> Floats:
    """Filter one lead. Sample `n` of the result lies at `n / parameters.rate_hz` seconds."""
    skipped = faulty | np.isnan(lead_mv)
    sparse = lead_mv[::_OFFSET_STRIDE][~skipped[::_OFFSET_STRIDE]]
    lead_mv = _bridge(lead_mv - (np.median(sparse) if len(sparse) else 0), skipped)
    _remove_spikes(
        lead_mv, math.ceil(parameters.max_pacing_spike_s * rate_hz), parameters.min_pacing_spike_mv
    )
    return remove_baseline(resample(lead_mv, rate_hz, parameters), parameters)


def resample(lead_mv: Floats, rate_hz: float, parameters: CleaningParameters) -> Floats:
    """Low-pass and resample in one step. Unlike scipy's polyphase filter, at any ratio."""
    table = _low_pass_table(rate_hz, parameters)
    padded = np.pad(lead_mv, table.shape[1] // 2, mode="edge")
    stride = rate_hz / parameters.rate_hz
    return _apply_table(padded, table, stride, math.ceil(len(lead_mv) / stride))


def remove_baseline(signals_mv: Floats, parameters: CleaningParameters) -> Floats:
    padding = min(round(2 * parameters.rate_hz), signals_mv.shape[-1] - 1)
    filtered = signal.sosfiltfilt(
        _high_pass(parameters), signals_mv, padtype="even", padlen=padding
    )
    return np.ascontiguousarray(filtered, dtype=np.float32)


@lru_cache(maxsize=4)
def _high_pass(parameters: CleaningParameters) -> object:
    return signal.butter(
        2, parameters.high_pass_hz, "highpass", fs=parameters.rate_hz, output="sos"
    )


@lru_cache(maxsize=16)
def _low_pass_table(rate_hz: float, parameters: CleaningParameters) -> Floats:
    """One row of Kaiser-windowed sinc taps for each fractional position."""
    half_s = parameters.low_pass_length_s / 2
    reach = 8 * math.ceil(half_s * rate_hz / 8)  # whole vector registers
    phases = np.arange(_PHASES + 1)[:, None] / _PHASES
    lag_s = (np.arange(-reach, reach) - phases) / rate_hz
    inside = np.clip(1 - (lag_s / half_s) ** 2, 0, None)
    window = np.i0(parameters.low_pass_kaiser_beta * np.sqrt(inside)) * (inside > 0)
    taps = np.sinc(2 * parameters.low_pass_hz * lag_s) * window
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), dtype=np.float32)


@kernel
def _apply_table(padded: Floats, table: Floats, stride: float, length: int) -> Floats:
    result = np.empty(length, dtype=np.float32)
    width = table.shape[1]
    for index in range(length):
        position = index * stride
        first = int(position)
        taps = table[int((position - first) * _PHASES + 0.5)]
        values = padded[first : first + width]
        total = np.float32(0)
        for tap in range(width):
            total += taps[tap] * values[tap]
        result[index] = total
    return result


@kernel
def _bridge(lead: Floats, skipped: Mask) -> Floats:
    """Draw a straight line across what is skipped, so that its edges do not ring in the filters."""
    result = np.zeros(len(lead), dtype=np.float32)
    last = -1
    for index in range(len(lead)):
        if skipped[index]:
            continue
        before = lead[last] if last >= 0 else lead[index]
        for between in range(last + 1, index):
            result[between] = before + (between - last) / (index - last) * (lead[index] - before)
        result[index] = lead[index]
        last = index
    result[last + 1 :] = result[last]
    return result


@kernel
def _remove_spikes(lead: Floats, width: int, min_height: float) -> None:
    """Cut out pulses that are too narrow for heart muscle. Filtered, they would mimic a QRS."""
    for index in range(3 * width, len(lead) - 3 * width):
        before, after = lead[index - width], lead[index + width]
        height = min(abs(lead[index] - before), abs(lead[index] - after))
        if height < min_height:
            continue
        low, high = min(before, after), max(before, after)
        for lag in (-3 * width, -2 * width, 2 * width, 3 * width):
            low, high = min(low, lead[index + lag]), max(high, lead[index + lag])
        if high - low < height / 4:
            lead[index - width + 1 : index + width] = (before + after) / 2
