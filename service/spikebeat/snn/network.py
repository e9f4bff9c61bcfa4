"""The encoder and the reservoir, joined."""

from dataclasses import dataclass

import numpy as np

from spikebeat.arrays import Counts, Floats, Indices, Parameters
from spikebeat.snn.encoder import Modulator, encode
from spikebeat.snn.reservoir import Activity, Reservoir


class SpikingParameters(Parameters):
    modulators: tuple[Modulator, ...] = (
        Modulator(source="beats", step=0.04, max_spikes=10),
        Modulator(source="differences", step=0.03, max_spikes=10),
        Modulator(source="beats", step=0.008, max_spikes=3),
        Modulator(source="differences", step=0.008, max_spikes=3),
    )
    bin_starts: tuple[int, ...] = (0, 24, 44, 57, 70, 96)  # P twice, QRS twice, ST and T


@dataclass(frozen=True)
class SpikingNetwork:
    parameters: SpikingParameters
    reservoir: Reservoir
    stride: int = 1  # steps of a beat's window to one of the network

    def __post_init__(self) -> None:
        max_spikes = np.array([each.max_spikes for each in self.parameters.modulators])
        if self.reservoir.can_overflow(max_spikes):
            raise ValueError("the reservoir's voltages could overflow 16 bits")

    @property
    def features(self) -> int:
        """How many spike counts describe one beat in one lead."""
        return len(self.parameters.bin_starts) * len(self.reservoir.leaks)

    def encode(self, beats: Floats, differences: Floats) -> Counts:
        """Two arrays of (window, step) -> spike counts (window, step, channel)."""
        steps = slice(None, None, self.stride)
        return encode(beats[:, steps], differences[:, steps], self.parameters.modulators)

    def bin_of_step(self, steps: int) -> Indices:
        starts = np.array(self.parameters.bin_starts[1:])
        return starts.searchsorted(np.arange(0, steps * self.stride, self.stride), "right")

    def simulate(self, spikes: Counts) -> Activity:
        return self.reservoir.simulate(spikes, self.bin_of_step(spikes.shape[1]))
