"""Signals that the networks do not know, or whose size says nothing."""

from dataclasses import replace

import numpy as np
import pytest

from spikebeat import Recording, analyze, load_model
from spikebeat.dsp.plausibility import excessive_rate_bpm
from spikebeat.pipeline.live import LiveAnalysis
from spikebeat.synthetic import sample_recording

SAMPLE = sample_recording()
RATE_HZ, LEAD_MV = SAMPLE.sampling_rate_hz, SAMPLE.signals_mv[0]
TIMES_S = np.arange(len(LEAD_MV)) / RATE_HZ
NOISE = np.random.default_rng(0).normal(size=len(LEAD_MV))


def recording(*signals_mv, rate_hz=RATE_HZ, **more):
    leads = ("II", "V1")[: len(signals_mv)]
    return Recording(signals_mv=np.array(signals_mv), sampling_rate_hz=rate_hz, leads=leads, **more)


def codes(analysis):
    return [warning.code for warning in analysis.warnings]


def pulses(rate_bpm, width_s, rate_hz=1000):
    phases_s = np.arange(12 * rate_hz) / rate_hz % (60 / rate_bpm) - 30 / rate_bpm
    noise = np.random.default_rng(1).normal(0, 0.02, len(phases_s))
    return recording(np.exp(-((phases_s / width_s) ** 2)) + noise, rate_hz=rate_hz)


@pytest.mark.parametrize(("rate_bpm", "width_s"), [(360, 0.008), (580, 0.004), (780, 0.003)])
def test_a_rodents_heart_rate_gives_a_warning_and_no_rhythm(rate_bpm, width_s):
    fast = pulses(rate_bpm, width_s)
    assert excessive_rate_bpm(fast) == pytest.approx(rate_bpm, rel=0.02)
    analysis = analyze(fast, include=["waves", "variability"])
    assert codes(analysis) == ["heart_rate_out_of_range"]
    assert (len(analysis.beats), analysis.episodes) == (0, [])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_rodents_ectopic_beats_do_not_hide_its_rate(sign):
    fast = recording(sign * LEAD_MV, rate_hz=8 * RATE_HZ)
    assert excessive_rate_bpm(fast) == pytest.approx(8 * 72, rel=0.05)


def test_flutter_hum_and_the_fastest_human_rate_are_in_range():
    flutter = np.sin(2 * np.pi * 5.5 * TIMES_S)
    for lead_mv in (flutter, np.clip(5 * flutter, -1, 1), NOISE, LEAD_MV):
        assert excessive_rate_bpm(recording(lead_mv)) is None
    assert excessive_rate_bpm(pulses(295, 0.01)) is None
    assert excessive_rate_bpm(pulses(3000, 0.001)) is None


def test_the_t_waves_of_a_tachycardia_do_not_double_its_rate():
    qrs_mv = pulses(165, 0.01).signals_mv[0]
    with_t_waves = recording(qrs_mv + 0.6 * np.roll(qrs_mv, 182), rate_hz=1000)
    assert excessive_rate_bpm(with_t_waves) is None


@pytest.mark.parametrize(
    "lead_mv",
    [
        0.3 * NOISE,
        0.03 * NOISE,
        0.5 * np.sin(2 * np.pi * 50 * TIMES_S),
        np.sin(2 * np.pi * 60 * TIMES_S) + 0.01 * NOISE,
        0.2 * np.sin(2 * np.pi * 16.7 * TIMES_S),
    ],
)
def test_a_lead_of_noise_or_hum_is_warned_of_and_gives_no_amplitude(lead_mv):
    analysis = analyze(recording(lead_mv, LEAD_MV), include=["waves"])
    assert [(w.code, w.lead) for w in analysis.warnings] == [("lead_unreadable", "II")]
    assert analysis.summary.median_intervals.amplitude_lead == "V1"


def test_a_noisy_lead_that_shows_its_beats_is_kept():
    noisy_mv = LEAD_MV + 0.15 * NOISE + np.sin(2 * np.pi * 50 * TIMES_S)
    analysis = analyze(recording(noisy_mv, LEAD_MV), include=["waves"])
    assert (codes(analysis), analysis.summary.median_intervals.amplitude_lead) == ([], "II")


def numbers_in_mv(value, key=""):
    if isinstance(value, dict):
        return [n for name, inner in value.items() for n in numbers_in_mv(inner, name)]
    if isinstance(value, list):
        return [n for inner in value for n in numbers_in_mv(inner, key)]
    return [value] if "_mv" in key and value is not None else []


def test_without_a_scale_there_are_times_but_no_amplitudes():
    known, unknown = (
        analyze(replace(SAMPLE, has_scale=has), include=["waves", "variability", "cycles"])
        for has in (True, False)
    )
    assert numbers_in_mv(known.model_dump(mode="json"))
    assert not numbers_in_mv(unknown.model_dump(mode="json"))
    assert unknown.summary == known.summary
    assert unknown.variability.r.time == known.variability.r.time
    assert unknown.cycles.zones == known.cycles.zones


def test_low_beats_are_no_asystole_if_they_are_sharp_or_of_unknown_scale():
    assert codes(analyze(recording(0.12 * LEAD_MV))) == []
    unscaled = recording(0.25 * pulses(70, 0.035).signals_mv[0], rate_hz=1000, has_scale=False)
    assert "possible_asystole" not in codes(analyze(unscaled))


@pytest.mark.parametrize(("height_mv", "width_s"), [(0.1, 0.025), (0.25, 0.025), (0.25, 0.035)])
def test_lone_p_waves_are_asystole_in_a_file_and_in_a_stream(height_mv, width_s):
    lone = recording(height_mv * pulses(70, width_s).signals_mv[0], rate_hz=1000)
    assert "possible_asystole" in codes(analyze(lone))
    updates = LiveAnalysis(1000, 1, load_model(), alarms=True).feed(lone.signals_mv)
    assert [(a.kind, a.state) for each in updates for a in each.alarms] == [("asystole", "began")]


def test_a_jump_at_the_very_end_is_no_beat_and_a_qrs_there_is_one():
    times_s = analyze(recording(LEAD_MV)).beats.times_s
    cut_mv = LEAD_MV[: round((times_s[10] + 0.06) * RATE_HZ)]
    assert len(analyze(recording(cut_mv)).beats) == 11
    lifted_mv = LEAD_MV[: round((times_s[10] + 0.6) * RATE_HZ)].copy()
    lifted_mv[-round(0.05 * RATE_HZ) :] -= 1
    assert len(analyze(recording(lifted_mv)).beats) == 11
