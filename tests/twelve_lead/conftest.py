import numpy as np
import pytest

from spikebeat import Recording
from spikebeat.recording import INDEPENDENT_LEADS
from spikebeat.twelve_lead import load_autoencoder

# Lag and width in seconds, and the height in each of the independent leads.
WAVES = {
    "N": [
        (-0.16, 0.022, [0.08, 0.13, 0.04, 0.05, 0.06, 0.06, 0.06, 0.06]),
        (-0.012, 0.008, [0.1, 0.2, 0.25, 0.5, 0.6, 0.5, 0.2, 0.1]),
        (0.0, 0.01, [0.7, 1.0, -0.5, -0.4, 0.3, 1.1, 1.3, 1.0]),
        (0.02, 0.01, [-0.1, -0.15, -0.6, -1.1, -0.7, -0.4, -0.2, -0.1]),
        (0.25, 0.045, [0.22, 0.3, 0.05, 0.5, 0.5, 0.45, 0.35, 0.25]),
    ],
    "V": [
        (0.0, 0.03, [-1.0, -1.4, 1.5, 1.6, 1.0, -0.8, -1.2, -1.2]),
        (0.25, 0.06, [0.4, 0.5, -0.5, -0.5, -0.3, 0.3, 0.4, 0.4]),
    ],
}


@pytest.fixture(scope="session")
def model():
    return load_autoencoder()


@pytest.fixture(scope="session")
def ecg():
    """Makes eight leads with beats of the given kinds and times, and spoils them if asked."""

    def make(beats=None, rate_hz=500.0, duration_s=10, spoil=lambda signals_mv, times_s: None):
        times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
        signals_mv = np.zeros((len(INDEPENDENT_LEADS), len(times_s)))
        for kind, beat_s in beats or [("N", at_s) for at_s in np.arange(0.7, duration_s, 0.937)]:
            near = np.abs(times_s - beat_s) < 0.6
            for lag_s, width_s, heights_mv in WAVES[kind]:
                bump = np.exp(-(((times_s[near] - beat_s - lag_s) / width_s) ** 2) / 2)
                signals_mv[:, near] += np.outer(heights_mv, bump)
        spoil(signals_mv, times_s)
        return Recording(signals_mv=signals_mv, sampling_rate_hz=rate_hz, leads=INDEPENDENT_LEADS)

    return make
