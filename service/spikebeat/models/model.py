"""A loaded model: detector, spiking network and readout."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spikebeat.arrays import Counts, Floats
from spikebeat.models.manifest import Manifest
from spikebeat.models.network import Network
from spikebeat.result import ModelInfo
from spikebeat.snn.network import SpikingNetwork

_READOUT_CHUNK_BEATS = 448  # the readout compares every beat of a chunk with every other


@dataclass(frozen=True)
class Model:
    info: ModelInfo
    folder: Path
    manifest: Manifest
    detector: Network
    spiking: SpikingNetwork
    readout: Network

    def __repr__(self) -> str:
        return f"Model({self.info})"

    def read_out(self, counts: Counts, lead_weights: Floats, timing: Floats) -> Floats:
        """The probability of each of the manifest's symbols, one row a beat."""
        context = self.manifest.readout_context_beats
        probabilities = np.empty((len(counts), len(self.manifest.symbols)), dtype=np.float32)
        for start in range(0, len(counts), _READOUT_CHUNK_BEATS):
            first, stop = max(start - context, 0), start + _READOUT_CHUNK_BEATS
            rows = slice(first, stop + context)
            (chunk,) = self.readout(counts[rows], lead_weights[rows], timing[rows])
            probabilities[start:stop] = chunk[start - first : stop - first]
        return probabilities
