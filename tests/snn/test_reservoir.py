import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spikebeat import load_model
from spikebeat.snn.reservoir import THRESHOLD, VOLTAGE_LIMIT, Reservoir
from spikebeat.synthetic import sample_recording


def reference_raster(reservoir, spikes):
    """The equations in plain NumPy and 64 bits: which neuron fires at which step."""
    voltages = np.zeros((len(spikes), len(reservoir.leaks)), dtype=np.int64)
    fired = np.zeros_like(voltages)
    raster = []
    for inputs in spikes.astype(np.int64).transpose(1, 0, 2):
        voltages = voltages + fired @ reservoir.weights + inputs @ reservoir.input_weights
        voltages = voltages + reservoir.biases
        fired = (voltages >= THRESHOLD).astype(np.int64)
        voltages = np.clip(voltages - fired * THRESHOLD, -VOLTAGE_LIMIT, VOLTAGE_LIMIT)
        voltages = voltages - (voltages * reservoir.leaks >> 16)
        raster.append(fired)
    return np.stack(raster, axis=1)


def assert_matches_reference(reservoir, spikes):
    activity = reservoir.simulate(spikes, np.arange(spikes.shape[1]))
    raster = reference_raster(reservoir, spikes)
    assert raster.any()
    np.testing.assert_array_equal(activity.counts, raster)
    assert activity.input_spikes == spikes.sum()
    assert activity.reservoir_spikes == raster.sum()
    operations = (raster @ (reservoir.weights != 0)).sum()
    operations += (spikes.astype(int) @ (reservoir.input_weights != 0)).sum()
    assert activity.synaptic_operations == operations


def silent_reservoir(neurons=8):
    def zeros(*shape):
        return np.zeros(shape, dtype=np.int16)

    return Reservoir(zeros(2, neurons), zeros(neurons, neurons), zeros(neurons), zeros(neurons))


def test_the_shipped_kernel_gives_exactly_the_reference_spikes():
    network = load_model().classifier.spiking
    windows = sample_recording().signals_mv[0, : 12 * 128].reshape(12, 128)
    assert_matches_reference(network.reservoir, network.encode(windows, windows[::-1].copy()))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(seed=st.integers(0, 2**32), neurons=st.sampled_from([13, 100]))
def test_any_reservoir_gives_exactly_the_reference_spikes(seed, neurons):
    rng = np.random.default_rng(seed)
    reservoir = Reservoir(
        input_weights=rng.integers(-700, 700, (4, neurons), dtype=np.int16),
        weights=rng.integers(-200, 200, (neurons, neurons), dtype=np.int16),
        leaks=rng.integers(0, 2**15, neurons, dtype=np.int16),
        biases=rng.integers(-50, 50, neurons, dtype=np.int16),
    )
    assert not reservoir.can_overflow(np.array([4, 4]))
    assert_matches_reference(reservoir, rng.integers(0, 5, (3, 40, 4), dtype=np.uint8))


def test_a_neuron_integrates_leaks_and_excites_the_next_one_step_later():
    reservoir = silent_reservoir()
    reservoir.input_weights[0, 0] = 600
    reservoir.leaks[0] = 2**14  # a quarter: 600, 450 + 600 fires, 19 + 600, 465 + 600 fires
    reservoir.weights[0, 1] = THRESHOLD
    spikes = np.tile(np.array([1, 0], dtype=np.uint8), (1, 5, 1))
    (raster,) = reservoir.simulate(spikes, np.arange(5)).counts
    assert raster[:, 0].tolist() == [0, 1, 0, 1, 0]
    assert raster[:, 1].tolist() == [0, 0, 1, 0, 1]


def test_the_random_reservoir_has_256_excitatory_and_64_inhibitory_neurons():
    weights = load_model("random320").classifier.spiking.reservoir.weights
    assert weights.shape == (320, 320)
    assert (weights >= 0).all(axis=1).sum() == 256
    assert (weights <= 0).all(axis=1).sum() == 64


def test_weights_that_could_overflow_are_noticed():
    reservoir = silent_reservoir()
    reservoir.input_weights[1, 3] = -3000
    assert not reservoir.can_overflow(np.array([9]))
    assert reservoir.can_overflow(np.array([10]))


def test_arrays_that_do_not_fit_never_reach_the_kernel():
    with pytest.raises(ValueError, match="int16"):
        replace(silent_reservoir(), weights=np.zeros((8, 4), dtype=np.int16))
    with pytest.raises(ValueError, match="does not fit"):
        silent_reservoir().simulate(np.zeros((1, 5, 3), dtype=np.uint8), np.arange(5))


def test_kernels_that_separate_processes_cached_work_in_one(tmp_path):
    script = """
import sys, numpy as np
from spikebeat.snn.reservoir import Reservoir
for n in map(int, sys.argv[1:]):
    inputs, *others = (np.zeros(shape, np.int16) for shape in ((2, n), (n, n), n, n))
    reservoir = Reservoir(inputs + 600, *others)
    print(reservoir.simulate(np.ones((1, 3, 2), np.uint8), np.arange(3)).reservoir_spikes)
"""
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "0"}
    for sizes in (["8"], ["16"], ["8", "16"]):
        output = subprocess.check_output([sys.executable, "-c", script, *sizes], env=env, text=True)
    assert output.split() == ["24", "48"]
