"""The autoencoder. Its decoder runs the encoder's weights backwards."""

from itertools import pairwise

import numpy as np
import torch
from scipy import signal
from torch import Tensor, nn
from torch.nn import functional

from spikebeat.recording import LEADS
from spikebeat.twelve_lead.autoencoder import LATENT_VALUES, WEIGHT_VALUES
from spikebeat_training.autoencoder.frank import TO_FRANK
from spikebeat_training.autoencoder.late_potentials import BURSTS, HIGH_PASS

UNIT_MV = 0.1  # the network counts in this
CHANNELS, STEPS = 30, 125
KERNEL, STRIDE = 16, 4
_PADDING = (KERNEL - STRIDE) // 2
_WIDTHS = (CHANNELS * STEPS, 320, 240, LATENT_VALUES)
_HEADS, _HEAD_WIDTH = 4, 8
_SATURATION = 2.0
_BAND_VALUES = 8  # the last of the latent values
_BAND_TAPS, _BAND_WIDTH = 33, 16
_BAND_FLOOR_MV = 0.001
_BAND_GAIN = 4.0  # so that a few values can give a sure answer after a short training


class Layer(nn.Module):
    """A dense layer, its residual link to the latent values, and its mirror image."""

    def __init__(self, wide: int, narrow: int) -> None:
        super().__init__()
        self.linear = nn.Linear(wide, narrow)
        self.activation = nn.PReLU(narrow, init=0.1)
        self.residual_gains = nn.Parameter(torch.full([LATENT_VALUES], 0.03))
        self.mirror_bias = nn.Parameter(torch.zeros(wide))
        self.mirror_activation = nn.PReLU(wide, init=1)
        # Adaptive max pooling, which ONNX lacks, as the columns of each pool.
        starts = torch.arange(LATENT_VALUES) * wide // LATENT_VALUES
        self._pools = (starts[:, None] + torch.arange(-(-wide // LATENT_VALUES))).flatten()

    def forward(self, hidden: Tensor) -> Tensor:
        result: Tensor = self.activation(self.linear(hidden))
        return result

    def residual(self, hidden: Tensor) -> Tensor:
        pools = hidden.index_select(1, self._pools).reshape(hidden.shape[0], LATENT_VALUES, -1)
        return self.residual_gains * pools.max(dim=2).values

    def mirror(self, hidden: Tensor) -> Tensor:
        result: Tensor = self.mirror_activation(hidden @ self.linear.weight + self.mirror_bias)
        return result


class Attention(nn.Module):
    """The dense layers' output asks, and the convolution's steps answer."""

    def __init__(self) -> None:
        super().__init__()
        width = _HEADS * _HEAD_WIDTH
        self.places = nn.Parameter(0.5 * torch.randn(CHANNELS, STEPS))
        self.query = nn.Linear(LATENT_VALUES, width)
        self.keys_and_values = nn.Conv1d(CHANNELS, 2 * width, 1)
        self.output = nn.Linear(width, LATENT_VALUES)

    def forward(self, hidden: Tensor, features: Tensor) -> Tensor:
        query = self.query(hidden).reshape(-1, _HEADS, _HEAD_WIDTH, 1)
        both = self.keys_and_values(features + self.places)
        keys, values = both.reshape(-1, 2, _HEADS, _HEAD_WIDTH, STEPS).unbind(dim=1)
        shares = ((query * keys).sum(dim=2, keepdim=True) / _HEAD_WIDTH**0.5).softmax(dim=3)
        answer: Tensor = self.output((shares * values).sum(dim=3).flatten(1))
        return answer


class LateBand(nn.Module):
    """Looks at the heart vector's energy above 40 Hz, beside its size and speed.

    Bursts of random phase and direction cancel in any linear layer, but not in their energy. The
    filter runs forwards and backwards in time, since the QRS rings on one side of it each time.
    """

    to_frank: Tensor
    taps: Tensor

    def __init__(self) -> None:
        super().__init__()
        response = signal.sosfilt(HIGH_PASS, signal.unit_impulse(_BAND_TAPS))
        taps = np.r_[np.zeros(_BAND_TAPS - 1), response - response.mean()]
        self.register_buffer("to_frank", torch.from_numpy(TO_FRANK.copy()))
        self.register_buffer("taps", torch.tensor(np.array([[taps], [taps[::-1]]])).float())
        self.places = nn.Parameter(torch.zeros(_BAND_WIDTH, STEPS))
        self.first = nn.Conv1d(4, _BAND_WIDTH, 9, padding=4)
        self.second = nn.Conv1d(_BAND_WIDTH, _BAND_VALUES, 9, padding=4)

    def forward(self, cycles_mv: Tensor) -> Tensor:
        vector_mv = self.to_frank @ cycles_mv
        fast_mv = functional.conv1d(
            vector_mv.flatten(0, 1)[:, None], self.taps, padding=_BAND_TAPS - 1
        )
        fast = fast_mv.square().reshape(-1, 3, 2, STEPS, STRIDE).mean(dim=4).sum(dim=1)
        slow_mv = vector_mv.reshape(-1, 3, STEPS, STRIDE).mean(dim=3)
        slow = (
            torch.stack(
                [slow_mv, slow_mv - torch.cat([slow_mv[:, :, :2], slow_mv[:, :, :-2]], 2)], dim=2
            )
            .square()
            .sum(dim=1)
        )
        levels = (torch.cat([fast, slow], dim=1) / _BAND_FLOOR_MV**2 + 1).log() / 2 - 2
        inside = self.second((self.first(levels) + self.places).relu())[:, :, 10:-10]
        result: Tensor = inside.amax(dim=2)  # the filter rings at the cycle's ends
        return result


class Autoencoder(nn.Module):
    is_shape: Tensor
    may_see: Tensor

    def __init__(self, classes: int, dropout: float) -> None:
        super().__init__()
        self.convolution = nn.Conv1d(len(LEADS), CHANNELS, KERNEL, STRIDE, _PADDING)
        self.activation = nn.PReLU(CHANNELS, init=0.1)
        self.layers = [Layer(wide, narrow) for wide, narrow in pairwise(_WIDTHS)]
        self._registered = nn.ModuleList(self.layers)
        self.attention, self.band = Attention(), LateBand()
        # Over the batch: normalised by its own size, a cycle would lose its voltage.
        self.norm = nn.BatchNorm1d(LATENT_VALUES, momentum=0.02, affine=False)
        self.log_decoder_gains = nn.Parameter(torch.full([LATENT_VALUES], -2.0))
        self.dropout = nn.Dropout(dropout)
        self.classifier = nn.Linear(LATENT_VALUES + WEIGHT_VALUES, classes)
        # The real classes and the decoder learn mostly at 100 Hz, where the band is empty.
        is_shape = torch.ones(LATENT_VALUES + WEIGHT_VALUES)
        is_shape[LATENT_VALUES - _BAND_VALUES : LATENT_VALUES] = 0
        is_real = torch.arange(classes)[:, None] < classes - len(BURSTS)
        self.register_buffer("is_shape", is_shape[:LATENT_VALUES])
        self.register_buffer("may_see", torch.where(is_real, is_shape, _BAND_GAIN * (1 - is_shape)))

    def encode(self, cycles_mv: Tensor) -> Tensor:
        """The latent values, then the weight values."""
        features = self.features(cycles_mv)
        hidden, residuals = features.flatten(1), []
        for layer in self.layers:
            residuals.append(layer.residual(hidden))
            hidden = layer(hidden)
        shape = self.attention(hidden, features) + hidden + sum(residuals)
        latent = self.norm(torch.cat([shape[:, :-_BAND_VALUES], self.band(cycles_mv)], dim=1))
        weights = self.layers[-1].linear.weight.detach().reshape(WEIGHT_VALUES, -1).amax(dim=1)
        return torch.cat([latent, weights.expand(latent.shape[0], -1)], dim=1)

    def features(self, cycles_mv: Tensor) -> Tensor:
        """One channel a lead keeps its scale. The rest saturate, so that small waves count."""
        channels = self.convolution(cycles_mv / UNIT_MV)
        linear, free = channels[:, : len(LEADS)], channels[:, len(LEADS) :]
        free = self.dropout(_SATURATION * functional.softsign(free))
        result: Tensor = self.activation(torch.cat([linear, free], dim=1))
        return result

    def classify(self, values: Tensor) -> Tensor:
        weights = self.classifier.weight * self.may_see
        return functional.linear(self.dropout(values), weights, self.classifier.bias)

    def decode(self, values: Tensor) -> Tensor:
        hidden = values[:, :LATENT_VALUES] * self.is_shape * self.log_decoder_gains.exp()
        for layer in reversed(self.layers):
            hidden = layer.mirror(hidden)
        features = hidden.reshape(-1, CHANNELS, STEPS)
        kernels = self.convolution.weight
        return UNIT_MV * functional.conv_transpose1d(features, kernels, None, STRIDE, _PADDING)
