"""A process with known parameters is written here, without the simulator under test."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import spikebeat
from spikebeat.models.model import Context
from spikebeat.morphology.cycles import fit_cycles, report_cycles
from spikebeat.morphology.simulation import draw_cycles_mv, draw_durations_s, simulate_recording
from spikebeat.morphology.zones import Zoning
from spikebeat.recording import Recording
from spikebeat.result.variability import MAX_LISTED_CYCLES
from spikebeat.review.trends import cycles_of

COUNT = 600
SEGMENTS = ("P", "PQ", "QRS", "QRS", "ST", "T", "TP")
MEANS_S = np.array([0.1, 0.06, 0.048, 0.048, 0.1, 0.2, 0.28])
SDS_S = np.array([0.003, 0.012, 0.001, 0.001, 0.015, 0.005, 0.04])
HEIGHTS_MV = {"P": 0.15, "QRS": 1.2, "T": 0.35}
HEIGHT_SDS_MV = {"P": 0.02, "QRS": 0.1, "T": 0.04}
SPANS = {"P": (0, 1), "QRS": (2, 4), "T": (5, 6)}
MEMORY = 0.5  # the correlation of neighbouring cycles, in heights and in durations


def wander(rng, width):
    values = rng.standard_normal((COUNT, width))
    for row in range(1, COUNT):
        values[row] = MEMORY * values[row - 1] + np.sqrt(1 - MEMORY**2) * values[row]
    return (values - values.mean(axis=0)) / values.std(axis=0)


def bump(phases, name):
    start, end = SPANS[name]
    return np.sin(np.pi * ((phases - start) / (end - start)).clip(0, 1)) ** 2


@pytest.fixture(scope="module")
def process():
    rng = np.random.default_rng(0)
    ends_s = 0.5 + np.r_[0, (MEANS_S + SDS_S * wander(rng, 7)).cumsum()]
    knots_s = np.column_stack([ends_s[:-1].reshape(COUNT, 7), ends_s[7::7]])
    times_s = np.arange(0, ends_s[-1] + 0.05, 1 / 500)
    cycles, phases = np.divmod(np.interp(times_s, ends_s, np.arange(len(ends_s))), 7)
    lead_mv = 3 + 0.01 * times_s + 0.3 * np.sin(2 * np.pi * 0.1 * times_s)
    lead_mv += rng.normal(0, 0.005, len(times_s))
    for name, deviations in zip(SPANS, wander(rng, 3).T, strict=True):
        heights_mv = HEIGHTS_MV[name] + HEIGHT_SDS_MV[name] * deviations
        lead_mv += heights_mv.take(cycles.astype(int), mode="clip") * bump(phases, name)
    recording = Recording(signals_mv=lead_mv, sampling_rate_hz=500, leads=("II",))
    return recording, Zoning(SEGMENTS, knots_s)


@pytest.fixture(scope="module")
def model(process):
    recording, zoning = process
    return fit_cycles(Context(recording), zoning)


def tops(cycles, values):
    """The values in the middle of P, QRS and T."""
    middles_ms = [(z.start_ms + z.end_ms) / 2 for z in cycles.zones if z.name in SPANS]
    return np.interp(middles_ms, cycles.phases_ms, values)


def test_known_zones_give_the_amplitudes_of_the_process(model):
    cycles = report_cycles(model, "N")
    lead = cycles.leads[0]
    mean_mv = sum(HEIGHTS_MV[name] * bump(model.phases, name) for name in SPANS)
    assert_allclose(lead.mean_mv, mean_mv, atol=0.015)
    sds_mv = np.array([*HEIGHT_SDS_MV.values()])
    assert_allclose(np.sqrt(tops(cycles, lead.variance_mv2)), sds_mv, rtol=0.15, atol=0.004)
    change_sds_mv = sds_mv * np.sqrt(2 * (1 - MEMORY))
    assert_allclose(np.sqrt(tops(cycles, lead.change_variance_mv2)), change_sds_mv, rtol=0.2)
    assert_allclose(lead.change_mean_mv, 0, atol=0.001)
    assert lead.zones["T"].amplitude.mean_mv == pytest.approx(HEIGHTS_MV["T"] / 2, abs=0.01)
    assert lead.zones["TP"].amplitude.variance_mv2 < 0.02**2
    assert (lead.whole.amplitude.count, lead.whole.change.count) == (COUNT, COUNT - 1)


def test_known_zones_give_the_durations_and_rhythm_function_of_the_process(process, model):
    cycles = report_cycles(model, "N")
    assert [zone.name for zone in cycles.zones] == ["P", "PQ", "QRS", "ST", "T", "TP"]
    means_ms = np.array([zone.duration.mean_ms for zone in cycles.zones])
    assert_allclose(means_ms, [100, 60, 96, 100, 200, 280], atol=0.1)
    sds_ms = np.sqrt([zone.duration.variance_ms2 for zone in cycles.zones])
    assert_allclose(sds_ms, [3, 12, 1.41, 15, 5, 40], rtol=0.06)
    offsets_ms = means_ms - 1000 * np.diff(cycles.representative.boundaries_s)
    assert_allclose([z.duration_deviation.mean_ms for z in cycles.zones], offsets_ms, atol=0.2)
    assert (np.abs(offsets_ms) < 2 * sds_ms).all()
    assert_allclose([zone.period.mean_ms for zone in cycles.zones], 836, atol=0.5)
    first, second = cycles.series[:2]
    reached_s = np.array(first.boundaries_s) + np.array(first.periods_ms) / 1000
    assert_allclose(reached_s, second.boundaries_s, atol=2e-4)
    assert (len(cycles.series), cycles.cycle_count) == (MAX_LISTED_CYCLES, COUNT)


def test_the_signal_alone_gives_the_parameters_of_the_process(process):
    cycles = spikebeat.analyze(process[0], include=["cycles"]).cycles
    assert cycles.cycle_count > 0.9 * COUNT
    means_ms = [zone.duration.mean_ms for zone in cycles.zones]
    assert_allclose(means_ms, [100, 60, 96, 100, 200, 280], atol=30)
    sds_ms = np.sqrt([zone.duration.variance_ms2 for zone in cycles.zones])
    assert_allclose(sds_ms, [3, 12, 1.41, 15, 5, 40], atol=5)
    lead = cycles.leads[0]
    assert_allclose(tops(cycles, lead.mean_mv), [*HEIGHTS_MV.values()], atol=0.04)
    assert_allclose(np.sqrt(tops(cycles, lead.variance_mv2)), [*HEIGHT_SDS_MV.values()], atol=0.012)


def test_drawn_cycles_have_the_fitted_moments_and_memory(model):
    rng = np.random.default_rng(0)
    durations_s, cycles_mv = (
        draw_durations_s(model.zoning, 3000, rng),
        draw_cycles_mv(model, 3000, rng),
    )
    assert_allclose(durations_s.mean(axis=0), MEANS_S, atol=0.004)
    assert_allclose(durations_s.std(axis=0), SDS_S, rtol=0.08)
    assert_allclose(cycles_mv.mean(axis=0), model.mean_mv, atol=0.01)
    assert_allclose(cycles_mv.var(axis=0), model.amplitudes.variance, rtol=0.2)
    for series in (durations_s.sum(axis=1), cycles_mv[:, 0].max(axis=1)):
        assert np.corrcoef(series[:-1], series[1:])[0, 1] == pytest.approx(MEMORY, abs=0.1)


def test_a_simulated_recording_has_the_rhythm_and_height_of_the_process(model):
    recording = simulate_recording(model, 120, np.random.default_rng(0))
    result = spikebeat.analyze(recording, include=["variability"])
    assert recording.duration_s == 120
    assert result.variability.r.time.mean_ms == pytest.approx(836, abs=20)
    assert np.sqrt(result.variability.r.amplitude.variance_mv2) == pytest.approx(0.1, abs=0.025)


def test_cycles_beside_an_ectopic_beat_are_left_out(full):
    ectopic_s = full.beats.times_s[full.beats.labels != "N"]
    assert (full.cycles.label, len(ectopic_s)) == ("N", 5)
    assert full.cycles.cycle_count == len(full.beats) - 1 - 2 * len(ectopic_s)
    assert sum(cycle.periods_ms is None for cycle in full.cycles.series) == len(ectopic_s) + 1


@pytest.mark.parametrize("name", ["230", "209"])
def test_the_mean_qrs_keeps_its_height_where_r_and_s_are_alike(data_dir, name):
    whole = spikebeat.read(data_dir / "mitdb" / name)
    recording = replace(whole, signals_mv=whole.signals_mv[:, 914 * 360 : 1214 * 360])
    result = spikebeat.analyze(recording, include=["cycles"])
    around = result.beats.samples[result.beats.labels == "N"][1:-1, None] + np.arange(-36, 37)
    usual_mv = np.median(np.ptp(recording.signals_mv[0, around], axis=1))
    for cycles in (result.cycles, cycles_of(result, recording, None)):
        assert 0.85 < np.ptp(cycles.leads[0].mean_mv) / usual_mv < 1.05  # the low-pass takes some
