"""Spike trains through a decaying kernel, sampled at fixed intervals."""

import numpy as np

from spikebeat.arrays import Counts, Floats, kernel


@kernel
def sample_traces(raster: Counts, decay: float, every: int) -> Floats:
    """(window, step, neuron) -> (window, sample, neuron). Each step: x = decay * x + spikes."""
    windows, steps, neurons = raster.shape
    samples = np.empty((windows, steps // every, neurons), dtype=np.float32)
    traces = np.empty(neurons, dtype=np.float32)
    for window in range(windows):
        for neuron in range(neurons):
            traces[neuron] = 0
        for sample in range(steps // every):
            for step in range(sample * every, (sample + 1) * every):
                for neuron in range(neurons):
                    spikes = np.float32(raster[window, step, neuron])
                    traces[neuron] = np.float32(decay) * traces[neuron] + spikes
            for neuron in range(neurons):
                samples[window, sample, neuron] = traces[neuron]
    return samples
