"""Screen the activations on validation beats, and train the best wavelet anew on all the beats."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from sklearn.metrics import f1_score

from spikebeat.arrays import Floats, Indices
from spikebeat_training.cache import Arrays, cached
from spikebeat_training.published.beats import hold_out
from spikebeat_training.published.wavelets import (
    VARIANTS,
    WAVELETS,
    PerceptronRecipe,
    Perceptrons,
    Variant,
    train,
)

_VALIDATION_SHARE = 0.1
_BATCH_BEATS = 1024


@dataclass(frozen=True)
class Contest:
    screened: Perceptrons  # each of VARIANTS
    validation_f1: list[float]  # macro
    best: Variant
    winner: Perceptrons  # `best` alone, trained anew on all the beats


def run_contest(
    windows: Floats, labels: Indices, recipe: PerceptronRecipe, seed: int, cache_dir: Path | None
) -> Contest:
    held = hold_out(labels, _VALIDATION_SHARE, seed)
    screened = _trained(VARIANTS, windows[~held], labels[~held], recipe, seed, cache_dir)
    scores = [
        100 * f1_score(labels[held], each.argmax(axis=1), average="macro")
        for each in predict(screened, windows[held])
    ]
    wavelets = [variant for variant in VARIANTS if variant.activation in WAVELETS]
    best = max(wavelets, key=lambda variant: scores[VARIANTS.index(variant)])
    winner = _trained([best], windows, labels, recipe, seed, cache_dir)
    return Contest(screened, scores, best, winner)


def predict(networks: Perceptrons, windows: Floats) -> Floats:
    """Probabilities of (variant, beat, class)."""
    with torch.no_grad():
        logits = [networks(batch) for batch in torch.split(torch.from_numpy(windows), _BATCH_BEATS)]
    return torch.cat(logits, dim=1).softmax(dim=2).numpy()


def _trained(
    variants: Sequence[Variant],
    windows: Floats,
    labels: Indices,
    recipe: PerceptronRecipe,
    seed: int,
    cache_dir: Path | None,
) -> Perceptrons:
    torch.manual_seed(seed)
    networks = Perceptrons(variants, windows.shape[1], recipe.hidden)

    def compute() -> Arrays:
        train(networks, windows, labels, recipe)
        return {name: value.numpy() for name, value in networks.state_dict().items()}

    beats = hashlib.sha256(np.column_stack([windows, labels]).tobytes()).hexdigest()
    state = cached(cache_dir, "wnn", (tuple(variants), beats, recipe, seed), compute)
    networks.load_state_dict({name: torch.from_numpy(value) for name, value in state.items()})
    return networks
