"""The perceptrons of `wnn`, their activations, and their training."""

import logging
import math
from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import torch
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor, nn

from spikebeat.arrays import Floats, Indices, Parameters
from spikebeat.result import LABELS

_log = logging.getLogger(__name__)
_REPORT_EPOCHS = 5


def _bell(x: Tensor) -> Tensor:
    return torch.exp(-0.5 * x * x)


def _haar(x: Tensor) -> Tensor:
    """It has no slope, so no layer before it learns."""
    return ((x >= 0) & (x < 0.5)).float() - ((x >= 0.5) & (x < 1)).float()


def _shannon(x: Tensor) -> Tensor:
    angle = (math.pi / 2 * x).abs() + 1e-6  # the function is even, and this spares it 0 / 0
    return torch.sin(angle) / angle * torch.cos(3 * angle)


WAVELETS: dict[str, Callable[[Tensor], Tensor]] = {
    "Morlet": lambda x: torch.cos(1.75 * x) * _bell(x),
    "Mexican hat": lambda x: (1 - x * x) * _bell(x),
    "Gaussian derivative": lambda x: -x * _bell(x),
    "Haar": _haar,
    "Gabor": lambda x: torch.cos(math.pi * x) * torch.exp(-x * x),
    "Shannon": _shannon,
}
ACTIVATIONS = WAVELETS | {"ReLU": torch.relu}


class Variant(NamedTuple):
    activation: str
    learned: bool  # whether each neuron has a scale and a shift of its own

    def __str__(self) -> str:
        return f"{self.activation}, learned scale and shift" if self.learned else self.activation


VARIANTS = (
    *(Variant(name, learned) for name in WAVELETS for learned in (False, True)),
    Variant("ReLU", learned=False),
)


class PerceptronRecipe(Parameters):
    hidden: tuple[PositiveInt, ...] = (100, 100)
    epochs: PositiveInt = 100
    batch: PositiveInt = 128
    learning_rate: PositiveFloat = 1e-3


class Perceptrons(nn.Module):
    """One independent network for each variant, stacked so that they share each product."""

    def __init__(self, variants: Sequence[Variant], inputs: int, hidden: Sequence[int]) -> None:
        super().__init__()
        count, sizes = len(variants), list(pairwise((inputs, *hidden, len(LABELS))))
        self._count = count
        self._runs = [(name, len(list(run))) for name, run in groupby(v[0] for v in variants)]
        self._learns = torch.tensor([float(each.learned) for each in variants])[:, None, None]
        self.weights = nn.ParameterList(  # Glorot's uniform start
            (2 * torch.rand(count, before, after) - 1) * math.sqrt(6 / (before + after))
            for before, after in sizes
        )
        self.biases = nn.ParameterList(torch.zeros(count, 1, after) for _, after in sizes)
        self.log_scales = nn.ParameterList(torch.zeros(count, 1, size) for size in hidden)
        self.shifts = nn.ParameterList(torch.zeros(count, 1, size) for size in hidden)

    def forward(self, windows: Tensor) -> Tensor:
        """(beat, step) -> logits of (variant, beat, class)."""
        values = windows.expand(self._count, -1, -1)
        for layer in range(len(self.shifts)):
            # (sum - shift) / scale, folded into the weights and biases.
            gain = torch.exp(-self.log_scales[layer] * self._learns)
            biases = (self.biases[layer] - self.shifts[layer] * self._learns) * gain
            sums = torch.baddbmm(biases, values, self.weights[layer] * gain)
            runs = zip(
                self._runs, torch.split(sums, [count for _, count in self._runs]), strict=True
            )
            values = torch.cat([ACTIVATIONS[name](part) for (name, _), part in runs])
        return torch.baddbmm(self.biases[-1], values, self.weights[-1])


def train(
    networks: Perceptrons, windows: Floats, labels: Indices, recipe: PerceptronRecipe
) -> None:
    """Plain Adam at a constant rate, as published. Every variant sees the same batches."""
    inputs, targets = torch.from_numpy(windows), torch.from_numpy(labels)
    optimiser = torch.optim.Adam(networks.parameters(), recipe.learning_rate, fused=True)
    torch.set_flush_denormal(True)  # the wavelets' tails would slow every product
    try:
        for epoch in range(1, recipe.epochs + 1):
            for rows in torch.split(torch.randperm(len(targets)), recipe.batch):
                logits = networks(inputs[rows]).transpose(1, 2)
                loss = nn.functional.cross_entropy(logits, targets[rows].expand(len(logits), -1))
                optimiser.zero_grad()
                torch.autograd.backward(loss * len(logits))
                optimiser.step()
            if epoch % _REPORT_EPOCHS == 0:
                _log.info("Perceptrons: epoch %d of %d", epoch, recipe.epochs)
    finally:
        torch.set_flush_denormal(False)
