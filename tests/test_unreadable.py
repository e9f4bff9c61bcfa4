"""Signal that cannot be read is named as such, and spoils nothing around it."""

import numpy as np
import pytest

from signals import beat_times_s, excerpt, label_agreement, missed_and_extra, with_signals
from spikebeat import Recording, analyze

RATE_HZ = 360
START_S, END_S = 40, 52
SPAN = slice(START_S * RATE_HZ, END_S * RATE_HZ)


def missing(piece):
    return np.full_like(piece, np.nan)


def flat(piece):
    return np.broadcast_to(np.median(piece, axis=-1, keepdims=True), piece.shape)


def railed(piece):
    return np.full_like(piece, 5.0)


def overdriven(piece):
    swing = 8 * np.sin(np.arange(piece.shape[-1]) * 2 * np.pi * 0.8 / RATE_HZ)
    return np.clip(piece + swing, -4, 4)


def noisy(piece):
    return piece + np.random.default_rng(0).normal(0, 4, piece.shape)


FAULTS = [
    (missing, "missing_samples"),
    (flat, "flat_line"),
    (railed, "clipping"),
    (overdriven, "clipping"),
    (noisy, "noise"),
]


@pytest.fixture(scope="module")
def case(data_dir):
    recording, reference_s = excerpt(data_dir, "119", 600.3, 120)
    return recording, reference_s, analyze(recording)


def damaged(recording, fault, leads=slice(None), span=SPAN):
    signals_mv = recording.signals_mv.copy()
    signals_mv[leads, span] = fault(signals_mv[leads, span])
    return with_signals(recording, signals_mv)


@pytest.mark.parametrize(("fault", "reason"), FAULTS)
def test_a_fault_in_every_lead_is_one_span_and_the_rest_is_analysed(case, fault, reason):
    recording, reference_s, original = case
    analysis = analyze(damaged(recording, fault))

    (span,) = analysis.unreadable
    assert span.reason == reason
    assert (span.start_s, span.end_s) == pytest.approx((START_S, END_S), abs=1)
    found_s = beat_times_s(analysis)
    assert not ((found_s > span.start_s) & (found_s < span.end_s)).any()
    assert missed_and_extra(reference_s[np.abs(reference_s - 46) > 7], analysis)[0] == 0
    assert missed_and_extra(reference_s, analysis)[1] == 0
    # An interval across the span would halve the lowest heart rate.
    assert analysis.summary.heart_rate_bpm.min >= original.summary.heart_rate_bpm.min - 1


@pytest.mark.parametrize(("fault", "reason"), FAULTS)
@pytest.mark.parametrize("span", [SPAN, slice(None)], ids=["for a while", "throughout"])
@pytest.mark.parametrize("lead", [0, 1])
def test_one_dead_lead_does_not_spoil_the_other(case, fault, reason, span, lead):
    recording, reference_s, original = case
    analysis = analyze(damaged(recording, fault, lead, span))
    assert analysis.unreadable == []
    assert missed_and_extra(reference_s, analysis) == (0, 0)
    assert label_agreement(original, analysis) >= 0.97


def test_a_dead_lead_is_named_in_a_warning(case):
    (warning,) = analyze(damaged(case[0], flat, 1, slice(None))).warnings
    assert warning.code == "lead_unreadable"
    assert "V1" in warning.message


def test_single_missing_samples_are_bridged(case):
    recording, reference_s, original = case
    analysis = analyze(damaged(recording, missing, span=slice(None, None, 97)))
    assert analysis.unreadable == []
    assert missed_and_extra(reference_s, analysis) == (0, 0)
    assert label_agreement(original, analysis) >= 0.97


def test_a_cut_off_r_peak_leaves_the_beat_readable(case):
    recording, reference_s, _ = case
    analysis = analyze(with_signals(recording, np.minimum(recording.signals_mv, 0.8)))
    assert analysis.unreadable == []
    assert missed_and_extra(reference_s, analysis) == (0, 0)


def test_a_pause_is_neither_unreadable_nor_filled_with_beats(case):
    recording, reference_s, _ = case
    first, last = reference_s[50] + 0.55, reference_s[56] - 0.3
    span = slice(round(first * RATE_HZ), round(last * RATE_HZ))

    def quiet(piece):
        line = np.linspace(piece[:, 0], piece[:, -1], piece.shape[1], axis=1)
        return line + np.random.default_rng(0).normal(0, 0.015, piece.shape)

    analysis = analyze(damaged(recording, quiet, span=span))
    assert analysis.unreadable == []
    assert missed_and_extra(np.delete(reference_s, range(51, 56)), analysis) == (0, 0)


def codes(analysis):
    return [warning.code for warning in analysis.warnings]


def without_qrs_and_t(recording, reference_s, beats):
    signals_mv = recording.signals_mv.copy()
    for beat in beats:
        start, stop = (round(s * RATE_HZ) for s in reference_s[[beat, beat + 1]] - [0.08, 0.25])
        signals_mv[:, start:stop] = np.linspace(*signals_mv[:, [start, stop]].T, stop - start).T
    return signals_mv


@pytest.mark.parametrize("name", ["112", "122", "205"])
def test_a_strip_of_real_p_waves_alone_is_no_normal_rhythm(data_dir, name):
    recording, reference_s = excerpt(data_dir, name, 400, 90)
    signals_mv = without_qrs_and_t(recording, reference_s, range(1, len(reference_s) - 1))
    strip = with_signals(recording, signals_mv[:, 30 * RATE_HZ : 60 * RATE_HZ])
    assert "possible_asystole" in codes(analyze(strip))


@pytest.mark.parametrize("name", ["112", "115", "122"])
def test_p_waves_alone_are_not_beats_and_the_standstill_is_reported(data_dir, name):
    recording, reference_s = excerpt(data_dir, name, 400, 90)
    blocked = np.flatnonzero((reference_s > 40) & (reference_s < 55))
    analysis = analyze(with_signals(recording, without_qrs_and_t(recording, reference_s, blocked)))
    assert missed_and_extra(np.delete(reference_s, blocked), analysis)[1] <= 1
    assert "possible_asystole" in codes(analysis)


@pytest.mark.parametrize("flutter_hz", [3, 4, 5, 6])
def test_flutter_never_passes_for_a_quiet_pause(case, flutter_hz):
    def flutter(piece):
        return flat(piece) + np.sin(2 * np.pi * flutter_hz * np.arange(piece.shape[1]) / RATE_HZ)

    analysis = analyze(damaged(case[0], flutter))
    assert analysis.summary.heart_rate_bpm.min > 40
    first = analysis.episodes[0]
    assert first.kind == "ventricular_fibrillation" or flutter_hz == 3  # 180 a minute
    assert first.kind in ("ventricular_fibrillation", "ventricular_tachycardia")
    assert (first.start_s, first.end_s) == pytest.approx((START_S, END_S), abs=1.5)
    assert "pause" not in analysis.summary.episode_totals


def test_a_flat_lead_beside_a_railed_one_may_be_asystole(case):
    analysis = analyze(damaged(damaged(case[0], flat, 0), railed, 1))
    assert "possible_asystole" in codes(analysis)


def test_clipping_of_the_large_beats_alone_does_not_hide_them(case):
    recording, _, original = case
    centred = recording.signals_mv - np.median(recording.signals_mv, axis=1, keepdims=True)
    analysis = analyze(with_signals(recording, centred.clip(-0.3, 0.3)))
    assert analysis.summary.counts["V"] >= 0.8 * original.summary.counts["V"]


def test_short_gaps_leave_the_heart_rate_or_remove_it_but_do_not_bend_it(case):
    recording, _, original = case

    def with_gaps_every(period_s):
        lost = np.arange(recording.signals_mv.shape[1]) % (period_s * RATE_HZ) < 12
        return analyze(damaged(recording, missing, span=lost)).summary.heart_rate_bpm

    rare = with_gaps_every(5)
    assert rare.min < rare.mean < rare.max
    assert rare.mean == pytest.approx(original.summary.heart_rate_bpm.mean, abs=4)
    assert with_gaps_every(1) is None


def test_masked_samples_are_missing(case):
    masked = np.ma.array(case[0].signals_mv)
    masked[:, SPAN] = np.ma.masked
    (span,) = analyze(with_signals(case[0], masked)).unreadable
    assert span.reason == "missing_samples"


def test_a_wild_first_sample_spoils_only_the_start(case):
    recording, reference_s, _ = case
    analysis = analyze(damaged(recording, lambda piece: 2.0**31, span=0))
    assert missed_and_extra(reference_s[reference_s > 20], analysis)[0] == 0


@pytest.mark.parametrize("leads", [1, 2, 12])
@pytest.mark.parametrize(("rate_hz", "duration_s"), [(100, 10), (360, 60), (2000, 2)])
@pytest.mark.parametrize(
    ("level_mv", "noise_mv", "reason"),
    [
        (0, 0, "flat_line"),
        (2.5, 0, "flat_line"),
        (np.nan, 0, "missing_samples"),
        (0, 0.02, "noise"),
        (0, 0.3, "noise"),
        (0, 5, "noise"),
    ],
)
def test_no_ecg_gives_no_beats_and_one_span(leads, rate_hz, duration_s, level_mv, noise_mv, reason):
    noise = np.random.default_rng(leads).normal(0, 1, (leads, rate_hz * duration_s))
    names = tuple(f"L{lead}" for lead in range(leads))
    analysis = analyze(
        Recording(signals_mv=level_mv + noise_mv * noise, sampling_rate_hz=rate_hz, leads=names)
    )
    assert analysis.beats == []
    assert analysis.summary.heart_rate_bpm is None
    assert [(s.start_s, s.end_s, s.reason) for s in analysis.unreadable] == [
        (0, duration_s, reason)
    ]
    assert "no_beats" in codes(analysis)
