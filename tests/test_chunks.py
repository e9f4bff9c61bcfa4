"""How a long recording is cut up and shared out changes nothing."""

import numpy as np
import pytest
from scipy import signal

from signals import excerpt, with_signals
from spikebeat import analyze
from spikebeat.dsp import detection
from spikebeat.models import reservoir, steps
from spikebeat.pipeline import scanning


@pytest.fixture(scope="module", params=[360, 257.3])
def damaged(request, data_dir):
    """Twenty minutes, with a fault of each kind across a multiple of 100 s."""
    rate_hz = request.param
    recording, _ = excerpt(data_dir, "208", 300, 1200)
    signals_mv = signal.resample_poly(recording.signals_mv, round(10 * rate_hz), 3600, axis=1)
    signals_mv += np.linspace(0, 3, signals_mv.shape[1])

    def span(start_s, end_s):
        return signals_mv[:, round(start_s * rate_hz) : round(end_s * rate_hz)]

    noise = np.random.default_rng(1).normal
    span(199, 200.5)[:] = np.nan
    span(280, 430)[:] = 0.4
    span(490, 520)[0] = np.nan
    span(595, 606)[:] = noise(1.5, 1, span(595, 606).shape)
    span(697, 704)[:] = (span(697, 704) * 30 - 50).clip(-4, 4)
    span(790, 880)[:] = noise(2, 0.01, span(790, 880).shape)
    return with_signals(recording, signals_mv, sampling_rate_hz=rate_hz)


@pytest.fixture
def small_chunks(monkeypatch):
    def shrink():
        monkeypatch.setattr(scanning, "_MIN_CHUNK_S", 100)
        monkeypatch.setattr(scanning, "_MAX_CHUNK_S", 100)
        monkeypatch.setattr(steps, "_BATCH_WINDOWS", 2)
        monkeypatch.setattr(steps, "_MIN_BATCH_BEATS", 211)
        monkeypatch.setattr(detection, "_CHUNK_FRAMES", 1000)
        monkeypatch.setattr(reservoir, "_READOUT_CHUNK_BEATS", 97)

    return shrink


def test_chunk_borders_change_no_beat(damaged, small_chunks):
    whole = analyze(damaged)
    small_chunks()
    cut = analyze(damaged)
    assert cut.metrics.reservoir_spikes > 1.3 * whole.metrics.reservoir_spikes  # it was cut
    assert len({span.reason for span in whole.unreadable}) == 4
    np.testing.assert_array_equal(cut.beats.samples, whole.beats.samples)
    np.testing.assert_array_equal(cut.beats.symbols, whole.beats.symbols)
    np.testing.assert_allclose(cut.beats.probabilities, whole.beats.probabilities, atol=1e-4)
    rest = {"beats", "metrics"}
    assert cut.model_dump(exclude=rest) == whole.model_dump(exclude=rest)


def test_the_number_of_threads_changes_nothing(damaged, small_chunks):
    small_chunks()
    one, three = (analyze(damaged, threads=n).model_dump(exclude={"metrics"}) for n in (1, 3))
    assert one == three


def test_progress_rises_to_one_and_can_stop_the_work(data_dir, small_chunks):
    recording, _ = excerpt(data_dir, "101", 0, 500)
    small_chunks()
    shares = []
    analyze(recording, on_progress=shares.append)
    assert len(shares) > 5
    assert shares == sorted(set(shares))
    assert shares[-1] == 1

    def cancel(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        analyze(recording, threads=2, on_progress=cancel)
