"""What the reading needs to know of the signal, measured while a chunk is in memory."""

import numpy as np

from spikebeat.arrays import Floats
from spikebeat.dsp.beats import CleanSignal


def measure_seconds(signal: CleanSignal) -> Floats:
    """One row for each second that has begun. A row depends on 20 s each side at most."""
    return np.zeros((-(-signal.signals_mv.shape[1] // round(signal.rate_hz)), 0), np.float32)


def measure_beats(windows_mv: Floats, lead_weights: Floats) -> Floats:
    """One row for each of (beat, lead, step). A row depends on 16 beats each side at most."""
    return np.zeros((len(windows_mv), 0), np.float32)
