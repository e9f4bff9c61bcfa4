"""Helpers for tests that change a recording and compare the results."""

from dataclasses import replace

import numpy as np

from spikebeat.scoring.beats import UNPAIRED, pair_beats
from spikebeat_training.evaluation.conditions import with_tachycardia
from spikebeat_training.records import read_annotated


def excerpt(data_dir, name, start_s, duration_s):
    """Part of a MIT-BIH record, and the times of its reference beats."""
    record = read_annotated(data_dir, "mitdb", name)
    whole = record.recording
    start, stop = (round(s * whole.sampling_rate_hz) for s in (start_s, start_s + duration_s))
    times_s = record.reference.times_s - start_s
    recording = replace(whole, signals_mv=whole.signals_mv[:, start:stop])
    return recording, times_s[(times_s >= 0) & (times_s < duration_s)]


def with_signals(recording, signals_mv, **changes):
    return replace(recording, signals_mv=signals_mv, **changes)


def sample_times_s(recording):
    return np.arange(recording.signals_mv.shape[1]) / recording.sampling_rate_hz


def beat_times_s(analysis):
    return np.array([beat.time_s for beat in analysis.beats])


def missed_and_extra(expected_s, analysis):
    paired = (pair_beats(expected_s, beat_times_s(analysis)) != UNPAIRED).sum()
    return int(len(expected_s) - paired), int(len(analysis.beats) - paired)


def label_agreement(one, other):
    return np.mean([a.label == b.label for a, b in zip(one.beats, other.beats, strict=True)])


def with_salvos(data_dir, beats, count):
    """After a minute of record 119, its V beat comes in salvos at 130 a minute, 1.5 s apart."""
    recording = with_tachycardia(read_annotated(data_dir, "mitdb", "119"))
    before_mv, cycle_mv, _ = np.hsplit(recording.signals_mv[:, 240 * 360 :], [21_600, 21_766])
    salvo_mv = np.pad(np.tile(cycle_mv, beats), ((0, 0), (374, 0)), mode="edge")
    salvos_mv = np.tile(salvo_mv, count)
    salvos_mv += np.random.default_rng(0).normal(0, 0.01, salvos_mv.shape)
    return with_signals(recording, np.hstack([before_mv, salvos_mv, before_mv]))


def with_st_shift(recording, times_s, shift_mv, start_s, end_s):
    """The first lead is shifted from the end of each QRS until the T wave falls."""
    rate_hz, signals_mv = recording.sampling_rate_hz, recording.signals_mv.copy()
    lags_s = np.arange(round(0.3 * rate_hz)) / rate_hz
    shape_mv = shift_mv * np.interp(lags_s, [0.02, 0.05, 0.18, 0.3], [0, 1, 1, 0])
    for sample in np.rint(times_s[(times_s >= start_s) & (times_s < end_s)] * rate_hz).astype(int):
        part = signals_mv[0, sample : sample + len(shape_mv)]
        part += shape_mv[: len(part)]
    return with_signals(recording, signals_mv)
