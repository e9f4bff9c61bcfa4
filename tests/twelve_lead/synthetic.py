"""A 12-lead ECG that needs no database."""

import numpy as np

from spikebeat import Recording
from spikebeat.recording import INDEPENDENT_LEADS, LEADS
from spikebeat.twelve_lead.leads import with_derived_leads

# Each wave's time from the R peak, its width, and its height in I, II and V1 to V6.
WAVES = [
    (-0.155, 0.022, [0.07, 0.13, 0.03, 0.05, 0.06, 0.06, 0.06, 0.06]),
    (-0.026, 0.008, [-0.06, -0.06, 0.2, 0.35, 0.2, 0, -0.08, -0.08]),
    (0.0, 0.011, [0.7, 1.1, -0.2, 0.2, 0.7, 1.4, 1.4, 1.1]),
    (0.022, 0.011, [-0.15, -0.2, -0.8, -1.3, -0.9, -0.55, -0.3, -0.12]),
    (0.2, 0.06, [0.07, 0.09, 0.03, 0.2, 0.18, 0.14, 0.1, 0.07]),
    (0.27, 0.038, [0.2, 0.26, 0.02, 0.4, 0.42, 0.38, 0.32, 0.24]),
]


def twelve_leads(*, st_mv=None, rate_hz=500, duration_s=10, rr_s=0.9) -> Recording:
    """Sinus rhythm from 0.5 s on. `st_mv` shifts the ST segments of I, II and V1 to V6."""
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    lags_s = (times_s - 0.5 + 0.3) % rr_s - 0.3
    signals_mv = sum(
        np.outer(heights_mv, np.exp(-0.5 * ((lags_s - at_s) / width_s) ** 2))
        for at_s, width_s, heights_mv in WAVES
    )
    shifts_mv = [(st_mv or {}).get(lead, 0) for lead in INDEPENDENT_LEADS]
    signals_mv += np.outer(shifts_mv, np.interp(lags_s, [0.01, 0.04, 0.25, 0.35], [0, 1, 1, 0]))
    signals_mv += np.random.default_rng(0).normal(0, 0.004, signals_mv.shape)
    return Recording(
        signals_mv=with_derived_leads(signals_mv.astype(np.float32)),
        sampling_rate_hz=rate_hz,
        leads=LEADS,
    )
