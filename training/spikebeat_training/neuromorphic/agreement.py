"""Run a model's NIR graph in snnTorch, in place of the integer kernel."""

import io
from collections import Counter
from contextlib import redirect_stdout
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

import nir
import numpy as np
import snntorch
import torch
from snntorch.import_nir import import_from_nir

from spikebeat import analyze, to_nir
from spikebeat.arrays import Counts, Indices
from spikebeat.models import Model
from spikebeat.recording import ReadableRecording
from spikebeat.research.spike_trains import reservoir_of
from spikebeat.snn.reservoir import Activity, Reservoir
from spikebeat_training.neuromorphic.substitution import substituted

_SNNTORCH_STEP_S = 1e-4

Reset = Literal["zero", "subtract"]


@dataclass(frozen=True)
class Agreement:
    kernel_spikes: int
    snntorch_spikes: int
    shared_spikes: int  # of the same neuron in the same step
    beats: int
    same_labels: int


def compare(model: Model, recording: ReadableRecording, reset: Reset) -> Agreement:
    """snnTorch imports every neuron with the reset "zero"."""
    with TemporaryDirectory() as folder:
        nir.write(path := Path(folder) / "reservoir.nir", to_nir(model, step_s=_SNNTORCH_STEP_S))
        with redirect_stdout(io.StringIO()):
            network = import_from_nir(nir.read(path))
    (neurons,) = (each for each in network.modules() if isinstance(each, snntorch.SpikingNeuron))
    if reset == "subtract":
        neurons.reset_mechanism = reset
        # snnTorch's own subtracts the threshold after the leak, and the kernel before it.
        neurons.state_function = lambda inputs: (
            neurons._base_state_function(inputs) - neurons.reset * neurons.threshold * neurons.beta
        )
    stand_in = _InSnnTorch(reservoir_of(model), network, neurons)
    ours = analyze(recording, model=model).beats
    theirs = analyze(recording, model=substituted(model, Reservoir, lambda *_: stand_in)).beats
    same = {*zip(ours.samples, ours.labels, strict=True)} & {
        *zip(theirs.samples, theirs.labels, strict=True)
    }
    return Agreement(**stand_in.tally, beats=len(ours), same_labels=len(same))


@dataclass
class _InSnnTorch:
    reservoir: Reservoir
    network: Any
    neurons: Any
    tally: Counter[str] = field(default_factory=Counter)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.reservoir, name)

    @torch.no_grad()
    def simulate(self, spikes: Counts, bin_of_step: Indices) -> Activity:
        activity = self.reservoir.simulate(spikes, np.arange(len(bin_of_step)))
        fired, state = np.zeros_like(activity.counts), None
        self.neurons.reset_mem()
        for step in range(len(bin_of_step)):
            output, state = self.network(torch.from_numpy(spikes[:, step]).float(), state)
            fired[:, step] = output.numpy()
        self.tally.update(
            kernel_spikes=activity.reservoir_spikes,
            snntorch_spikes=int(fired.sum()),
            shared_spikes=int((fired & activity.counts).sum()),
        )
        firsts = np.flatnonzero(np.diff(bin_of_step, prepend=-1))
        return replace(activity, counts=np.add.reduceat(fired, firsts, axis=1, dtype=np.uint8))
