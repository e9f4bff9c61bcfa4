"""Counts, heart rate, hours and heart rate variability."""

import warnings

import numpy as np
import pytest

from spikebeat_training.records import read_annotated


def sinus_intervals_s(duration_s):
    """30 ms of LF and 20 ms of HF: powers of 450 and 200 ms²."""
    intervals_s, time_s = [], 0.0
    while time_s < duration_s:
        phase = 2 * np.pi * time_s
        intervals_s.append(0.8 + 0.03 * np.sin(0.1 * phase) + 0.02 * np.sin(0.25 * phase))
        time_s += intervals_s[-1]
    return np.array(intervals_s)


def test_counts_burden_and_analysable_time(described):
    summary, _ = described("NNVNSNNNVN", 1.0, tail_s=1, unreadable=[(3.2, 3.7)])
    assert summary.analysable_s == 10.5
    assert summary.counts == {"N": 7, "S": 1, "V": 2, "F": 0, "Q": 0}
    assert summary.burden_percent == {"N": 70, "S": 10, "V": 20, "F": 0, "Q": 0}


def test_the_extreme_heart_rates_come_with_their_times(described):
    intervals_s = [1.0] * 20 + [0.5] * 8 + [1.0] * 20 + [1.5] * 8 + [1.0] * 20
    rate = described("N" * 76, intervals_s)[0].heart_rate_bpm
    assert (rate.min, rate.mean, rate.max) == (40, 60, 120)
    assert (rate.max_time_s, rate.min_time_s) == (22, 50)


def test_hours_add_up_to_the_whole(described):
    summary, _ = described(
        "N" * 3000 + "VV" + "N" * 9000,
        [1.0] * 3600 + [0.6] * 8402,
        unreadable=[(3599.5, 3599.75), (3700.1, 3700.15)],
        rhythms={"atrial_fibrillation": [(3500, 3800)]},
    )
    first, second, last = summary.hourly
    assert (first.start_s, second.start_s, last.end_s) == (0, 3600, pytest.approx(8641.7))
    assert sum(hour.beat_count for hour in summary.hourly) == summary.beat_count
    assert sum(hour.analysable_s for hour in summary.hourly) == pytest.approx(summary.analysable_s)
    assert (first.counts["V"], first.heart_rate_bpm.mean, last.heart_rate_bpm.mean) == (2, 60, 100)
    assert first.episode_counts == {"atrial_fibrillation": 1, "ventricular_couplet": 1}
    assert (first.atrial_fibrillation_s, second.atrial_fibrillation_s) == (99.75, 199.95)
    total = summary.episode_totals["atrial_fibrillation"]
    assert (total.duration_s, total.longest_s) == (299.7, 300)
    assert total.burden_percent == pytest.approx(100 * 299.7 / 8641.4, abs=0.001)


# The two cut a recording into different segments, which matters where its power changes with time.
@pytest.mark.parametrize(("name", "band_tolerance"), [("steady", 0.03), ("115", 0.2), ("122", 0.2)])
def test_variability_agrees_with_neurokit(described, data_dir, name, band_tolerance):
    if name == "steady":
        times_s = np.cumsum(sinus_intervals_s(900))
    else:  # normal beats only
        times_s = read_annotated(data_dir, "mitdb", name).reference.times_s
    ours = described("N" * len(times_s), np.diff(times_s, prepend=0))[0].heart_rate_variability
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import neurokit2

        peaks = np.rint(times_s.round(4) * 10_000).astype(int)
        time = neurokit2.hrv_time(peaks, sampling_rate=10_000).iloc[0]
        bands = neurokit2.hrv_frequency(
            peaks, sampling_rate=10_000, normalize=False, interpolation_rate=4
        ).iloc[0]
    assert ours.mean_nn_ms == pytest.approx(time.HRV_MeanNN, rel=0.001)
    assert ours.sdnn_ms == pytest.approx(time.HRV_SDNN, rel=0.01)
    assert ours.rmssd_ms == pytest.approx(time.HRV_RMSSD, rel=0.01)
    assert ours.pnn50_percent == pytest.approx(time.HRV_pNN50, abs=0.2)
    assert ours.lf_ms2 == pytest.approx(bands.HRV_LF, rel=band_tolerance)
    assert ours.hf_ms2 == pytest.approx(bands.HRV_HF, rel=band_tolerance)


@pytest.mark.parametrize("duration_s", [150, 300, 30_000])
def test_known_powers_are_recovered(described, duration_s):
    intervals_s = sinus_intervals_s(duration_s)
    hrv = described("N" * len(intervals_s), intervals_s)[0].heart_rate_variability
    assert (hrv.lf_ms2, hrv.hf_ms2, hrv.lf_hf_ratio) == pytest.approx((450, 200, 2.25), rel=0.05)


def test_ectopic_and_missed_beats_do_not_enter_variability(described):
    intervals_s = sinus_intervals_s(600)
    labels = ["N"] * len(intervals_s)
    clean = described("".join(labels), intervals_s)[0].heart_rate_variability
    for beat in range(30, 700, 50):
        labels[beat] = "V"
        intervals_s[beat : beat + 2] += [-0.25, 0.25]
    intervals_s[400] *= 2
    hrv = described("".join(labels), intervals_s)[0].heart_rate_variability
    assert (hrv.sdnn_ms, hrv.rmssd_ms) == pytest.approx((clean.sdnn_ms, clean.rmssd_ms), rel=0.02)
    assert (hrv.lf_ms2, hrv.hf_ms2) == pytest.approx((clean.lf_ms2, clean.hf_ms2), rel=0.1)


def test_variability_is_left_out_where_it_means_nothing(described):
    def hrv(labels, **options):
        return described(labels, sinus_intervals_s(600)[: len(labels)], **options)[
            0
        ].heart_rate_variability

    assert hrv("N" * 60) is None
    assert hrv("N" * 110).sdnn_ms > 0
    assert hrv("N" * 110).lf_ms2 is None
    assert hrv("NNV" * 200) is None
    assert hrv("Q" * 600) is None
    assert hrv("N" * 600, rhythms={"atrial_fibrillation": [(0, 500)]}) is None
    half = hrv("N" * 600, rhythms={"atrial_fibrillation": [(0, 240)]})
    assert half.interval_count == pytest.approx(300, abs=2)


def test_a_metronome_has_no_variability(described):
    hrv = described("N" * 600)[0].heart_rate_variability
    assert (hrv.sdnn_ms, hrv.lf_ms2, hrv.lf_hf_ratio) == (0, 0, None)
