"""The reservoir while it learns, its readouts, and an ordinary network to compare it with."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from spikebeat.arrays import Floats
from spikebeat.recording import LEADS
from spikebeat.snn.reservoir import Reservoir
from spikebeat.twelve_lead.network import SpikeCoding
from spikebeat_training.reservoir import to_integers
from spikebeat_training.surrogate import TrainableReservoir

# In thresholds. With the voltage's own limit and the bias they stay within 16 bits.
_MAX_INPUT_DRIVE, _MAX_RECURRENT_DRIVE = 20.5, 6.0
_WEIGHT_UNIT = 0.15  # a step of the optimiser is too coarse for weights in thresholds
_CONTEXT_WIDTH = 128
_MAX_DEVIATIONS = 5.0


def draw_reservoir(neurons: int, seed: int) -> Reservoir:
    """ON and OFF weights of opposite sign make each voltage follow a mix of the leads."""
    random = np.random.default_rng(seed)
    on = random.normal(0, 0.04, (len(LEADS), neurons))
    leaks = np.exp(random.uniform(np.log(0.02), np.log(0.3), neurons))
    return to_integers(
        np.stack([on, -on], axis=1).reshape(-1, neurons),
        random.normal(0, 0.02, (neurons, neurons)),
        leaks,
        leaks * random.uniform(0, 1, neurons),
    )


class LearningReservoir(TrainableReservoir):
    """Scales down the weights of any neuron whose integer voltage could overflow."""

    def __init__(self, start: Reservoir, coding: SpikeCoding) -> None:
        super().__init__(start)
        self.coding = coding
        self.input_weights.data /= _WEIGHT_UNIT
        self.weights.data /= _WEIGHT_UNIT

    def arrays(self) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        _, _, leaks, biases = super().arrays()
        inputs, weights = _WEIGHT_UNIT * self.input_weights, _WEIGHT_UNIT * self.weights
        pairs = inputs.abs().reshape(len(LEADS), 2, -1).amax(dim=1)
        drive = self.coding.modulator.max_spikes * pairs.sum(dim=0) / _MAX_INPUT_DRIVE
        feedback = weights.relu().sum(dim=0).maximum((-weights).relu().sum(dim=0))
        return (
            inputs / drive.clamp(min=1),
            weights / (feedback / _MAX_RECURRENT_DRIVE).clamp(min=1),
            leaks,
            biases.clamp(-1, 1),
        )

    def features(self, leads_mv: Floats) -> Tensor:
        return self.forward(self.coding.encode(leads_mv), self.coding.bin_of_step)

    def in_integers(self) -> Reservoir:
        return to_integers(*(each.detach().double().numpy() for each in self.arrays()))


class FixedReservoir(nn.Module):
    """The served kernel."""

    def __init__(self, reservoir: Reservoir, coding: SpikeCoding) -> None:
        super().__init__()
        self.reservoir, self.coding = reservoir, coding

    def features(self, leads_mv: Floats) -> Tensor:
        activity = self.reservoir.simulate(self.coding.encode(leads_mv), self.coding.bin_of_step)
        return torch.from_numpy(activity.counts).float()


class Convolutions(nn.Module):
    """In place of the encoder and the reservoir, with as many features."""

    def __init__(self, width: int, coding: SpikeCoding) -> None:
        super().__init__()
        self.coding = coding
        self.layers = nn.Sequential(
            *(nn.Conv1d(len(LEADS), 64, 5, 2, 2), nn.BatchNorm1d(64), nn.ReLU()),
            *(nn.Conv1d(64, width, 5, 2, 2), nn.BatchNorm1d(width), nn.ReLU()),
            nn.AdaptiveAvgPool1d(len(coding.bin_starts_ms)),
        )

    def features(self, leads_mv: Floats) -> Tensor:
        result: Tensor = self.layers(torch.from_numpy(leads_mv / self.coding.knee_mv).asinh())
        return result


class Scaling(nn.Module):
    """Standardises the inputs that are no spikes, and marks those that are unknown."""

    centres: Tensor
    spreads: Tensor

    def __init__(self, context: Floats) -> None:
        super().__init__()
        values = torch.from_numpy(context)
        centres = values.nanmean(dim=0).nan_to_num()
        spreads = (values - centres).square().nanmean(dim=0).sqrt().nan_to_num()
        is_share = ((values >= 0) & (values <= 1)).all(dim=0)  # a rare flag would be blown up
        self.register_buffer("centres", centres)
        self.register_buffer("spreads", torch.where(is_share, 0.25, spreads.clamp(min=1e-3)))

    def forward(self, context: Tensor) -> Tensor:
        unknown = context.isnan()
        scaled = ((context - self.centres) / self.spreads).clamp(-_MAX_DEVIATIONS, _MAX_DEVIATIONS)
        return torch.cat([scaled.masked_fill(unknown, 0), unknown.float()], dim=1)


class Readout(nn.Module):
    def __init__(
        self, features: int, context: int, priors: Tensor, width: int, dropout: float
    ) -> None:
        super().__init__()
        self.spikes = nn.Sequential(nn.Linear(features, width, bias=False), nn.BatchNorm1d(width))
        self.context = nn.Sequential(nn.Linear(context, _CONTEXT_WIDTH), nn.SiLU())
        self.joined = nn.Linear(_CONTEXT_WIDTH, width + _CONTEXT_WIDTH)
        self.dropout = nn.Dropout(dropout)
        self.output = nn.Linear(width + _CONTEXT_WIDTH, len(priors))
        self.output.bias.data = priors.logit(eps=1e-4)

    def forward(self, counts: Tensor, scaled: Tensor) -> Tensor:
        """The first hidden units see no spikes: the codes of rhythm need none."""
        joined = self.joined(self.context(scaled))
        shared = joined[:, _CONTEXT_WIDTH:] + self.spikes(counts.flatten(1))
        hidden = nn.functional.silu(torch.cat([joined[:, :_CONTEXT_WIDTH], shared], dim=1))
        logits: Tensor = self.output(self.dropout(hidden))
        return logits


class Ensemble(nn.Module):
    """What is served: the readouts' mean logits, calibrated."""

    slopes: Tensor
    offsets: Tensor

    def __init__(self, scaling: Scaling, readouts: Sequence[Readout], outputs: int) -> None:
        super().__init__()
        self.scaling, self.readouts, self.outputs = scaling, nn.ModuleList(readouts), outputs
        self.register_buffer("slopes", torch.ones(outputs))
        self.register_buffer("offsets", torch.zeros(outputs))

    def logits(self, counts: Tensor, context: Tensor) -> Tensor:
        scaled = self.scaling(context)
        logits = torch.stack([readout(counts, scaled) for readout in self.readouts]).mean(dim=0)
        return logits[:, : self.outputs]

    def forward(self, counts: Tensor, context: Tensor) -> Tensor:
        return (self.logits(counts, context) * self.slopes + self.offsets).sigmoid()
