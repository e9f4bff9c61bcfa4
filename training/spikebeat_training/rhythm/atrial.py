"""Train the network for atrial rhythms and AV block."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from spikebeat.arrays import Floats
from spikebeat.clinical.atrial import SHAPE_FEATURES, TIMING_FEATURES, AtrialClass, atrial_inputs
from spikebeat_training.optimise import forgiving_losses, optimise
from spikebeat_training.rhythm.atrial_sources import (
    FLUTTER,
    OTHER,
    PLAYED,
    SECOND,
    TACHYCARDIA,
    THIRD,
    UNKNOWN,
    BeatSequence,
    Classes,
)
from spikebeat_training.rhythm.networks import AtrialNetwork
from spikebeat_training.rhythm.recipe import INPUTS, Recipe

# For each step: databases, the beats in a piece, the number of pieces, and their loss's weight.
_PLAN = (
    (("ptbxl",), 20, 56, 0.3),
    (("chapman",), 20, 6, 0.035),
    (("cinc2017",), 48, 12, 0.15),
    (("afdb",), 128, 3, 0.06),
    (("mitdb",), 128, 3, 0.14),
    (("svdb", "nsrdb"), 128, 5, 0.18),
    ((PLAYED,), 40, 28, 0.3),
)
_TIMING_ONLY_SHARE = 0.05
_FEATURE_NOISE = 0.4  # another recorder or lead shifts every feature, and must not decide alone
_DETECTOR_NOISE = 0.6  # the detector is surer of the patients that it has learned from
_RATE_SPREAD = 0.06
_ECTOPY_FAVOUR = 4.0  # irregular rhythms that are not fibrillation are drawn this much more often
_RARE_FAVOUR = {FLUTTER: 1.0, TACHYCARDIA: 1.0, SECOND: 4.0, THIRD: 4.0}  # in real records
_LABEL_NOISE = 0.002
_BITS = 1 << np.arange(len(AtrialClass))


def train_atrial(sequences: Sequence[BeatSequence], recipe: Recipe) -> AtrialNetwork:
    torch.manual_seed(recipe.seed)
    rng = np.random.default_rng(recipe.seed)
    samplers = [
        (_Sampler(own, beats, rng), count, weight)
        for databases, beats, count, weight in _PLAN
        if (own := [each for each in sequences if each.database in databases])
    ]
    network = AtrialNetwork(INPUTS.beat_features)

    def next_loss() -> Tensor:
        total = torch.zeros(())
        for sampler, count, weight in samplers:
            features, classes = sampler.draw(count)
            allowed = torch.from_numpy(classes[:, None] & _BITS[:, None] > 0)
            given = (network(torch.from_numpy(features)).softmax(dim=1) * allowed).sum(dim=1)
            known = torch.from_numpy(classes != UNKNOWN)
            losses = forgiving_losses(torch.log(given + 1e-12), _LABEL_NOISE) * known
            total = total + weight * losses.sum() / known.sum().clamp(min=1)
        return total

    optimise(
        network,
        next_loss,
        steps=recipe.atrial_steps,
        learning_rate=recipe.learning_rate,
        weight_decay=recipe.atrial_weight_decay,
        muon=True,
    )
    return network


class _Sampler:
    def __init__(
        self, sequences: Sequence[BeatSequence], beats: int, rng: np.random.Generator
    ) -> None:
        self._beats, self._rng = beats, rng
        self._pieces: list[tuple[Floats, Classes]] = []
        weights = []
        for each in sequences:
            classes = each.classes
            features = atrial_inputs(
                INPUTS, each.intervals_s, each.probabilities, each.beat_features, each.atria
            )
            for start in range(0, max(len(classes) - beats, 0) + 1, beats // 2):
                part = slice(start, min(start + 3 * beats // 2, len(classes)))
                self._pieces.append((features[:, part], classes[part]))
                irregularity = min(float(np.abs(features[3, part]).mean()) / 0.5, 1.0)
                other = float((classes[part] == OTHER).mean()) * (len(classes) > 4 * beats)
                rare = [favour for kind, favour in _RARE_FAVOUR.items() if kind in classes[part]]
                favour = max(rare, default=0) * (each.database != PLAYED)
                weights.append(1 + _ECTOPY_FAVOUR * irregularity * other + favour)
        self._shares = np.cumsum(weights) / np.sum(weights)

    def draw(self, count: int) -> tuple[Floats, Classes]:
        rng = self._rng
        features = np.zeros((count, INPUTS.beat_features, self._beats), dtype=np.float32)
        classes = np.full((count, self._beats), UNKNOWN, dtype=np.uint8)
        for row, piece in enumerate(np.searchsorted(self._shares, rng.random(count))):
            own, own_classes = self._pieces[piece]
            length = min(self._beats, len(own_classes))
            if rng.random() < 0.15:
                length = min(length, int(rng.integers(8, self._beats)))
            start = rng.integers(len(own_classes) - length + 1)
            features[row, :, :length] = own[:, start : start + length]
            classes[row, :length] = own_classes[start : start + length]
        features[:, 2] += features[:, 1] * rng.normal(0, 2 * _RATE_SPREAD, (count, 1))
        for part, spread in ((SHAPE_FEATURES, _FEATURE_NOISE), (slice(-2, None), _DETECTOR_NOISE)):
            shifts = rng.normal(0, spread, (count, features[:, part].shape[1], 1))
            features[:, part] += shifts * features[:, TIMING_FEATURES, None]
        features[rng.random(count) < _TIMING_ONLY_SHARE, TIMING_FEATURES:] = 0
        return features, classes
