import numpy as np
import pytest
from scipy import signal

from spikebeat.dsp.cleaning import CleaningParameters, clean_lead, remove_baseline

PARAMETERS = CleaningParameters()
RATES_HZ = [100, 128, 180, 360, 512.344, 2000]


def cleaned(wave, rate_hz):
    lead = wave(np.arange(round(20 * rate_hz)) / rate_hz).astype(np.float32)
    result = clean_lead(lead, np.zeros(len(lead), bool), rate_hz, PARAMETERS)
    times_s = np.arange(len(result)) / PARAMETERS.rate_hz
    inside = (times_s > 4) & (times_s < 16)
    return result[inside], times_s[inside]


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("tone_hz", [5, 25])
def test_the_ecg_band_passes_without_delay(rate_hz, tone_hz):
    result, times_s = cleaned(lambda t: np.sin(2 * np.pi * tone_hz * t), rate_hz)
    np.testing.assert_allclose(result, np.sin(2 * np.pi * tone_hz * times_s), atol=0.01)


@pytest.mark.parametrize("rate_hz", RATES_HZ[1:])
@pytest.mark.parametrize("tone_hz", [0.1, 50, 60])
def test_drift_and_hum_are_removed(rate_hz, tone_hz):
    result, _ = cleaned(lambda t: np.sin(2 * np.pi * tone_hz * t), rate_hz)
    assert np.abs(result).max() < 0.01


@pytest.mark.parametrize("rate_hz", [250, 500, 2000])
def test_a_pacing_spike_is_removed_but_a_narrow_qrs_is_not(rate_hz):
    spike, _ = cleaned(lambda t: 20.0 * ((t >= 10) & (t < 10.002)), rate_hz)
    qrs, _ = cleaned(lambda t: 4 * np.exp(-(((t - 10) / 0.007) ** 2) / 2), rate_hz)
    assert np.abs(spike).max() < 0.01
    assert qrs.max() > 3


@pytest.mark.parametrize("length", [2, 100, 2000])
def test_the_high_pass_is_scipys(length):
    leads = np.random.default_rng(0).normal(3, 1, (2, length)).astype(np.float32)
    sections = signal.butter(2, 0.7, "highpass", fs=180, output="sos")
    expected = signal.sosfiltfilt(sections, leads, padtype="even", padlen=min(360, length - 1))
    np.testing.assert_allclose(remove_baseline(leads, PARAMETERS), expected, atol=1e-5)
