"""Make the readout's probabilities mean what they say on patients that it has not seen."""

import numpy as np
from scipy import optimize, special

from spikebeat.arrays import Floats, Indices, Mask, Parameters, Times
from spikebeat.result import LABELS

_BINS = 15
_PULL = 1e-3  # towards changing nothing, which decides for a class with few beats


class Calibration(Parameters):
    """Each class's log probability is scaled and offset, then all are normalised again."""

    scales: tuple[float, ...] = (1.0,) * len(LABELS)
    offsets: tuple[float, ...] = (0.0,) * len(LABELS)

    def apply(self, logits: Floats) -> Floats:
        adjusted = special.log_softmax(logits, axis=1) * self.scales + self.offsets
        return np.asarray(special.softmax(adjusted, axis=1), dtype=np.float32)


def fit_calibration(logits: Floats, truth: Indices) -> Calibration:
    """Maximise the likelihood of the true classes. The logits must be of held-out patients."""
    logs = special.log_softmax(logits.astype(np.float64), axis=1)
    is_true = np.eye(len(LABELS))[truth]
    start = np.r_[np.ones(len(LABELS)), np.zeros(len(LABELS))]

    def loss(values: Times) -> tuple[float, Times]:
        scales, offsets = np.split(values, 2)
        adjusted = special.log_softmax(logs * scales + offsets, axis=1)
        errors = np.exp(adjusted) - is_true
        change = values - start
        gradient = np.r_[(errors * logs).mean(axis=0), errors.mean(axis=0)] + _PULL * change
        return -(adjusted * is_true).sum(axis=1).mean() + _PULL * change @ change / 2, gradient

    scales, offsets = np.split(optimize.minimize(loss, start, jac=True).x.round(4), 2)
    return Calibration(scales=tuple(scales), offsets=tuple(offsets))


def reliability(probabilities: Times, happened: Mask) -> tuple[Times, Times, Indices]:
    """For each bin that has beats: the mean probability, how often it came true, and how many."""
    bins = np.minimum((probabilities * _BINS).astype(int), _BINS - 1)
    counts = np.bincount(bins, minlength=_BINS)
    stated, observed = (
        np.bincount(bins, values, _BINS)[counts > 0] / counts[counts > 0]
        for values in (probabilities, happened)
    )
    return stated, observed, counts[counts > 0]


def calibration_error(probabilities: Times, happened: Mask) -> float:
    """The expected calibration error over 15 bins of equal width."""
    if len(probabilities) == 0:
        return float("nan")
    stated, observed, counts = reliability(probabilities, happened)
    return float(np.average(np.abs(stated - observed), weights=counts))
