"""In atrial fibrillation an early beat is no supraventricular ectopic beat."""

from dataclasses import replace

import numpy as np

from spikebeat.arrays import Floats
from spikebeat.result import LABELS, Beats

# Frequent ectopic beats can pass for fibrillation, so a clear S beat must outlast the verdict.
_MIN_ODDS_FACTOR = 0.1
_N, _S = LABELS.index("N"), LABELS.index("S")


def s_odds_factors(fibrillation: Floats) -> Floats:
    """How far each beat's odds of S fall, by the probability that it lies in fibrillation."""
    return np.asarray(1 - (1 - _MIN_ODDS_FACTOR) * fibrillation, dtype=np.float32)


def scale_s_odds(beats: Beats, factors: Floats) -> Beats:
    """Multiply each beat's odds of S against N. The reciprocal factors take that back."""
    probabilities = beats.probabilities.copy()
    normal, early = beats.probabilities[:, _N], beats.probabilities[:, _S]
    scaled = early * factors
    probabilities[:, _S] = (normal + early) * scaled / (normal + scaled + 1e-20)
    probabilities[:, _N] = normal + early - probabilities[:, _S]
    labels = np.array(LABELS)[probabilities.argmax(axis=1)]
    return replace(beats.relabelled(labels), probabilities=probabilities.clip(0, 1))
