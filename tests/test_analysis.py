import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from signals import beat_times_s, excerpt, with_signals
from spikebeat import Recording, analyze, load_model
from spikebeat.errors import InputError
from spikebeat.synthetic import SAMPLE_RHYTHM, sample_beat_times_s, sample_recording


def first_seconds(duration_s):
    recording = sample_recording()
    return with_signals(recording, recording.signals_mv[:, : round(duration_s * 250)])


def test_the_sample_gives_the_beats_that_it_was_made_of():
    analysis = analyze(sample_recording())
    assert "".join(beat.label for beat in analysis.beats) == SAMPLE_RHYTHM
    np.testing.assert_allclose(beat_times_s(analysis), sample_beat_times_s(), atol=0.03)
    assert analysis.summary.counts == {"N": 31, "S": 2, "V": 3, "F": 0, "Q": 0}
    mean_bpm = 60 / np.diff(sample_beat_times_s()).mean()
    assert analysis.summary.heart_rate_bpm.mean == pytest.approx(mean_bpm, abs=0.1)
    assert analysis.warnings == analysis.unreadable == []


def test_label_symbol_and_probabilities_agree(data_dir):
    analysis = analyze(excerpt(data_dir, "208", 300, 300)[0])
    for beat in analysis.beats:
        assert load_model().manifest.symbols[beat.symbol] == beat.label
        assert beat.confidence == beat.probabilities[beat.label] == max(beat.probabilities.values())
        assert sum(beat.probabilities.values()) == pytest.approx(1, abs=1e-3)
        assert beat.time_s == pytest.approx(beat.sample / 360, abs=1e-4)


def test_two_seconds_give_their_beats_with_a_warning():
    analysis = analyze(first_seconds(2))
    np.testing.assert_allclose(beat_times_s(analysis), sample_beat_times_s()[:2], atol=0.03)
    assert [warning.code for warning in analysis.warnings] == ["short_recording"]


@pytest.mark.parametrize("duration_s", [0, 0.004, 1.99])
def test_less_than_two_seconds_is_too_short(duration_s):
    with pytest.raises(InputError) as caught:
        analyze(first_seconds(duration_s))
    assert caught.value.code == "too_short"


@pytest.mark.parametrize(("leads", "codes"), [(1, []), (12, []), (15, ["too_many_leads"])])
def test_any_number_of_leads_works(leads, codes):
    recording = sample_recording()
    angles = np.linspace(0, 2.5, leads)
    signals_mv = np.column_stack([np.cos(angles), np.sin(angles)]) @ recording.signals_mv
    analysis = analyze(with_signals(recording, signals_mv, leads=[str(n) for n in range(leads)]))
    assert "".join(beat.label for beat in analysis.beats) == SAMPLE_RHYTHM
    assert [warning.code for warning in analysis.warnings] == codes


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"sampling_rate_hz": 99}, "unsupported_sampling_rate"),
        ({"sampling_rate_hz": 10_001}, "unsupported_sampling_rate"),
        ({"sampling_rate_hz": np.nan}, "unsupported_sampling_rate"),
        ({"leads": ("II",)}, "invalid_signal"),
        ({"leads": ()}, "no_ecg_leads"),
        ({"signals_mv": np.full((2, 900), 1e300)}, "invalid_signal"),
        ({"signals_mv": np.full((2, 900), -1e30)}, "invalid_signal"),
    ],
)
def test_an_impossible_recording_is_refused(change, code):
    with pytest.raises(InputError) as caught:
        replace(sample_recording(), **change)
    assert caught.value.code == code


@settings(max_examples=120, derandomize=True, deadline=None)
@given(
    rate_hz=st.floats(100, 2000),
    duration_s=st.floats(2.01, 12),
    gain=st.sampled_from([1e-30, 1e-3, 1, 1, 1, 1e8]),
    damage=st.lists(
        st.tuples(
            st.sampled_from([0, 1, slice(None)]),
            st.floats(0, 12),
            st.floats(0, 6),
            st.sampled_from([np.nan, 0, -7, 9e8]),
        ),
        max_size=6,
    ),
)
def test_any_damage_gives_a_consistent_result(rate_hz, duration_s, gain, damage):
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    leads = sample_recording().signals_mv
    signals_mv = gain * np.array([np.interp(times_s * 250, range(len(x)), x) for x in leads])
    for lead, start_s, length_s, value in damage:
        signals_mv[lead, (times_s >= start_s) & (times_s < start_s + length_s)] = value
    analysis = analyze(Recording(signals_mv=signals_mv, sampling_rate_hz=rate_hz, leads=("a", "b")))

    samples = [beat.sample for beat in analysis.beats]
    assert samples == sorted(set(samples))
    for beat in analysis.beats:
        assert 0 <= beat.sample < len(times_s)
        assert 0.2 <= beat.confidence <= 1
        assert not any(span.start_s < beat.time_s < span.end_s for span in analysis.unreadable)
    assert analysis.beats or analysis.unreadable


def test_after_the_warm_up_an_arrhythmia_needs_no_further_kernel(data_dir):
    script = """
import gc, sys, numba, spikebeat, spikebeat.analysis
def compiled():
    kernels = (k for k in gc.get_objects() if type(k) is numba.core.registry.CPUDispatcher)
    return {(k.__name__, len(k.signatures)) for k in kernels}
recording = spikebeat.read(sys.argv[1])
recording.signals_mv[:, 9000:9900] = float("nan")
spikebeat.analysis.warm_up(spikebeat.load_model())
before = compiled()
spikebeat.analyze(recording)
print(len(before), *compiled() - before)
"""
    command = [sys.executable, "-c", script, data_dir / "mitdb" / "207"]
    count, *fresh = subprocess.check_output(command, text=True).split()
    assert (int(count) > 20, fresh) == (True, [])
