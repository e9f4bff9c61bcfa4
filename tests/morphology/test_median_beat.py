import numpy as np
import pytest

from spikebeat import load_model
from spikebeat.morphology.excerpts import Excerpt
from spikebeat.morphology.median_beat import delineate, median_beat
from spikebeat.twelve_lead.strip import Strip, measure
from twelve_lead.synthetic import twelve_leads

TIMES_S = np.arange(0.5, 9.6, 0.9)
II, V2 = 1, 7


def measured(recording, times_s=TIMES_S):
    beat = median_beat(Excerpt.read(recording, 0, 10), times_s)
    return beat, delineate(beat, load_model().waves, 0.9)


def st_levels_mv(beat, marks):
    return beat.level_mv(marks.qrs_end_s + 0.06) - beat.level_mv(marks.qrs_onset_s, backwards=True)


@pytest.mark.parametrize("rate_hz", [100, 360, 1000])
def test_an_st_shift_keeps_its_size_under_wander_and_hum(rate_hz):
    before_mv = st_levels_mv(*measured(twelve_leads(rate_hz=rate_hz)))
    shifted = twelve_leads(st_mv={"II": 0.3, "V2": -0.2}, rate_hz=rate_hz)
    times_s = np.arange(shifted.sample_count) / rate_hz
    shifted.signals_mv[:] += 5 + 0.5 * np.sin(1.3 * times_s) + 0.05 * np.sin(100 * np.pi * times_s)
    shifts_mv = st_levels_mv(*measured(shifted)) - before_mv
    assert shifts_mv[[0, II, V2]] == pytest.approx([0, 0.3, -0.2], abs=0.03)


def test_the_intervals_are_those_that_were_drawn():
    _, marks = measured(twelve_leads())
    assert (marks.pr_ms, marks.qrs_ms) == pytest.approx((160, 95), abs=15)
    assert marks.qt_ms == pytest.approx(400, abs=25)


def test_beats_that_were_found_off_centre_give_the_same_median():
    recording = twelve_leads()
    jitter_s = 0.012 + np.random.default_rng(0).uniform(-0.008, 0.008, len(TIMES_S))
    exact, rough = (measured(recording, at_s)[0] for at_s in (TIMES_S, TIMES_S + jitter_s))
    assert rough.beat_count == len(TIMES_S)
    assert np.ptp(rough.signals_mv, 1) == pytest.approx(np.ptp(exact.signals_mv, 1), abs=0.02)
    assert abs(rough.signals_mv[II].argmax() - exact.signals_mv[II].argmax()) <= 1


def test_beats_of_another_shape_are_left_out():
    recording = twelve_leads()
    for at_s in TIMES_S[[2, 5, 8]]:
        recording.signals_mv[:, round(500 * at_s) - 50 : round(500 * at_s) + 50] *= -1
    assert measured(recording)[0].beat_count == len(TIMES_S) - 3


@pytest.mark.parametrize("noise_mv", [0, 0.02, 1, np.nan])
def test_a_lead_without_an_ecg_is_unreadable(noise_mv):
    recording = twelve_leads()
    recording.signals_mv[V2] = noise_mv * np.random.default_rng(0).normal(size=5000)
    beat, marks = measured(recording)
    assert np.flatnonzero(~beat.readable).tolist() == [V2]
    assert {*recording.leads} - {*measure(Strip(beat, marks, 0.9)).st_mv} == {"V2"}


def test_without_beats_there_is_no_median():
    assert median_beat(Excerpt.read(twelve_leads(), 0, 10), np.empty(0)) is None
