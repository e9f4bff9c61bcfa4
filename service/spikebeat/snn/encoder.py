"""Delta modulation: a signal becomes ON spikes as it rises and OFF spikes as it falls."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from spikebeat.arrays import Counts, Floats, Parameters, kernel


class Modulator(Parameters):
    """One delta modulator. It has an ON and an OFF channel."""

    source: Literal["beats", "differences"]
    step: float = Field(gt=0)  # the change that one spike stands for, in QRS heights
    # More spikes than this in one time step are dropped, not owed. A modulator with a fine step
    # and a low limit follows a P wave closely and all but ignores the QRS.
    max_spikes: int = Field(gt=0, le=255)


def encode(beats: Floats, differences: Floats, modulators: Sequence[Modulator]) -> Counts:
    """Two arrays of (window, step) -> spike counts (window, step, ON and OFF of each modulator)."""
    return _modulate(
        np.stack([beats, differences], axis=1),
        np.array([each.source == "differences" for each in modulators], dtype=np.uint8),
        np.array([1 / each.step for each in modulators], dtype=np.float32),
        np.array([each.max_spikes for each in modulators], dtype=np.int32),
    )


@kernel
def _modulate(
    signals: Floats, sources: Counts, steps_per_unit: Floats, max_spikes: NDArray[np.int32]
) -> Counts:
    windows, _, steps = signals.shape
    spikes = np.zeros((windows, steps, 2 * len(sources)), dtype=np.uint8)
    levels = np.empty(len(sources), dtype=np.float32)
    for window in range(windows):
        for each in range(len(sources)):
            levels[each] = signals[window, sources[each], 0] * steps_per_unit[each]
        for step in range(1, steps):
            # Each level waits for its last step, so the modulators take turns.
            for each in range(len(sources)):
                target = signals[window, sources[each], step] * steps_per_unit[each]
                change = np.trunc(target - levels[each])
                levels[each] += change
                limit = np.float32(max_spikes[each])
                count = int(min(max(change, -limit), limit))
                spikes[window, step, 2 * each] = max(count, 0)
                spikes[window, step, 2 * each + 1] = max(-count, 0)
    return spikes
