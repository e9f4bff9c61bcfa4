"""Train the autoencoder together with its linear classifier."""

import torch
from torch import Tensor
from torch.nn import functional

from spikebeat_training.autoencoder.examples import OUTPUTS, Batches, cross_entropy
from spikebeat_training.autoencoder.network import Autoencoder
from spikebeat_training.autoencoder.recipe import Recipe
from spikebeat_training.autoencoder.starting_weights import start_as_pca
from spikebeat_training.optimise import optimise

_STARTING_RECORDS = 1000


def train(batches: Batches, recipe: Recipe) -> Autoencoder:
    torch.set_num_threads(1)  # sums in another order would give another model
    torch.manual_seed(recipe.seed)
    schedule, share = recipe.autoencoder, recipe.reconstruction_share
    network = Autoencoder(len(OUTPUTS), schedule.dropout)
    chosen = torch.randperm(len(batches.real))[:_STARTING_RECORDS].numpy()
    start_as_pca(network, torch.from_numpy(batches.real.cycles_mv[chosen]), recipe.components)

    def next_loss() -> Tensor:
        cycles_mv, targets = batches.draw(schedule)
        values = network.encode(cycles_mv)
        error = functional.mse_loss(network.decode(values), cycles_mv) / recipe.error_unit_mv**2
        return share * error + (1 - share) * cross_entropy(network.classify(values), targets)

    optimise(
        network,
        next_loss,
        steps=schedule.steps,
        learning_rate=schedule.learning_rate,
        weight_decay=schedule.weight_decay,
    )
    return network
