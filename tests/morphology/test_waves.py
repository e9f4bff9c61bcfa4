import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import resample_poly

import spikebeat
from signals import excerpt, with_signals
from spikebeat.models.delineator import Delineator
from spikebeat.models.model import Context
from spikebeat.morphology import excerpts
from spikebeat.morphology.waves import measure_waves
from spikebeat.result import Analysis, Beats, Episode, UnreadableSpan
from spikebeat.result.waves import WaveColumn, intervals_ms
from spikebeat.synthetic import SAMPLE_RHYTHM, sample_beat_times_s

NORMAL = np.array(list(SAMPLE_RHYTHM)) == "N"


def episode(kind, start_s, end_s):
    return Episode(kind=kind, start_s=start_s, end_s=end_s, beat_count=0, heart_rate_bpm=None)


def test_what_is_not_asked_for_is_neither_computed_nor_sent(sample, plain):
    answer = plain.model_dump(mode="json")
    assert "waves" not in answer["beats"][0]
    assert not {"waves", "variability", "cycles"} & {*answer, *answer["metrics"]["stage_ms"]}
    answer = spikebeat.analyze(sample, include=["variability"]).model_dump(mode="json")
    assert "waves" not in answer["beats"][0]
    assert {"variability", "cycles"} & {*answer} == {"variability"}
    assert {"variability", "cycles"} & {*answer["metrics"]["stage_ms"]} == {"variability"}


def test_waves_survive_json_and_columns(full):
    text = full.model_dump_json()
    assert "NaN" not in text
    assert json.loads(Analysis.model_validate_json(text).model_dump_json()) == json.loads(text)
    assert Beats(**full.beats.columns()) == full.beats
    assert Beats.concatenate([full.beats[:5], full.beats[5:]]) == full.beats


def test_times_keep_their_milliseconds_after_two_weeks(full):
    late = replace(full.beats, times_s=full.beats.times_s + 14 * 86400)
    assert late[3].waves.t.end_s - 14 * 86400 == pytest.approx(
        full.beats[3].waves.t.end_s, abs=1e-6
    )


@pytest.mark.parametrize("rate_hz", [125, 250, 2000])
def test_peaks_and_heights_are_those_that_the_beat_was_made_of(sample, rate_hz):
    signals_mv = resample_poly(sample.signals_mv, rate_hz, 250, axis=1)
    recording = with_signals(sample, signals_mv, sampling_rate_hz=rate_hz)
    beats = spikebeat.analyze(recording, include=["waves"]).beats
    waves = np.nanmedian(beats.waves[NORMAL], axis=0)
    shift_s = np.median((beats.times_s - sample_beat_times_s())[NORMAL])
    made = {"P": (-0.17, 0.14), "Q": (-0.031, -0.07), "R": (0, 1.18), "S": (0.031, -0.2)}
    for name, (lag_s, height_mv) in (made | {"T": (0.26, 0.3)}).items():
        assert waves[WaveColumn[f"{name}_PEAK_S"]] + shift_s == pytest.approx(lag_s, abs=0.006)
        assert waves[WaveColumn[f"{name}_MV"]] == pytest.approx(height_mv, abs=0.03)


def test_intervals_follow_from_the_boundaries(full):
    waves = full.beats[3].waves
    interval_s = full.beats[3].time_s - full.beats[2].time_s
    assert waves.pr_ms == pytest.approx(1000 * (waves.qrs.onset_s - waves.p.onset_s))
    assert waves.qrs_ms == pytest.approx(1000 * (waves.qrs.end_s - waves.qrs.onset_s))
    assert waves.qt_ms == pytest.approx(1000 * (waves.t.end_s - waves.qrs.onset_s))
    assert waves.qtc_bazett_ms == pytest.approx(waves.qt_ms / interval_s**0.5, abs=1.5)
    assert waves.qtc_fridericia_ms == pytest.approx(waves.qt_ms / interval_s ** (1 / 3), abs=1.5)
    assert full.beats[0].waves.qtc_bazett_ms is None
    medians = full.summary.median_intervals
    assert medians.beat_count == full.summary.counts["N"]
    assert medians.qt_ms == pytest.approx(410, abs=25)


def test_a_ventricular_beat_is_wide_and_has_no_p_and_here_no_r(full):
    waves = full.beats[SAMPLE_RHYTHM.index("V")].waves
    assert waves.qrs_ms > 120 > full.summary.median_intervals.qrs_ms
    assert (waves.p, waves.pr_ms, waves.qrs.r, waves.qrs.s) == (None, None, None, None)
    assert waves.qrs.q.amplitude_mv == pytest.approx(-1.45, abs=0.15)


def test_amplitudes_are_of_lead_ii_unless_it_is_dead(sample, plain, full, with_parts):
    swapped = with_signals(sample, sample.signals_mv[::-1], leads=("V1", "II"))
    result = with_parts(plain, swapped)
    assert result.summary.median_intervals == full.summary.median_intervals
    assert result.summary.median_intervals.amplitude_lead == "II"
    result = with_parts(plain, with_signals(sample, sample.signals_mv * [[0], [1]]))
    assert result.summary.median_intervals.amplitude_lead == "V1"
    assert [lead.lead for lead in result.cycles.leads] == ["V1"]


def test_a_gap_in_the_amplitude_lead_costs_only_the_amplitudes(sample, plain, with_parts):
    signals_mv = sample.signals_mv.copy()
    signals_mv[0, 500:1100] = np.nan
    waves = with_parts(plain, with_signals(sample, signals_mv)).beats[3].waves
    assert waves.qt_ms is not None
    assert (waves.t.amplitude_mv, waves.qrs.q, waves.qrs.r, waves.qrs.s) == (None,) * 4


@pytest.mark.parametrize("barrier", ["unreadable", "fibrillation"])
def test_nothing_crosses_a_barrier(sample, plain, with_parts, wave_spans_s, barrier):
    start_s, end_s = plain.beats[10].time_s + 0.2, plain.beats[15].time_s - 0.15
    update = {"unreadable": [UnreadableSpan(start_s=start_s, end_s=end_s, reason="noise")]}
    if barrier == "fibrillation":
        update = {"episodes": [episode("ventricular_fibrillation", start_s, end_s)]}
    result = with_parts(plain.model_copy(update=update), sample)
    firsts_s, lasts_s = wave_spans_s(result)
    assert ((lasts_s < start_s) | (firsts_s > end_s)).all()
    before, after = result.beats[10].waves, result.beats[15].waves
    assert None not in (before.pr_ms, after.qt_ms)
    assert (before.t, after.p, after.qtc_bazett_ms) == (None, None, None)
    assert result.variability.r.time_series_ms[11:16] == [None] * 5
    for cycle in result.cycles.series:
        assert cycle.boundaries_s[-1] < start_s or cycle.boundaries_s[0] > end_s


def test_a_wave_that_the_recording_cuts_off_is_null(sample):
    end = round((sample_beat_times_s()[15] + 0.27) * sample.sampling_rate_hz)
    cut = with_signals(sample, sample.signals_mv[:, :end])
    waves = spikebeat.analyze(cut, include=["waves"]).beats[-1].waves
    assert waves.t is None
    assert waves.pr_ms is not None


def test_atrial_fibrillation_has_no_p_waves(sample, plain, with_parts):
    update = {"episodes": [episode("atrial_fibrillation", 0, 30)]}
    result = with_parts(plain.model_copy(update=update), sample)
    assert {beat.waves.p for beat in result.beats} == {None}
    assert result.summary.median_intervals.pr_ms is None
    assert [zone.name for zone in result.cycles.zones] == ["QRS", "ST", "T", "TQ"]


@pytest.mark.parametrize("value_mv", [0, np.nan])
def test_a_recording_without_beats_has_empty_parts(sample, with_parts, value_mv):
    blank = with_signals(sample, np.full((2, 2500), value_mv))
    result = with_parts(spikebeat.analyze(blank), blank)
    assert result.summary.median_intervals.qrs_ms is None
    assert result.variability.r.time.count == result.cycles.cycle_count == 0
    assert result.warnings[-1].code == "too_few_cycles"
    assert json.loads(result.model_dump_json())["beats"] == []


def test_pieces_and_threads_change_nothing(sample, plain, full, with_parts, monkeypatch):
    monkeypatch.setattr(excerpts, "_PIECE_S", 7.0)
    shares = []
    one, three = with_parts(plain, sample, 1, shares.append), with_parts(plain, sample, 3)
    assert_array_equal(one.beats.waves, three.beats.waves)
    assert (one.cycles, one.variability) == (three.cycles, three.variability)
    assert shares == sorted(shares)
    assert len(shares) > 8
    assert shares[-1] == 1
    np.testing.assert_allclose(one.beats.waves, full.beats.waves, atol=0.005)
    pieced, whole = one.cycles.leads[0], full.cycles.leads[0]
    assert pieced.whole.change.count == whole.whole.change.count
    np.testing.assert_allclose(pieced.mean_mv, whole.mean_mv, atol=0.01)


def drawn_waves(p_lags_s, has_p, t_lags_s, qrs_widths_s=0.012, noisy_lead=False):
    """The waves that are found in 200 beats, which are drawn with these peaks."""
    times_s, random = 1 + 0.9 * np.arange(200), np.random.default_rng(0)
    samples_s = np.arange(181 * 250) / 250
    beat = ((samples_s - 0.5) // 0.9).astype(int).clip(0, 199)
    lead_mv = random.normal(0, 0.005, len(samples_s))
    for wave in ((p_lags_s, 0.022, 0.14 * has_p), (0, qrs_widths_s, 1.2), (t_lags_s, 0.045, 0.3)):
        lags_s, widths_s, heights_mv = (np.broadcast_to(each, 200)[beat] for each in wave)
        lead_mv += heights_mv * np.exp(
            -(((samples_s - times_s[beat] - lags_s) / widths_s) ** 2) / 2
        )
    recording = spikebeat.Recording(signals_mv=[lead_mv], sampling_rate_hz=250, leads=["II"])
    analysis = spikebeat.analyze(recording, beat_samples=np.rint(250 * times_s).astype(int))
    if noisy_lead:
        signals_mv = [lead_mv, random.normal(0, 0.3, len(samples_s))]
        recording = with_signals(recording, signals_mv, leads=("II", "V1"))
    return measure_waves(analysis, Context(recording), spikebeat.load_model().waves)[0]


def test_templates_spare_most_beats_the_network_and_follow_each_beats_own_waves(monkeypatch):
    """PR and QT drift, and now and then a P wave is missing."""
    numbers = np.arange(200)
    has_p = numbers % 20 != 7
    p_lags_s, t_lags_s = -0.17 + 0.008 * np.sin(numbers), 0.27 + 0.01 * np.cos(numbers / 2)
    read, locate = [], Delineator.locate
    monkeypatch.setattr(Delineator, "locate", lambda *a: read.append(len(a[1])) or locate(*a))
    waves = drawn_waves(p_lags_s, has_p, t_lags_s)
    assert sum(read) < 60
    assert_array_equal(np.isfinite(waves[:, WaveColumn.P_ONSET_S]), has_p)
    assert np.nanstd(waves[:, WaveColumn.P_ONSET_S] - p_lags_s) < 0.002
    assert np.std(waves[:, WaveColumn.T_END_S] - t_lags_s) < 0.002


@pytest.mark.parametrize(
    "p_lags_s",
    [np.resize([-0.16, -0.22, -0.27, -0.3, -0.32], 200), -0.12 - 0.037 * np.arange(200) % 0.26],
    ids=["Wenckebach", "dissociated"],
)
def test_templates_follow_a_pr_interval_that_changes_with_every_beat(p_lags_s):
    waves = drawn_waves(p_lags_s, True, 0.25)
    errors_s = waves[:, WaveColumn.P_ONSET_S] - p_lags_s
    assert np.isfinite(errors_s).mean() > 0.97
    assert np.nanmax(np.abs(errors_s - np.nanmedian(errors_s))) < 0.015


@pytest.mark.parametrize("noisy_lead", [False, True])
def test_templates_lose_no_single_odd_beat(noisy_lead):
    numbers = np.arange(200)
    t_lags_s, widths_s = 0.25 + 0.12 * (numbers == 53), 0.012 + 0.018 * (numbers == 147)
    waves = drawn_waves(-0.19, True, t_lags_s, widths_s, noisy_lead)
    intervals = intervals_ms(waves)
    for name, odd, by_ms in (("qt_ms", 53, 50), ("qrs_ms", 147, 40)):
        beyond = intervals[name] > np.nanmedian(intervals[name]) + by_ms
        assert np.flatnonzero(beyond).tolist() == [odd]


@pytest.mark.parametrize(
    ("name", "qrs_ms", "pr_ms"),
    [("101", (60, 110), (120, 200)), ("109", (130, 200), (200, 240)), ("201", (60, 120), None)],
    ids=["normal", "left bundle branch and first-degree block", "atrial fibrillation"],
)
def test_holter_records_have_the_intervals_of_their_diagnosis(data_dir, name, qrs_ms, pr_ms):
    recording, _ = excerpt(data_dir, name, 30, 40)
    medians = spikebeat.analyze(recording, include=["waves"]).summary.median_intervals
    assert qrs_ms[0] < medians.qrs_ms < qrs_ms[1]
    assert 370 < medians.qtc_fridericia_ms < 520
    assert pr_ms[0] < medians.pr_ms < pr_ms[1] if pr_ms else medians.pr_ms is None
