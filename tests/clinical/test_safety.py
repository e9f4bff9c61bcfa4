"""A fault is never a pause, asystole is never silent, and fibrillation is never disguised."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from signals import excerpt, with_salvos, with_signals
from spikebeat import Recording, analyze
from spikebeat.clinical.beat_features import BeatFeature
from spikebeat.clinical.ventricular import SecondFeature, find_ventricular_rhythms
from spikebeat.result import UnreadableSpan
from spikebeat_training.noise import read_noise
from spikebeat_training.records import read_recording

RATE_HZ = 360


@pytest.fixture(scope="module")
def sinus(data_dir):
    return excerpt(data_dir, "115", 400, 120)


@pytest.fixture(scope="module")
def fibrillation_mv(data_dir):
    """30 s from a training record, 1 mV high. The model card has the figures for new patients."""
    piece = read_recording(data_dir, "vfdb", "424").signals_mv[:, 1270 * 250 : 1300 * 250]
    piece = signal.resample_poly(signal.detrend(piece), RATE_HZ, 250, axis=1)
    return piece / (4 * piece.std(axis=1, keepdims=True))


def replaced(recording, start_s, piece_mv):
    """The piece takes the place of the signal, on the baseline that it had."""
    signals_mv = recording.signals_mv.copy()
    start = round(start_s * RATE_HZ)
    signals_mv[:, start : start + piece_mv.shape[-1]] = signals_mv[:, start, None] + piece_mv
    return with_signals(recording, signals_mv)


def seconds(duration_s):
    return np.arange(round(duration_s * RATE_HZ)) / RATE_HZ


def hiss(duration_s, rms_mv=0.012):
    return np.random.default_rng(0).normal(0, rms_mv, (2, len(seconds(duration_s))))


def p_waves(duration_s):
    return hiss(duration_s) + 0.12 * np.exp(-(((seconds(duration_s) % 0.8 - 0.4) / 0.035) ** 2))


def episodes(analysis, kind):
    return [(each.start_s, each.end_s) for each in analysis.episodes if each.kind == kind]


def codes(analysis):
    return {warning.code for warning in analysis.warnings}


LOOSE = {
    "gap": lambda t: t * np.nan,
    "flat": lambda t: 0 * t,
    "rail": lambda t: 0 * t + 5,
    "hum": lambda t: 0.5 * np.sin(2 * np.pi * 50 * t),
    "recovery": lambda t: 0.4 * np.exp(-t),
    "noise": lambda t: np.random.default_rng(0).normal(0, 1.5, (2, len(t))),
}


@pytest.mark.parametrize("fault", LOOSE)
@pytest.mark.parametrize("duration_s", [1.9, 3, 12])
def test_a_gap_or_a_loose_lead_is_never_a_pause(sinus, fault, duration_s):
    recording, reference_s = sinus
    analysis = analyze(
        replaced(recording, reference_s[50] - 0.3, LOOSE[fault](seconds(duration_s)))
    )
    assert episodes(analysis, "pause") == []
    assert episodes(analysis, "bradycardia") == []
    assert episodes(analysis, "ventricular_fibrillation") == []


@pytest.mark.parametrize("standstill", [hiss, p_waves])
@pytest.mark.parametrize("beats", [2, 6, 25])
def test_a_true_pause_is_reported_from_beat_to_beat(sinus, standstill, beats):
    recording, reference_s = sinus
    before_s, after_s = reference_s[[50, 51 + beats]]
    analysis = analyze(replaced(recording, before_s + 0.55, standstill(after_s - before_s - 0.85)))
    assert episodes(analysis, "pause") == [pytest.approx((before_s, after_s), abs=0.05)]
    assert ("possible_asystole" in codes(analysis)) == (after_s - before_s > 4)


@pytest.mark.parametrize(
    "standstill", [hiss, p_waves, lambda s: hiss(s, 0), lambda s: hiss(s, 0.04)]
)
@pytest.mark.parametrize("beat", [-8, -25, -70])
def test_asystole_at_the_end_is_never_dropped_without_a_word(sinus, standstill, beat):
    recording, reference_s = sinus
    start_s = round(reference_s[beat] + 0.55, 1)
    analysis = analyze(replaced(recording, start_s, standstill(120 - start_s)))
    assert "possible_asystole" in codes(analysis)
    assert episodes(analysis, "ventricular_fibrillation") == []


@pytest.mark.parametrize("standstill", [hiss, p_waves, lambda s: hiss(s, 0)])
def test_a_strip_of_nothing_but_asystole_says_so(standstill):
    recording = Recording(signals_mv=standstill(10), sampling_rate_hz=RATE_HZ, leads=("I", "II"))
    assert "possible_asystole" in codes(analyze(recording))


@pytest.mark.parametrize("standstill", [hiss, p_waves, lambda s: hiss(s, 0.04)])
@pytest.mark.parametrize("beats", [6, 25])
def test_dropouts_do_not_hide_asystole(sinus, standstill, beats):
    recording, reference_s = sinus
    before_s, after_s = reference_s[[50, 51 + beats]]
    recording = replaced(recording, before_s + 0.55, standstill(after_s - before_s - 0.85))
    recording.signals_mv[:, seconds(120) % 3 > 2.9] = np.nan
    assert "possible_asystole" in codes(analyze(recording))


def test_dropouts_that_spoil_every_beat_are_no_asystole(sinus):
    recording, reference_s = sinus
    for beat_s in reference_s[50:60]:
        recording = replaced(recording, beat_s + 0.03, hiss(0.1) * np.nan)
    assert "possible_asystole" not in codes(analyze(recording))


def test_a_long_gap_is_no_asystole_even_beside_noise(sinus):
    recording = replaced(replaced(sinus[0], 60, hiss(10) * np.nan), 30, hiss(30, 2))
    assert codes(analyze(recording)) == {"beatless_stretch"}


def test_long_noise_does_not_crowd_out_a_short_asystole(sinus):
    recording, reference_s = sinus
    recording = replaced(replaced(recording, 10, hiss(40, 2)), reference_s[80] + 0.55, hiss(8, 0))
    warnings = {warning.code: warning for warning in analyze(recording).warnings}
    assert f"from {reference_s[80]:.1f} to" in warnings["possible_asystole"].message
    quiet = warnings["possible_asystole"].stretches[0]
    assert quiet.start_s == pytest.approx(reference_s[80], abs=0.05)
    noise = warnings["beatless_stretch"].stretches[0]
    assert (noise.start_s, noise.end_s) == pytest.approx((10, 50), abs=2)


@pytest.mark.parametrize("height_mv", [0.15, 1, 5])
@pytest.mark.parametrize("leads", [[0], [1], [0, 1], [0, 1] * 6])
def test_fibrillation_is_never_noise_or_beats(sinus, fibrillation_mv, height_mv, leads):
    recording = replaced(sinus[0], 40, height_mv * fibrillation_mv)
    names = tuple(f"L{index}" for index in range(len(leads)))
    analysis = analyze(with_signals(recording, recording.signals_mv[leads], leads=names))
    first = analysis.episodes[0]
    assert first.kind == "ventricular_fibrillation"
    assert (first.start_s, first.end_s) == pytest.approx((40, 70), abs=2.1)
    assert not any(first.start_s < beat.time_s < first.end_s for beat in analysis.beats)
    assert not any(s.end_s > first.start_s and s.start_s < first.end_s for s in analysis.unreadable)
    assert episodes(analysis, "pause") == []
    assert "ventricular_fibrillation" in codes(analysis)


@pytest.mark.parametrize("duration_s", [4, 10, 30])
def test_a_strip_of_nothing_but_fibrillation(fibrillation_mv, duration_s):
    piece_mv = fibrillation_mv[:, : duration_s * RATE_HZ]
    analysis = analyze(Recording(signals_mv=piece_mv, sampling_rate_hz=RATE_HZ, leads=("I", "II")))
    assert episodes(analysis, "ventricular_fibrillation") == [(0, duration_s)]
    assert (analysis.beats, analysis.unreadable) == ([], [])
    assert analysis.summary.heart_rate_bpm is None
    assert "no_beats" not in codes(analysis)


@pytest.mark.parametrize("other_mv", [np.nan, 0, hiss(30, 0.5)[0]], ids=["gap", "flat", "noise"])
def test_fibrillation_beside_a_dead_lead(sinus, fibrillation_mv, other_mv):
    piece_mv = fibrillation_mv.copy()
    piece_mv[1] = other_mv
    found = episodes(analyze(replaced(sinus[0], 40, piece_mv)), "ventricular_fibrillation")
    assert found == [pytest.approx((40, 70), abs=2.1)]


def test_fibrillation_at_the_rails_is_not_passed_over(sinus, fibrillation_mv):
    analysis = analyze(replaced(sinus[0], 40, (20 * fibrillation_mv).clip(-3, 3)))
    assert codes(analysis) & {"ventricular_fibrillation", "beatless_stretch"}


@pytest.mark.parametrize("beats", [3, 8])
def test_salvos_with_rests_between_them_keep_their_own_rate(data_dir, beats):
    found = [e for e in analyze(with_salvos(data_dir, beats, 5)).episodes if 59 < e.start_s < 83]
    runs = [each for each in found if each.kind.startswith(("ventricular", "idioventricular"))]
    assert [(e.kind, e.beat_count) for e in runs] == [("ventricular_tachycardia", beats)] * 5
    assert [each.heart_rate_bpm for each in runs] == pytest.approx([130] * 5, abs=2)


@pytest.mark.parametrize(
    ("count", "gain"),
    [(90, 1), (90, 0.15), (90, 0), (40, 1)],
    ids=["missed", "low", "frozen", "missed in a short one"],
)
def test_lost_beats_do_not_cut_up_a_tachycardia(data_dir, count, gain):
    recording = with_salvos(data_dir, count, 1)
    samples = analyze(recording).beats.samples
    first = samples.searchsorted(70 * RATE_HZ)
    start, stop = samples[[first, first + 2]] - round(0.16 * RATE_HZ)
    piece_mv = recording.signals_mv[:, start:stop] - recording.signals_mv[:, start, None]
    changed = replaced(recording, start / RATE_HZ, gain * piece_mv)
    analysis = analyze(changed, beat_samples=np.delete(samples, [first, first + 1]))
    ((start_s, end_s),) = episodes(analysis, "ventricular_tachycardia")
    assert end_s - start_s == pytest.approx(count * 0.46, abs=2)


def test_a_clipped_stretch_is_no_rest():
    clipped = UnreadableSpan(start_s=4.5, end_s=5.5, reason="clipping")
    seconds, quiet = np.zeros((8, len(SecondFeature))), np.zeros((4, len(BeatFeature)))
    rhythms = find_ventricular_rhythms(seconds, [clipped], np.array([0.0, 2, 4, 6]), quiet, 8)
    assert rhythms.rests_s.tolist() == [[0, 4]]


def test_beats_in_one_lead_outweigh_a_tremor_in_another(sinus):
    signals_mv = sinus[0].signals_mv.copy()
    signals_mv[1] += np.sin(2 * np.pi * 5 * seconds(120))
    analysis = analyze(with_signals(sinus[0], signals_mv))
    assert episodes(analysis, "ventricular_fibrillation") == []
    assert episodes(analysis, "ventricular_tachycardia") == []


@pytest.mark.parametrize("name", ["em", "ma", "bw"])
def test_a_moving_patient_has_no_fibrillation(data_dir, sinus, name):
    noise_mv = 0.3 * read_noise(data_dir, name, test=False).signals_mv[:, : 120 * RATE_HZ]
    analysis = analyze(replace(sinus[0], signals_mv=sinus[0].signals_mv + noise_mv))
    assert not [each for each in analysis.episodes if "fibrillation" in each.kind]


def test_swings_that_no_heart_makes_give_no_beat_and_no_pause(formats_dir):
    analysis = analyze(formats_dir / "edf" / "holter_2ch.edf")
    times_s = analysis.beats.times_s
    for start_s, end_s in [(0, 16), (68, 108), (985, 1012), (1024, 1037)]:
        assert not ((times_s > start_s) & (times_s < end_s)).any()
    assert not {"pause", "bradycardia", "ventricular_tachycardia"} & {
        *analysis.summary.episode_totals
    }
    assert "possible_asystole" not in codes(analysis)


@pytest.mark.parametrize("name", ["A00058", "A01041", "A00657"])
def test_small_beats_or_beats_in_noise_are_no_asystole(data_dir, name):
    assert "possible_asystole" not in codes(analyze(read_recording(data_dir, "cinc2017", name)))


@pytest.mark.parametrize(
    ("name", "start_s", "end_s", "count"), [("A00433", 17, 27, 9), ("A00191", 22.5, 27, 5)]
)
def test_plain_beats_beside_an_artefact_are_kept(data_dir, name, start_s, end_s, count):
    times_s = analyze(read_recording(data_dir, "cinc2017", name)).beats.times_s
    assert ((times_s > start_s) & (times_s < end_s)).sum() == count


def test_padding_is_missing_signal(cases_dir):
    analysis = analyze(cases_dir / "padded_end.edf")
    assert [span.reason for span in analysis.unreadable] == ["missing_samples"]
    assert (analysis.episodes, "possible_asystole" in codes(analysis)) == ([], False)
