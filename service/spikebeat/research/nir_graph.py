"""The reservoir in the Neuromorphic Intermediate Representation."""

from itertools import pairwise
from typing import Any

import numpy as np

from spikebeat.errors import InputError, research_library
from spikebeat.models import Model
from spikebeat.models.artifact import as_model
from spikebeat.research.spike_trains import reservoir_of, step_times_ms
from spikebeat.snn.reservoir import LEAK_SCALE, THRESHOLD, VOLTAGE_LIMIT

_LEAST_LEAK = 1e-9  # a neuron without a leak has no finite time constant


def to_nir(model: Model | str | None = None, *, step_s: float | None = None) -> Any:
    """Give a model's reservoir as a NIR graph, from input spikes to the neurons' spikes.

    Args:
        model: The default one, "if320", or one from `load_model`.
        step_s: The step of the simulator that will run it. By default, the model's own. snnTorch
            takes every graph to have steps of 1e-4.

    Returns:
        A `nir.NIRGraph`, for `nir.write`. Voltages are in thresholds. Its metadata hold what NIR
        cannot express: the kind of reset, and the limit of the voltage.

    Example:
        >>> import spikebeat
        >>> sorted(spikebeat.to_nir("if320").nodes)
        ['input', 'input_weights', 'neurons', 'output']
    """
    nir, model = research_library("nir"), as_model(model)
    reservoir = reservoir_of(model)
    if step_s is None:
        step_s = float(np.diff(step_times_ms(model))[0]) / 1000
    if not 0 < step_s < np.inf:
        raise InputError("invalid_parameter", "Give `step_s` as a positive number of seconds.")
    # By Euler's method, a step then loses `leaks` of the voltage and adds the whole input.
    leaks = np.maximum(reservoir.leaks / LEAK_SCALE, _LEAST_LEAK)
    zeros = np.zeros(len(leaks))
    loop = {
        "input": nir.Input(np.array([len(leaks)])),
        "lif": nir.LIF(tau=step_s / leaks, r=1 / leaks, v_leak=zeros, v_threshold=zeros + 1),
        "recurrent": nir.Linear(reservoir.weights.T / THRESHOLD),
        "output": nir.Output(np.array([len(leaks)])),
    }
    # A graph of its own: snnTorch 1.0 rewires a bare loop, and sends the input through its weights.
    path = ["input", "lif", "recurrent", "lif", "output"]
    # A file sorts the nodes by name, and NIRTorch 2.6 needs a subgraph after what feeds it.
    nodes = {
        "input": nir.Input(np.array([len(reservoir.input_weights)])),
        "input_weights": nir.Affine(
            reservoir.input_weights.T / THRESHOLD, reservoir.biases / THRESHOLD
        ),
        "neurons": nir.NIRGraph(loop, list(pairwise(path))),
        "output": nir.Output(np.array([len(leaks)])),
    }
    metadata = {
        "model": f"{model.info.name} {model.info.version} {model.info.sha256}",
        "step_s": step_s,
        "reset": "zero" if reservoir.resets_to_zero else "subtract",
        "voltage_limit": VOLTAGE_LIMIT / THRESHOLD,
    }
    return nir.NIRGraph(nodes, list(pairwise(nodes)), metadata=metadata)
