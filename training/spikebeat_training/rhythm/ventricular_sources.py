"""Cleaned training signals, with what is known of each second's rhythm."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from spikebeat.arrays import Doubles, Floats, Indices
from spikebeat.clinical.spans import covered_s, merge
from spikebeat.dsp.cleaning import CleaningParameters
from spikebeat_training.corpus.strips import (
    cinc2017_classes,
    icu_alarms,
    ptbxl_training_strips,
    read_alarm,
)
from spikebeat_training.noise import clean_recording
from spikebeat_training.records import Reference, read_annotated, read_recording
from spikebeat_training.rhythm.reference import (
    FIBRILLATION,
    VENTRICULAR,
    Rhythms,
    fold_of,
    read_rhythms,
)
from spikebeat_training.splits import (
    DS1,
    PACED_TRAIN,
    listed_records,
    split_records,
    unscreened_records,
)

CLEANING = CleaningParameters()
CLEAN_RATE_HZ = round(CLEANING.rate_hz)
OTHER = (0.0, np.nan)
BEATING = (0.0, 0.0)  # should it pass for ventricular, then at least not for fibrillation
TACHYCARDIA = (1.0, 0.0)
FIBRILLATING = (1.0, 1.0)
BEAT_KINDS = ("V", "N", "NLR")

_ALARM_CAUSE_S = 20
_ORGANISED_LAGS_S = (0.28, 0.6)  # 215 to 100 a minute
_ORGANISED_CORRELATION = 0.75
_PTBXL_STRIDE = 3  # that many strips with these codes give enough patients
_HARD_CODES = {"CLBBB", "CRBBB", "IVCD", "WPW", "PACE", "AFIB", "AFLT", "STACH", "PVC", "ANEUR"}
_HARD_CODES |= {"SVTAC", "PSVT"}


@dataclass(frozen=True)
class RhythmRecord:
    database: str
    name: str
    fold: int
    signals_mv: Floats
    targets: Floats  # (2, second): ventricular, and fibrillating given that. NaN is unknown.
    beats: dict[str, Indices] = field(default_factory=dict)  # samples of lone V and of N beats


def read_sources(data_dir: Path) -> Iterator[RhythmRecord]:
    for name in split_records(data_dir, "vfdb", test=False):
        signals_mv = clean_recording(read_recording(data_dir, "vfdb", name), CLEANING)
        rhythms = read_rhythms(data_dir, "vfdb", name, signals_mv.shape[1] / CLEAN_RATE_HZ)
        yield RhythmRecord("vfdb", name, fold_of(name), signals_mv, _targets(signals_mv, rhythms))
    for name in split_records(data_dir, "cudb", test=False):
        yield _cudb(data_dir, name)
    for name, (alarm, is_true) in icu_alarms(data_dir, test=False).items():
        # Of a true ventricular alarm, nothing says which seconds it is about.
        if not (is_true and alarm.startswith("Ventricular")):
            signals_mv = clean_recording(read_alarm(data_dir, name), CLEANING)
            signals_mv = signals_mv[:, -_ALARM_CAUSE_S * CLEAN_RATE_HZ :]
            kind = BEATING if alarm == "Tachycardia" else OTHER
            yield RhythmRecord(
                "cinc2015", name, fold_of(name), signals_mv, constant_targets(kind, _ALARM_CAUSE_S)
            )
    holters = {"mitdb": [*DS1, *PACED_TRAIN], "svdb": listed_records(data_dir, "svdb")}
    for database, names in holters.items():
        for name in names:
            yield _holter(data_dir, database, name)
    strips = [("cinc2017", name, name) for name in cinc2017_classes(data_dir, test=False)]
    strips += [
        ("ptbxl", strip.record, strip.patient)
        for strip in ptbxl_training_strips(data_dir)
        if strip.codes & _HARD_CODES
    ][::_PTBXL_STRIDE]
    strips += [("not_ecg", name, name) for name in unscreened_records(data_dir, "not_ecg")]
    for database, name, patient in strips:
        signals_mv = clean_recording(read_recording(data_dir, database, name), CLEANING)
        targets = constant_targets(
            BEATING if database == "ptbxl" else OTHER, signals_mv.shape[1] // CLEAN_RATE_HZ
        )
        yield RhythmRecord(database, name, fold_of(patient), signals_mv, targets)


def constant_targets(kind: tuple[float, float], seconds: int) -> Floats:
    return np.repeat(np.array(kind, dtype=np.float32)[:, None], seconds, axis=1)


def _cudb(data_dir: Path, name: str) -> RhythmRecord:
    """It marks fibrillation and flutter, and no tachycardia: its fast beats teach only the kind."""
    record = read_annotated(data_dir, "cudb", name)
    signals_mv, times_s = clean_recording(record.recording, CLEANING), record.reference.times_s
    seconds = signals_mv.shape[1] // CLEAN_RATE_HZ
    targets = constant_targets(OTHER, seconds)
    intervals_s = np.column_stack([times_s[:-1], times_s[1:]])
    fast, beating = (
        _shares(merge(intervals_s[np.diff(times_s) < longest_s]), seconds) > 0.7
        for longest_s in (_ORGANISED_LAGS_S[1], 2)
    )
    targets[0, fast], targets[1, beating] = np.nan, 0
    shares = _shares(record.reference.excluded_s.clip(0, seconds), seconds)
    targets[0, shares > 0], targets[1, shares > 0] = shares[shares > 0], 1
    return RhythmRecord("cudb", name, fold_of(name), signals_mv, targets)


def _holter(data_dir: Path, database: str, name: str) -> RhythmRecord:
    record = read_annotated(data_dir, database, name)
    signals_mv = clean_recording(record.recording, CLEANING)
    rhythms = read_rhythms(data_dir, database, name, record.recording.duration_s)
    targets = _targets(signals_mv, rhythms)
    targets[1, targets[0] == 0] = 0
    # svdb marks no rhythms, so its runs of V beats are left unknown.
    times_s, ventricular = record.reference.times_s, record.reference.symbols == "V"
    in_run = ventricular[:-2] & ventricular[1:-1] & ventricular[2:]
    runs_s = merge(np.column_stack([times_s[:-2], times_s[2:]])[in_run])
    targets[0, (_shares(runs_s, targets.shape[1]) > 0) & (targets[0] == 0)] = np.nan
    beats = {symbols: _lone_beats(record.reference, symbols) for symbols in BEAT_KINDS}
    return RhythmRecord(database, name, fold_of(name), signals_mv, targets, beats)


def _lone_beats(reference: Reference, symbols: str) -> Indices:
    """Beats whose QRS and T wave no other beat overlaps."""
    intervals_s = np.diff(reference.times_s, prepend=np.inf, append=-np.inf)
    chosen = np.isin(reference.symbols, list(symbols)) & (intervals_s[:-1] > 0.4)
    return np.rint(reference.times_s[chosen & (intervals_s[1:] > 0.6)] * CLEAN_RATE_HZ).astype(int)


def _targets(signals_mv: Floats, rhythms: Rhythms) -> Floats:
    seconds = signals_mv.shape[1] // CLEAN_RATE_HZ
    targets = constant_targets(OTHER, seconds)
    targets[0] = _shares(rhythms.of(VENTRICULAR), seconds)
    targets[0, _shares(rhythms.noise_after(VENTRICULAR), seconds) > 0] = np.nan
    targets[1, _shares(rhythms.of(FIBRILLATION), seconds) > 0.5] = 1
    # vfdb's "VT" often runs on into fibrillation, so only its regular seconds teach the kind.
    for second in np.flatnonzero(_shares(rhythms.of(["VT"]), seconds) > 0.5).tolist():
        piece = signals_mv[:, max(second - 1, 0) * CLEAN_RATE_HZ : (second + 2) * CLEAN_RATE_HZ]
        if _is_organised(piece):
            targets[1, second] = 0
    return targets


def _shares(spans_s: Doubles, seconds: int) -> Doubles:
    return covered_s(spans_s, np.arange(seconds)[:, None] + np.array([0.0, 1.0])).round(3)


def _is_organised(piece: Floats) -> bool:
    """Whether the signal first repeats itself at the rate of a tachycardia."""
    length = piece.shape[1]
    power = (np.abs(np.fft.rfft(piece, 2 * length)) ** 2).sum(axis=0)
    shortest, longest = (round(lag_s * CLEAN_RATE_HZ) for lag_s in _ORGANISED_LAGS_S)
    correlations = np.fft.irfft(power)[:longest] / (length - np.arange(longest))
    correlations /= correlations[0] + 1e-12
    faster = correlations[shortest // 2 : shortest - 4].max()
    return bool(correlations[shortest:].max() > _ORGANISED_CORRELATION and faster < 0.5)
