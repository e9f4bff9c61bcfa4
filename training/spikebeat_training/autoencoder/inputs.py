"""The eight forms of a cycle that the comparison tries."""

from collections.abc import Callable

import numpy as np
import torch
from scipy import signal
from torch import Tensor

from spikebeat.arrays import Floats
from spikebeat.models.network import Network
from spikebeat_training.autoencoder.frank import TO_FRANK

Input = Callable[[Tensor], Tensor]  # from cycles to (example, channel, step)

FULL, AUTOENCODER = "Full, 500 Hz", "Autoencoder"
_LOWER_RATES_HZ = (300, 150, 75)
_COMPONENTS = 3


def comparison_inputs(training_mv: Floats, encoder: Network) -> dict[str, Input]:
    samples = training_mv.shape[2]  # a cycle lasts a second, so this is its rate too
    frank = _mixed(TO_FRANK)
    return {
        FULL: lambda cycles_mv: cycles_mv,
        **{f"{rate_hz} Hz": _resampled(samples, rate_hz) for rate_hz in _LOWER_RATES_HZ},
        "Frank XYZ": frank,
        f"PCA, {_COMPONENTS}": _mixed(_principal_leads(training_mv)),
        "Vector magnitude": lambda cycles_mv: frank(cycles_mv).square().sum(1, keepdim=True).sqrt(),
        AUTOENCODER: lambda cycles_mv: torch.from_numpy(encoder(cycles_mv.numpy())[0])[:, None],
    }


def _resampled(samples: int, fewer: int) -> Input:
    matrix = signal.resample_poly(np.eye(samples), fewer, samples, axis=1, padtype="edge")
    weights = torch.tensor(matrix, dtype=torch.float32)
    return lambda cycles_mv: cycles_mv @ weights


def _mixed(weights: Floats) -> Input:
    return lambda cycles_mv: torch.from_numpy(weights) @ cycles_mv


def _principal_leads(cycles_mv: Floats) -> Floats:
    """One basis for all records: a record's own would lose the heart's axis."""
    covariance = np.cov(cycles_mv.swapaxes(0, 1).reshape(cycles_mv.shape[1], -1))
    return np.asarray(np.linalg.eigh(covariance)[1].T[-_COMPONENTS:], dtype=np.float32)
