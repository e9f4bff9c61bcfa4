"""A loaded model: a detector that finds beats, and the parts that label them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spikebeat.arrays import Floats
from spikebeat.models.figures import Figures
from spikebeat.models.manifest import Manifest
from spikebeat.models.network import Network
from spikebeat.models.published.manifest import PublishedManifest
from spikebeat.models.published.method import Method
from spikebeat.result import ModelInfo
from spikebeat.snn.network import SpikingNetwork

_READOUT_CHUNK_BEATS = 1120  # keeps the activations near the processor's cache


@dataclass(frozen=True)
class Model:
    info: ModelInfo
    folder: Path
    manifest: Manifest | PublishedManifest
    figures: tuple[Figures, ...]
    detector: Network

    def __repr__(self) -> str:
        return f"Model({self.info})"

    @property
    def context_beats(self) -> int:
        """How many neighbours' shapes a label needs, each way."""
        return 0


@dataclass(frozen=True, repr=False)
class PublishedModel(Model):
    manifest: PublishedManifest
    method: Method


@dataclass(frozen=True, repr=False)
class ReservoirModel(Model):
    """The default model, or another of its recipe."""

    manifest: Manifest
    spiking: SpikingNetwork
    projection: Network  # spike counts to their principal components
    readout: Network

    @property
    def context_beats(self) -> int:
        return self.manifest.readout_context_beats

    @property
    def components(self) -> int:
        return int(self.readout.input_shapes[0][-1])

    def read_out(self, states: Floats, lead_weights: Floats, timing: Floats) -> Floats:
        """The probability of each of the manifest's symbols, one row a beat."""
        context = self.context_beats
        probabilities = np.empty((len(states), len(self.manifest.symbols)), dtype=np.float32)
        for start in range(0, len(states), _READOUT_CHUNK_BEATS):
            first, stop = max(start - context, 0), start + _READOUT_CHUNK_BEATS
            rows = slice(first, stop + context)
            (chunk,) = self.readout(states[rows], lead_weights[rows], timing[rows])
            probabilities[start:stop] = chunk[start - first : stop - first]
        return probabilities
