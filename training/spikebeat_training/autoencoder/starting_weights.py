"""Start part of the autoencoder as a principal component analysis.

From random weights alone, a decoder that shares them learns very slowly.
"""

import torch
from scipy import signal
from torch import Tensor

from spikebeat_training.autoencoder.network import KERNEL, STEPS, STRIDE, Autoencoder


@torch.no_grad()
def start_as_pca(network: Autoencoder, cycles_mv: Tensor, components: int) -> None:
    """The first units of each layer carry the components linearly. The others stay random."""
    leads, carried = cycles_mv.shape[1], slice(components)
    low_pass = torch.tensor(signal.firwin(KERNEL, 1 / STRIDE, window=("kaiser", 2)) * STRIDE**0.5)
    network.convolution.weight[:leads] = torch.eye(leads)[:, :, None] * low_pass
    network.convolution.get_parameter("bias")[:leads] = 0
    network.activation.weight[:leads] = 1

    thinned = network.features(cycles_mv)[:, :leads].flatten(1)
    mean = thinned.mean(dim=0)
    _, sizes, directions = torch.svd_lowrank(thinned - mean, components)
    first, *later = network.layers
    for layer in network.layers:
        layer.linear.weight[carried] = layer.linear.bias[carried] = 0
        layer.activation.weight[carried] = 1
        layer.residual_gains[carried] = 0
    first.linear.weight[components:, : leads * STEPS] = 0
    first.linear.weight[carried, : leads * STEPS] = directions.T
    first.linear.bias[carried] = -mean @ directions
    first.mirror_bias[: leads * STEPS] = mean
    for layer in later:
        layer.linear.weight[:, carried] = 0
        layer.linear.weight[carried, carried] = torch.eye(components)
    network.attention.query.weight[:, carried] = 0
    network.attention.output.weight[carried] = network.attention.output.bias[carried] = 0
    network.log_decoder_gains[carried] = (sizes / len(cycles_mv) ** 0.5).log()
