"""Rhythms that the waves of training patients play, through the whole analysis."""

import numpy as np
import pytest

from signals import excerpt, with_signals
from spikebeat import Recording, analyze, load_model
from spikebeat.clinical.atrial import AtrialClass, find_atrial_rhythms, find_pacing
from spikebeat.clinical.beat_features import spike_lags_s
from spikebeat.dsp.atria import AtrialFeature, measure_atria
from spikebeat_training.corpus.composition import Rhythm, compose
from spikebeat_training.corpus.targets import FIBRILLATING
from spikebeat_training.corpus.trace import reference_trace
from spikebeat_training.records import read_annotated, read_recording

RATE_HZ = 180
BLOCKS = {"av_block_second_degree", "av_block_third_degree"}
P_S = 0.8 * np.arange(1, 150)


@pytest.fixture(scope="module", params=["112", "122", "230"])
def play(request, data_dir):
    record = read_annotated(data_dir, "mitdb", request.param)
    cleaning = load_model().manifest.preprocessing.finding.cleaning
    donor = reference_trace(record, cleaning).excerpt(0, 18 * RATE_HZ)

    def run(times_s, p_s=None, symbols="N", **more):
        rng = np.random.default_rng(0)
        rhythm = Rhythm(times_s, np.broadcast_to(symbols, len(times_s)), p_s, **more)
        played_mv = compose(rng, donor, rhythm, RATE_HZ).signals_mv
        played_mv += rng.normal(0, 0.008, played_mv.shape)
        return analyze(Recording(signals_mv=played_mv, sampling_rate_hz=RATE_HZ, leads=("a", "b")))

    return run


def share(analysis, kind):
    total = analysis.summary.episode_totals.get(kind)
    return total.burden_percent if total else 0


def codes(analysis):
    return {warning.code for warning in analysis.warnings}


def test_every_second_p_wave_blocked(play):
    analysis = play(P_S[::2], P_S)
    assert share(analysis, "av_block_second_degree") > 80
    assert analysis.summary.counts["V"] == 0


def test_wenckebach(play):
    places = np.arange(len(P_S)) % 4
    analysis = play((P_S + np.array([0, 0.07, 0.11, 0])[places])[places < 3], P_S)
    assert share(analysis, "av_block_second_degree") > 70


def test_complete_block(play):
    assert share(play(1.73 * np.arange(1, 68), P_S), "av_block_third_degree") > 70


def test_a_slow_sinus_rhythm_is_no_block(play):
    analysis = play(P_S[::2])
    assert set(analysis.summary.episode_totals) == {"bradycardia"}
    assert analysis.summary.rhythm == "sinus"
    assert "p_waves_not_seen" not in codes(analysis)


@pytest.mark.parametrize("play", ["112", "122"], indirect=True)  # 230 has wide, pre-excited beats
def test_without_p_waves_no_block_is_claimed_and_the_result_says_so(play):
    analysis = play(P_S[::2], P_S[:0])
    assert not BLOCKS & set(analysis.summary.episode_totals)
    assert "p_waves_not_seen" in codes(analysis)
    assert analysis.summary.rhythm == "undetermined"


@pytest.mark.parametrize("rate_bpm", [180, 240])
def test_a_patients_own_fast_beats_are_supraventricular(play, rate_bpm):
    intervals_s = np.r_[[0.8] * 50, [60 / rate_bpm] * 120, [0.8] * 50]
    analysis = play(np.cumsum(intervals_s), symbols=np.where(intervals_s < 0.8, "A", "N"))
    first = analysis.episodes[0]
    assert first.kind == "supraventricular_tachycardia"
    assert first.heart_rate_bpm == pytest.approx(rate_bpm, rel=0.05)
    assert first.beat_count > 100


def test_flutter(play):
    analysis = play(np.arange(1, 150) * 0.8, symbols=FIBRILLATING, flutter_hz=5)
    assert analysis.summary.rhythm == "atrial_flutter"


def test_a_long_standstill_with_p_waves_is_one_pause(play):
    p_s = 0.8 * np.arange(1, 250)
    analysis = play(np.delete(p_s, np.arange(50, 199)), p_s)
    pauses = [(each.start_s, each.end_s) for each in analysis.episodes if each.kind == "pause"]
    assert pauses == [pytest.approx((40, 160), abs=0.1)]


def test_a_paced_rhythm(data_dir):
    assert analyze(excerpt(data_dir, "107", 300, 120)[0]).summary.rhythm == "paced"


@pytest.mark.parametrize("height", [1, 40])
def test_a_pulse_wave_is_no_ecg(height):
    phases = np.arange(30 * 125) / 125 % 0.85
    wave = np.exp(-(((phases - 0.25) / 0.11) ** 2)) + 0.45 * np.exp(-(((phases - 0.5) / 0.14) ** 2))
    analysis = analyze(
        Recording(signals_mv=height * wave[None], sampling_rate_hz=125, leads=["II"])
    )
    assert [span.reason for span in analysis.unreadable] == ["no_ecg"]
    assert (len(analysis.beats), analysis.episodes) == (0, [])
    assert analysis.summary.rhythm == "inconclusive"
    assert "no_ecg" in codes(analysis)


def test_noise_in_which_beats_go_on_is_unreadable_without_a_warning(data_dir):
    analysis = analyze(read_recording(data_dir, "cinc2017", "A00032"))
    assert {span.reason for span in analysis.unreadable} == {"noise"}
    assert "beatless_stretch" not in codes(analysis)


def test_a_model_that_marks_no_p_waves_says_so(data_dir):
    recording = excerpt(data_dir, "112", 0, 20)[0]
    assert codes(analyze(recording)) == set()
    assert codes(analyze(recording, model=load_model("random320"))) == {"no_p_wave_detector"}


def test_each_p_wave_goes_to_the_beat_after_it():
    atria = np.zeros((3, 120), dtype=np.float32)
    atria[0, [24, 54, 84]], atria[1, 60:] = [0.9, 0.8, 1], 1
    first, second = measure_atria(atria, 30, np.array([1.0, 3.0]))
    assert first[: AtrialFeature.PP_S] == pytest.approx([0.9, 0.9, 0, 0.2])
    assert second == pytest.approx([1.8, 1, 0.8, 0.2, 1, 1, 0.517, 0], abs=0.001)


@pytest.mark.parametrize("name", ["101", "112"])
def test_clear_beats_that_shrink_are_no_asystole(data_dir, name):
    recording = excerpt(data_dir, name, 0, 120)[0]
    signals_mv = recording.signals_mv - np.median(recording.signals_mv, axis=1, keepdims=True)
    signals_mv[:, 40 * 360 : 70 * 360] *= 0.2 / np.ptp(signals_mv[0, :720])
    assert "possible_asystole" not in codes(analyze(with_signals(recording, signals_mv)))


@pytest.mark.parametrize(("left_over", "blocks"), [(1, 0), (40, 1)])
def test_one_left_over_p_wave_bears_out_no_long_block(lettered, left_over, blocks):
    beats, atria = lettered("N" * 60, 1.4), np.zeros((60, len(AtrialFeature)), np.float32)
    atria[10 : 10 + left_over, AtrialFeature.EARLIER_P] = 1
    probabilities = np.eye(len(AtrialClass), dtype=np.float32)[[AtrialClass.THIRD_DEGREE] * 60]
    found = find_atrial_rhythms(probabilities, beats, np.full(60, 1.4), 85, atria)
    assert len(found.av_block_third_degree_s) == blocks


@pytest.mark.parametrize(("count", "end_s"), [(80, 32), (44, 39)])
def test_fibrillation_ends_at_its_conversion_pause_if_its_end_is_seen(lettered, count, end_s):
    intervals_s = np.where(np.arange(count) == 40, 4, 0.8)
    kinds = np.where(np.arange(count) < 44, AtrialClass.FIBRILLATION, AtrialClass.OTHER)
    beats, probabilities = lettered("N" * count, intervals_s), np.eye(len(AtrialClass))[kinds]
    found = find_atrial_rhythms(probabilities, beats, intervals_s, beats.times_s[-1] + 0.6, None)
    assert found.atrial_fibrillation_s == pytest.approx(np.array([[0, end_s]]))


@pytest.mark.parametrize("name", ["02000/02047", "04000/04827"])
def test_complete_block_is_never_sinus_rhythm(data_dir, name):
    summary = analyze(read_recording(data_dir, "ptbxl", f"records100/{name}_lr")).summary
    assert summary.rhythm in ("undetermined", "other")


@pytest.mark.parametrize("name", ["8", "93"])
def test_spikes_show_a_pacemaker(data_dir, name):
    summary = analyze(read_recording(data_dir, "ludb", name)).summary
    assert summary.rhythm == "paced"
    assert summary.burden_percent["Q"] > 70


@pytest.mark.parametrize(
    ("lags_s", "rhythm"), [([0.25], "paced"), ([0.06, 0.2, 0.11, 0.28, 0.15], "sinus")]
)
def test_spikes_count_only_at_a_steady_distance(data_dir, lags_s, rhythm):
    recording, times_s = excerpt(data_dir, "115", 400, 30)
    spikes = ((times_s - np.resize(lags_s, len(times_s))) * 360).astype(int)
    recording.signals_mv[:, spikes[spikes > 0]] += 2
    summary = analyze(recording).summary
    assert (summary.rhythm, summary.counts["Q"]) == (rhythm, 0)


@pytest.mark.parametrize(("samples", "is_spike"), [(1, True), (100, False)])
def test_a_step_is_no_spike(samples, is_spike):
    signals_mv = np.zeros((1, 1000), np.float32)
    signals_mv[:, 450 : 450 + samples] = 1
    assert np.isnan(spike_lags_s(signals_mv, 500, np.array([1.0]))[0]) != is_spike


@pytest.mark.parametrize(("interval_s", "label"), [(0.8, "Q"), (0.33, "V")])
def test_spikes_make_no_paced_rhythm_of_a_fast_ventricular_one(lettered, interval_s, label):
    beats, _ = find_pacing(lettered("V" * 30, interval_s), np.full(30, 0.06, np.float32))
    assert set(beats.labels) == {label}


@pytest.mark.parametrize(("name", "start_s"), [("421", 1406), ("420", 1505), ("611", 1500)])
def test_ten_seconds_of_ventricular_tachycardia_are_critical(data_dir, name, start_s):
    whole = read_recording(data_dir, "vfdb", name)
    cut = with_signals(whole, whole.excerpt_mv(250 * start_s, 250 * (start_s + 10)))
    analysis = analyze(cut)
    episode, rate = analysis.episodes[0], analysis.summary.heart_rate_bpm
    assert episode.kind in (
        "ventricular_fibrillation",
        "ventricular_tachycardia",
        "wide_complex_tachycardia",
    )
    # Where most complexes are missed, the few that are found give no slow rate.
    assert episode.heart_rate_bpm is None or episode.heart_rate_bpm > 100
    assert rate is None or rate.mean > 100


def test_a_bundle_branch_block_with_its_p_waves_is_no_wide_complex_tachycardia(data_dir):
    recording = excerpt(data_dir, "109", 60, 60)[0]
    hurried = analyze(with_signals(recording, recording.signals_mv, sampling_rate_hz=500))
    assert set(hurried.summary.episode_totals) == {"tachycardia"}
