"""Delta modulation: a signal becomes ON spikes as it rises and OFF spikes as it falls."""

from typing import Literal

import numpy as np
from pydantic import Field

from spikebeat.arrays import Counts, Floats, Parameters, kernel


class Modulator(Parameters):
    """One delta modulator. It has an ON and an OFF channel."""

    source: Literal["beats", "differences"]
    step: float = Field(gt=0)  # the change that one spike stands for, in QRS heights
    # More spikes than this in one time step are dropped, not owed. A modulator with a fine step
    # and a low limit follows a P wave closely and all but ignores the QRS.
    max_spikes: int = Field(gt=0, le=255)


def encode(signals: Floats, modulator: Modulator) -> Counts:
    """(window, step) -> spike counts (window, step, [ON, OFF])."""
    return _modulate(signals, np.float32(1 / modulator.step), modulator.max_spikes)


@kernel
def _modulate(signals: Floats, steps_per_unit: np.float32, max_spikes: int) -> Counts:
    spikes = np.zeros((*signals.shape, 2), dtype=np.uint8)
    for window in range(len(signals)):
        level = signals[window, 0] * steps_per_unit
        for step in range(1, signals.shape[1]):
            change = np.trunc(signals[window, step] * steps_per_unit - level)
            level += change
            spikes[window, step, 0] = min(max(change, 0), max_spikes)
            spikes[window, step, 1] = min(max(-change, 0), max_spikes)
    return spikes
