"""Train the network for ventricular tachycardia, flutter and fibrillation."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from spikebeat_training.noise import NoiseBank
from spikebeat_training.optimise import optimise
from spikebeat_training.rhythm.networks import VentricularNetwork, known_loss
from spikebeat_training.rhythm.recipe import Recipe
from spikebeat_training.rhythm.reference import FOLDS
from spikebeat_training.rhythm.ventricular_examples import SECONDS, ExampleMaker, Examples
from spikebeat_training.rhythm.ventricular_sources import CLEANING, RhythmRecord

_BATCH = 64
_ONE_LEAD_SHARE = 0.4
_KIND_WEIGHT = 0.3


def examples_by_fold(
    data_dir: Path, sources: Sequence[RhythmRecord], recipe: Recipe
) -> list[Examples]:
    """An example may join two patients, so each fold makes its own."""
    noise = NoiseBank(data_dir, CLEANING)
    return [
        ExampleMaker(
            [source for source in sources if source.fold == fold], noise, [recipe.seed, fold]
        ).make(recipe.ventricular_examples)
        for fold in range(FOLDS)
    ]


def train_ventricular(examples: Sequence[Examples], recipe: Recipe) -> VentricularNetwork:
    torch.manual_seed(recipe.seed)
    rng = np.random.default_rng(recipe.seed)
    levelled = torch.from_numpy(np.concatenate([each.levelled for each in examples]))
    targets = torch.from_numpy(np.concatenate([each.targets for each in examples]))
    network = VentricularNetwork()

    def next_loss() -> Tensor:
        # Only the second lead is ever spoilt, so the first can stand alone.
        leads = 1 if rng.random() < _ONE_LEAD_SHARE else 2
        rows = torch.from_numpy(rng.integers(len(levelled), size=_BATCH))
        signs = torch.randint(2, (_BATCH, leads, 1)) * 2 - 1
        logits = network(levelled[rows, :leads] * signs, torch.ones(_BATCH, leads, SECONDS))
        ventricular, kind = (known_loss(logits[:, row], targets[rows, row]) for row in (0, 1))
        return ventricular + _KIND_WEIGHT * kind

    optimise(
        network,
        next_loss,
        steps=recipe.ventricular_steps,
        learning_rate=recipe.learning_rate,
        weight_decay=recipe.weight_decay,
        muon=True,
    )
    return network
