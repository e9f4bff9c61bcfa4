"""Tell a normal beat from one with a left or right bundle branch block.

The readout is trained not to know who a beat belongs to, and so learns little of a shape that all
of a patient's beats share. This network sees that shape, and has no say in the class.
"""

from typing import cast

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from spikebeat_training.corpus.targets import FIBRILLATING, allow
from spikebeat_training.optimise import optimise
from spikebeat_training.readout.fit import Shown

_TARGETS = [allow(symbol) for symbol in "NLR"]
_SHARES = np.array([0.7, 0.15, 0.15])  # of the beats drawn
_WIDTH = 64
_BATCH_BEATS = 256
_DROPOUT = 0.1
_MAX_PATIENT_BEATS = 1500  # a Holter record counts for more than a strip, but not for them all


class Conduction(nn.Module):
    def __init__(self, features: int) -> None:
        super().__init__()
        self.lead = nn.Sequential(
            nn.Dropout(_DROPOUT),
            nn.Linear(features, _WIDTH),
            nn.ReLU(),
            nn.Linear(_WIDTH, _WIDTH),
            nn.ReLU(),
        )
        self.symbols = nn.Sequential(nn.Linear(_WIDTH, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, 3))

    def forward(self, features: Tensor, lead_weights: Tensor) -> Tensor:
        """(beat, lead, feature) -> the logits of N, L and R."""
        present = (lead_weights > 0).float()[..., None]
        mean = (self.lead(features.float()) * present).sum(dim=1) / present.sum(dim=1)
        return cast(Tensor, self.symbols(mean))


def fit_conduction(shown: Shown, steps: int, seed: int) -> Conduction:
    examples, features = shown.examples, shown.features
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    network = Conduction(features.shape[2])
    # A beat's conduction may be known where its atrial rhythm is not.
    targets = examples.targets & ~np.uint16(allow(FIBRILLATING))
    rows = np.flatnonzero(np.isin(targets, _TARGETS))
    if len(rows) == 0:  # nothing tells the three apart, so every such beat is N
        last = cast(nn.Linear, network.symbols[-1])
        last.weight.data[:], last.bias.data[:] = 0, torch.tensor([20, 0, 0])
        return network.eval()
    symbols = np.searchsorted(_TARGETS, targets[rows])
    counts = np.bincount(examples.patients[rows])[examples.patients[rows]]
    chances = np.minimum(counts, _MAX_PATIENT_BEATS) / counts
    shares = np.cumsum(chances * _SHARES[symbols] / np.bincount(symbols, chances)[symbols])

    def next_loss() -> Tensor:
        drawn = np.searchsorted(shares, rng.random(_BATCH_BEATS) * shares[-1])
        inputs = (torch.from_numpy(each[rows[drawn]]) for each in (features, examples.lead_weights))
        return functional.cross_entropy(network(*inputs), torch.from_numpy(symbols[drawn]))

    optimise(network, next_loss, steps=steps, learning_rate=3e-3, weight_decay=0.1)
    return network.eval()
