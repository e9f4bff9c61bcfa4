from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from spikebeat import InputError
from spikebeat.recording import LEADS
from spikebeat.twelve_lead.averaging import average_cycle


@pytest.fixture(scope="module")
def average(model):
    def averaged(recording):
        cycle_mv, source = average_cycle(recording, model.detector, model.parameters.averaging)
        return SimpleNamespace(signals_mv=cycle_mv, **dict(source))

    return averaged


@pytest.fixture(scope="module")
def usual_mv(average, ecg):
    return average(ecg()).signals_mv


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_the_cycle_is_a_second_with_the_qrs_in_its_place_and_its_true_height(usual_mv):
    leads = dict(zip(LEADS, usual_mv, strict=True))
    assert usual_mv.shape == (12, 500)
    assert abs(leads["II"].argmax() - 200) <= 5
    assert leads["V6"].max() - leads["V6"][165] == pytest.approx(1.02, abs=0.04)
    np.testing.assert_allclose(leads["I"] + leads["III"], leads["II"], atol=1e-6)
    np.testing.assert_allclose(leads["aVR"] + leads["aVL"] + leads["aVF"], 0, atol=1e-6)
    np.testing.assert_allclose(leads["II"] + leads["III"], 2 * leads["aVF"], atol=1e-6)


@pytest.mark.parametrize("rate_hz", [100, 257, 499.7, 2000])
def test_the_sampling_rate_hardly_matters(average, ecg, usual_mv, rate_hz):
    assert rms(average(ecg(rate_hz=rate_hz)).signals_mv - usual_mv) < 0.015


def test_hum_drift_offset_and_a_lost_sample_are_removed(average, ecg, usual_mv):
    def spoil(signals_mv, times_s):
        signals_mv += 40 + 0.3 * np.sin(2 * np.pi * 50 * times_s) + 0.5 * np.sin(times_s)
        signals_mv[3, 2000] = np.nan

    assert rms(average(ecg(spoil=spoil)).signals_mv - usual_mv) < 0.01


def test_leads_are_found_by_name_among_any_others(average, ecg, usual_mv):
    recording = ecg()
    shuffled = replace(
        recording,
        signals_mv=np.vstack([np.zeros((6, 5000)), recording.signals_mv[::-1]]),
        leads=[*"abcdef", *(name.lower() for name in recording.leads[::-1])],
    )
    np.testing.assert_array_equal(average(shuffled).signals_mv, usual_mv)


def test_bigeminy_gives_the_conducted_beat_even_if_the_ectopic_ones_are_more(average, ecg):
    beats = [("V", 0.5 + 1.7 * n) for n in range(6)] + [("N", 1.65 + 1.7 * n) for n in range(5)]
    cycle = average(ecg(beats))
    assert (cycle.beats_found, cycle.beats_averaged) == (11, 5)
    assert cycle.signals_mv[LEADS.index("II"), 190:210].max() > 0.9


def test_beats_that_touch_a_gap_are_left_out(average, ecg, usual_mv):
    cycle = average(ecg(spoil=lambda signals_mv, _: signals_mv[4, 2000:2500].fill(np.nan)))
    assert cycle.beats_averaged == average(ecg()).beats_averaged - 3  # at 3.5, 4.4 and 5.4 s
    assert rms(cycle.signals_mv - usual_mv) < 0.01


def test_a_long_recording_gives_its_first_readable_minute(average, ecg):
    recording = ecg(rate_hz=100, duration_s=150, spoil=lambda mv, _: mv[0, :6000].fill(0))
    cycle = average(recording)
    assert (cycle.start_s, cycle.end_s) == (60, 120)


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_dead_lead_is_named(average, ecg, value):
    with pytest.raises(InputError, match=r"gaps: V3\.") as refusal:
        average(ecg(spoil=lambda signals_mv, _: signals_mv[4].fill(value)))
    assert refusal.value.code == "unreadable_leads"


def test_missing_leads_are_named(average, ecg):
    recording = replace(ecg(), leads=["I", "III", "V1", "V2", "V3", "V4", "V5", "V7"])
    with pytest.raises(InputError, match=r"lacks these leads: II, V6\.") as refusal:
        average(recording)
    assert refusal.value.code == "missing_leads"


def test_noise_and_a_second_of_signal_are_refused(average, ecg):
    noise = replace(ecg(), signals_mv=np.random.default_rng(0).normal(0, 0.05, (8, 5000)))
    for recording, code in ((noise, "no_beats"), (ecg(duration_s=1), "too_short")):
        with pytest.raises(InputError) as refusal:
            average(recording)
        assert refusal.value.code == code
