"""A recurrent reservoir of leaky integrate-and-fire neurons, in 16-bit integers.

At each time step, for every neuron:

    v = v + bias + weights of this step's input spikes + weights of the last step's own spikes
    it fires if v >= threshold, and then v = v - threshold
    v is kept within [-limit, limit]
    v = v - (v * leak >> 16)

Integers give the same spikes on every processor, where a recurrent network would amplify
differences in float rounding.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import Counts, Indices, kernel

Shorts = NDArray[np.int16]

THRESHOLD = 1024
VOLTAGE_LIMIT = 4 * THRESHOLD
_WORD_NEURONS = 8  # firing flags are scanned a 64-bit word at a time


@dataclass(frozen=True, eq=False)
class Activity:
    counts: Counts  # (window, time bin, neuron)
    input_spikes: int
    reservoir_spikes: int
    synaptic_operations: int


@dataclass(frozen=True, eq=False)
class Reservoir:
    input_weights: Shorts  # (input channel, neuron)
    weights: Shorts  # (firing neuron, neuron)
    leaks: Shorts  # (neuron): share of the voltage lost in a step, times 65,536
    biases: Shorts  # (neuron)

    def __post_init__(self) -> None:
        # The kernel checks no bounds.
        neurons = len(self.leaks)
        if (
            neurons % _WORD_NEURONS
            or self.input_weights.shape[1:] != (neurons,)
            or self.weights.shape != (neurons, neurons)
            or not self.leaks.shape == self.biases.shape == (neurons,)
            or any(array.dtype != np.int16 for array in vars(self).values())
        ):
            raise ValueError("the arrays must be int16, for one multiple of 8 neurons")

    def can_overflow(self, max_spikes: Indices) -> bool:
        """Whether 16 bits may be too few, given each ON/OFF pair's most spikes in a step."""
        pairs = np.abs(self.input_weights.astype(int)).reshape(len(max_spikes), 2, -1).max(axis=1)
        recurrent = np.maximum(self.weights.clip(0).sum(0), -self.weights.clip(None, 0).sum(0))
        worst = VOLTAGE_LIMIT + max_spikes @ pairs + recurrent + np.abs(self.biases.astype(int))
        return bool(worst.max() > np.iinfo(np.int16).max)

    def simulate(self, spikes: Counts, bin_of_step: Indices) -> Activity:
        """Run each window of (window, step, channel) from rest, and count spikes in time bins."""
        if spikes.shape[1:] != (len(bin_of_step), len(self.input_weights)):
            raise ValueError(f"input of shape {spikes.shape} does not fit this reservoir")
        counts, by_channel, by_neuron = _simulate(
            spikes, self.input_weights, self.weights, self.leaks, self.biases, bin_of_step
        )
        operations = by_channel @ np.count_nonzero(self.input_weights, axis=1)
        operations += by_neuron @ np.count_nonzero(self.weights, axis=1)
        return Activity(counts, int(by_channel.sum()), int(by_neuron.sum()), int(operations))


@kernel
def _simulate(
    spikes: Counts,
    input_weights: Shorts,
    weights: Shorts,
    leaks: Shorts,
    biases: Shorts,
    bin_of_step: Indices,
) -> tuple[Counts, Indices, Indices]:
    """Event-driven: only a spike costs work, one row of weights added in vector registers."""
    windows, steps, channels = spikes.shape
    neurons = len(leaks)
    counts = np.zeros((windows, bin_of_step.max() + 1, neurons), dtype=np.uint8)
    by_channel = np.zeros(channels, dtype=np.int64)
    by_neuron = np.zeros(neurons, dtype=np.int64)
    voltages = np.empty(neurons, dtype=np.int16)
    fired = np.empty(neurons, dtype=np.uint8)
    fired_words = fired.view(np.uint64)
    firing = np.empty(neurons + 1, dtype=np.uint32)
    for window in range(windows):
        voltages[:] = biases
        for step in range(steps):
            for channel in range(channels):
                count = spikes[window, step, channel]
                if count:
                    by_channel[channel] += count
                    _add_row(voltages, input_weights, channel, count)
            _fire_and_leak(voltages, fired, leaks, biases)
            total = 0
            for word in range(len(fired_words)):
                if fired_words[word]:
                    for neuron in range(word * _WORD_NEURONS, (word + 1) * _WORD_NEURONS):
                        firing[total] = neuron
                        total += fired[neuron]
            for source in firing[:total]:
                counts[window, bin_of_step[step], source] += 1
                by_neuron[source] += 1
                _add_row(voltages, weights, source, 1)
    return counts, by_channel, by_neuron


@kernel
def _add_row(voltages: Shorts, weights: Shorts, row: int, times: int) -> None:
    for neuron in range(len(voltages)):
        voltages[neuron] += times * weights[row, neuron]


@kernel
def _fire_and_leak(voltages: Shorts, fired: Counts, leaks: Shorts, biases: Shorts) -> None:
    # numba widens arithmetic to 64 bits. The casts keep it to 16, sixteen neurons to a register.
    short = np.int16
    for neuron in range(len(voltages)):
        voltage = voltages[neuron]
        fires = voltage >= short(THRESHOLD)
        fired[neuron] = fires
        voltage = short(voltage - THRESHOLD) if fires else voltage
        voltage = min(max(voltage, short(-VOLTAGE_LIMIT)), short(VOLTAGE_LIMIT))
        lost = short(np.int32(voltage * leaks[neuron]) >> 16)
        voltages[neuron] = voltage - lost + biases[neuron]
