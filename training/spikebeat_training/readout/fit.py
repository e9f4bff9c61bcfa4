"""Train the readout on a corpus, and run it there."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from spikebeat.arrays import Floats, Indices, Mask, Parameters
from spikebeat.result import LABELS
from spikebeat_training.corpus.examples import Examples
from spikebeat_training.corpus.targets import NORMAL, SYMBOLS, UNKNOWN
from spikebeat_training.optimise import optimise
from spikebeat_training.readout.features import Features
from spikebeat_training.readout.network import CONTEXT_BEATS, NORMAL_SYMBOLS, Logits, Readout

_WINDOW_BEATS = 64
_PREDICTION_BEATS = 512
_CONDUCTION_LOSS_WEIGHT = 0.2
_ECTOPIC_INTEREST = 100
_SYMBOL_IN_CLASS = torch.tensor([[each == label for label in LABELS] for each in SYMBOLS.values()])


class ReadoutRecipe(Parameters):
    steps: int = 3000
    windows: int = 16
    learning_rate: float = 3e-3
    weight_decay: float = 0.1
    # With so few patients, the readout would learn who a beat belongs to. These three hide it.
    patient_blend: float = 1.2  # of another patient's difference, added to a whole window
    feature_dropout: float = 0.2
    label_noise: float = 0.005  # the share of labels that may be plain wrong


def fit_readout(
    examples: Examples, features: Features, usable: Mask, recipe: ReadoutRecipe, seed: int
) -> Readout:
    """Train on the `usable` beats alone."""
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    rows = np.flatnonzero(usable)
    readout = Readout(features.shape[2], examples.timing.shape[1])
    normal_rows = rows[(examples.targets[rows] | NORMAL) == NORMAL]
    shares = np.cumsum(_interest(examples, rows))

    def next_loss() -> Tensor:
        anchors = np.searchsorted(shares, rng.random(recipe.windows) * shares[-1])
        starts = anchors - rng.integers(_WINDOW_BEATS, size=recipe.windows)
        batch = rows[(starts[:, None] + np.arange(_WINDOW_BEATS)) % len(rows)]
        shapes, *others = _inputs(examples, features, batch)
        pairs = rng.choice(normal_rows, (2, recipe.windows, 1, shapes.shape[2]))
        one, other = torch.from_numpy(features[pairs, 0]).float()
        kept = torch.rand_like(one) >= recipe.feature_dropout
        blend = recipe.patient_blend * torch.rand(recipe.windows, 1, 1, 1)
        shapes = (shapes + blend * (one - other)) * (kept / (1 - recipe.feature_dropout))
        targets = torch.from_numpy(examples.targets[batch])
        return _loss(readout(shapes, *others), targets, recipe.label_noise)

    optimise(
        readout,
        next_loss,
        steps=recipe.steps,
        learning_rate=recipe.learning_rate,
        weight_decay=recipe.weight_decay,
    )
    return readout


def predict(readout: Readout, examples: Examples, features: Features) -> Floats:
    """The class logits of every beat."""
    logits = np.empty((len(examples), len(LABELS)), dtype=np.float32)
    for start in range(0, len(examples), _PREDICTION_BEATS):
        first, stop = max(start - CONTEXT_BEATS, 0), start + _PREDICTION_BEATS
        rows = np.arange(first, min(stop + CONTEXT_BEATS, len(examples)))
        with torch.no_grad():
            (chunk,) = readout(*_inputs(examples, features, rows[None])).classes
        logits[start:stop] = chunk[start - first : stop - first].numpy()
    return logits


def _inputs(examples: Examples, features: Features, rows: Indices) -> tuple[Tensor, ...]:
    others = (examples.lead_weights, examples.timing, examples.traces)
    return torch.from_numpy(features[rows]), *(torch.from_numpy(each[rows]) for each in others)


def _interest(examples: Examples, rows: Indices) -> NDArray[np.float64]:
    """How often to draw each beat: ectopic beats more, and those of a patient rich in them less."""
    ectopic = (examples.targets[rows] & NORMAL) == 0
    patients = examples.patients[rows]
    per_patient = np.bincount(patients, weights=ectopic)[patients]
    return np.asarray(1 + ectopic * _ECTOPIC_INTEREST / np.sqrt(per_patient + 400))


def _loss(logits: Logits, targets: Tensor, label_noise: float) -> Tensor:
    """Minus the log of the probability given to the symbols that each beat may have."""
    allowed = (targets[..., None] >> torch.arange(len(SYMBOLS))) & 1 == 1
    allowed_classes = (allowed[..., None] & _SYMBOL_IN_CLASS).any(dim=-2)
    allowed_conduction = allowed[..., :NORMAL_SYMBOLS] | ~allowed_classes[..., :1]
    losses = [
        -torch.log((part.softmax(dim=-1) * mask).sum(dim=-1) + label_noise)
        for part, mask in zip(logits, (allowed_classes, allowed_conduction), strict=True)
    ]
    return (losses[0] + _CONDUCTION_LOSS_WEIGHT * losses[1])[targets != UNKNOWN].mean()
