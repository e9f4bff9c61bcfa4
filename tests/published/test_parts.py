from dataclasses import replace

import numpy as np
import pytest

from spikebeat import Recording, load_model
from spikebeat.models.files import bundled_folder
from spikebeat.models.published.if320 import If320, If320Parameters
from spikebeat.models.published.lsm100 import retimed_offsets_s
from spikebeat.models.published.track import Track, rank_leads
from spikebeat.models.published.voters import VoterParameters, count_votes, fire, sample_traces
from spikebeat.models.published.wnn import Wnn, WnnParameters
from spikebeat.snn.encoder import encode_holding, encode_rate
from spikebeat.snn.reservoir import THRESHOLD, VOLTAGE_LIMIT
from spikebeat.synthetic import sample_beat_times_s, sample_recording
from spikebeat_training.published.if320_training import WiringRecipe, draw_reservoir

TRACK = Track.of(sample_recording(), sample_beat_times_s())
BEATS = np.arange(2, 10)


def bundled(name):
    return load_model(bundled_folder() / name).classifier.method


def test_the_modulator_holds_the_new_value_and_looks_between_samples():
    ramp = np.array([[[0, 0.75, 1.5, 1.5, 0]]], dtype=np.float32)
    assert encode_holding(ramp, 0.3, 1)[0].T.tolist() == [[0, 1, 1, 0, 0], [0, 0, 0, 0, 1]]
    assert encode_holding(ramp, 0.3, 2)[0].T.tolist() == [[0, 2, 2, 0, 0], [0, 0, 0, 0, 2]]


def test_summed_spikes_rebuild_a_wave_but_for_what_each_overshoots():
    wave = 0.1 * np.sin(np.linspace(0, 2 * np.pi, 100, dtype=np.float32))
    on, off = encode_holding(wave[None, None], 0.003, 16)[0].T.astype(int)
    np.testing.assert_allclose(0.003 * np.cumsum(on - off), wave, atol=0.01)


def test_the_input_neuron_fires_in_proportion_to_its_value():
    spikes = encode_rate(np.array([[0] + [0.625] * 8, [0] + [-0.125] * 8], np.float32), 0.25, 9)
    assert spikes.sum(axis=1).tolist() == [[20, 0], [0, 4]]


def test_a_reservoir_that_resets_to_zero_gives_exactly_the_reference_spikes():
    method = bundled("if320")
    reservoir, spikes = method.reservoir, method.encode(method.cut(TRACK, BEATS[:2]))
    raster = reservoir.simulate(spikes, np.arange(spikes.shape[1])).counts
    voltages = fired = np.zeros((2, 320), dtype=np.int64)
    for step in range(spikes.shape[1]):
        inputs = spikes[:, step].astype(np.int64) @ reservoir.input_weights
        voltages = voltages + inputs + fired @ reservoir.weights
        fired = (voltages >= THRESHOLD).astype(np.int64)
        voltages = np.maximum(voltages * (1 - fired), -VOLTAGE_LIMIT)
        np.testing.assert_array_equal(raster[:, step], fired)
    assert raster.sum() > 100


def test_the_printed_weights_run_away_and_the_served_ones_do_not():
    printed = If320(If320Parameters(), draw_reservoir(WiringRecipe(), seed=1))
    windows = printed.cut(TRACK, BEATS)
    assert printed.respond(windows)[1].counts[:, -10:].mean() > 0.95
    assert 0 < bundled("if320").respond(windows)[1].counts[:, -10:].mean() < 0.1


def test_a_trace_decays_between_spikes():
    raster = np.array([1, 0, 0, 1, 0, 0], dtype=np.uint8).reshape(1, 6, 1)
    assert sample_traces(raster, 0.5, 2).ravel().tolist() == [0.5, 1.125, 0.28125]


def test_a_voter_fires_only_above_its_threshold_and_faster_the_further_above():
    parameters = VoterParameters(leak=0.5, steps=12, ballots=((0, 1), (0, 2), (1, 2), None))
    spikes = fire(np.array([[0.99, 1.2, 1.5, 2.0]], dtype=np.float32), parameters)
    assert spikes.tolist() == [[0, 4, 6, 12]]
    assert count_votes(spikes, parameters, 3).tolist() == [[1, 2, 0]]


def test_retiming_puts_the_three_r_peaks_at_the_start_the_middle_and_the_end():
    times_s = TRACK.times_s[BEATS, None] + retimed_offsets_s(TRACK, BEATS, 500)
    assert times_s.shape[1] == 2 * round(500 * np.diff(TRACK.times_s).mean())
    np.testing.assert_allclose(times_s[:, 0], TRACK.times_s[BEATS - 1])
    np.testing.assert_allclose(times_s[:, times_s.shape[1] // 2], TRACK.times_s[BEATS])
    np.testing.assert_allclose(times_s[:, -1], TRACK.times_s[BEATS + 1], atol=0.004)


def test_the_preprocessing_gives_the_published_facts_of_records_100_and_101(data_dir):
    from spikebeat_training.published.retiming import measure_facts  # needs torch

    first, second = (measure_facts(data_dir, record, 500) for record in ("100", "101"))
    assert (first.beat_count, round(first.mean_interval_s, 2)) == (2273, 0.79)
    assert first.range_mv == pytest.approx((-2.715, 1.435))
    assert second.range_mv == pytest.approx((-3.175, 2.420))
    assert min(first.qrs_correlations.mean(), second.qrs_correlations.mean()) > 0.98


def test_a_heartbeat_runs_from_its_r_peak_for_a_little_over_one_interval():
    (window,) = Wnn(WnnParameters()).cut(TRACK, np.array([2]))
    assert window.shape == (187,)
    assert (window.min(), window.max()) == (0, 1)
    assert window[0] > 0.9
    assert np.flatnonzero(window)[-1] == pytest.approx(1.2 * 0.82 * 125, abs=3)


def test_leads_are_chosen_by_name_and_a_faulty_one_is_replaced():
    assert rank_leads(["V5", "MLII"]).tolist() == [1, 0]
    assert rank_leads(["I", "II", "III", "V2", "V1"]).tolist() == [1, 4, 0, 2, 3]
    recording = replace(TRACK.recording, signals_mv=np.zeros((3, 999)), leads=("I", "II", "V1"))
    sound = np.array([[1, 1, 1], [1, 0, 1], [1, 0, 0]], dtype=bool)
    assert Track.of(recording, np.arange(3.0), sound).leads.tolist() == [[1, 2], [2, 0], [0, 0]]


def test_a_long_recording_is_read_in_small_pieces_whatever_its_pauses():
    lengths = []

    class Watched(Recording):
        def excerpt_mv(self, start, stop):
            lengths.append(stop - start)
            return super().excerpt_mv(start, stop)

    signals_mv = np.zeros((1, 1_000_000))
    signals_mv[0, [5, -5]], signals_mv[0, 100_000:400_000] = (-2, 6), np.nan
    recording = Watched(signals_mv=signals_mv, sampling_rate_hz=100, leads=("II",))
    track = Track.of(recording, np.array([10, 11, 5000, 9000.0]))
    windows = np.concatenate([bundled("lsm100").cut(track, batch) for batch in track.batches()])
    np.testing.assert_array_equal(windows, np.full((4, 1000), 0.25))
    assert max(lengths) < 150_000
