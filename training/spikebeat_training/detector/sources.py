"""The signals that the detector learns from, with all that is known of each moment.

The beats of twelve-lead strips, and the P waves outside LUDB, are model-labelled.
"""

from collections import defaultdict
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import Doubles, Floats
from spikebeat.clinical.spans import holds, merge
from spikebeat.dsp.cleaning import CleaningParameters
from spikebeat.models import Model
from spikebeat_training.corpus import scripts
from spikebeat_training.corpus.donors import Composer, Donor, Played, Script, as_donor, steady_beats
from spikebeat_training.corpus.strips import (
    Strip,
    diagnose,
    in_sinus_rhythm,
    read_alarm,
    strip_trace,
)
from spikebeat_training.corpus.targets import FIBRILLATING, allow
from spikebeat_training.corpus.trace import Trace, reference_trace
from spikebeat_training.detector.bundled import first_model
from spikebeat_training.noise import NoiseBank, clean_recording, qrs_heights_mv
from spikebeat_training.records import AnnotatedRecord, read_annotated, read_recording
from spikebeat_training.rhythm.reference import irregular_spans, read_rhythms
from spikebeat_training.training_data import TrainingData
from spikebeat_training.waves.ludb import read_marked

TARGET_HZ = 60

_P_TARGET_S = (0.025, 0.06)  # from its peak: taught as a P wave, and as none
_MAX_MARKED_INTERVAL_S = 2.5  # cudb leaves stretches without marks
_PLAYED_S = 24
_PLAYS_A_DONOR, _MAX_PLAYS = 1.2, 8000
_SCRIPTS: dict[Script, float] = {
    scripts.av_block: 0.32,
    scripts.complete_block: 0.22,
    scripts.standstill: 0.17,
    scripts.no_block: 0.15,
    scripts.flutter: 0.13,
    scripts.fibrillation: 0.12,
    scripts.paroxysms: 0.07,
    scripts.salvos: 0.04,
    scripts.lively: 0.08,
    scripts.steady_tachycardia: 0.07,
}
_RECORDED_SHARE = 0.06


class Target(IntEnum):
    QRS = 0
    NOISE = 1
    P_WAVE = 2
    FIBRILLATION = 3
    FLUTTER = 4
    NO_ECG = 5


ATRIAL = slice(Target.P_WAVE, Target.NO_ECG)


@dataclass(frozen=True)
class MarkedSignal:
    signals_mv: Floats
    heights_mv: Floats
    beats_s: Doubles
    ventricular_s: Doubles
    targets: NDArray[np.float16]  # (target, step): NaN is unknown, and the QRS is 0 where known

    @property
    def times_s(self) -> Doubles:
        return np.arange(self.targets.shape[1]) / TARGET_HZ

    def mark_p_waves(self, peaks_s: Doubles, known_s: Doubles) -> None:
        near_s = np.r_[-np.inf, peaks_s, np.inf]
        after = np.searchsorted(near_s, self.times_s)
        distance_s = np.minimum(near_s[after] - self.times_s, self.times_s - near_s[after - 1])
        known = holds(merge(known_s), self.times_s)
        self.targets[Target.P_WAVE, known] = np.interp(distance_s[known], _P_TARGET_S, [1, 0])

    def mark_atria(
        self, fibrillation: float, flutter: float, spans_s: Doubles | None = None
    ) -> None:
        inside = slice(None) if spans_s is None else holds(spans_s, self.times_s)
        self.targets[Target.FIBRILLATION, inside] = fibrillation
        self.targets[Target.FLUTTER, inside] = flutter
        if 1 in (fibrillation, flutter):
            self.targets[Target.P_WAVE, inside] = 0


def read_sources(
    rng: np.random.Generator, data: TrainingData, noise: NoiseBank, cleaning: CleaningParameters
) -> dict[str, list[MarkedSignal]]:
    """By the groups that `WindowSampler` draws from."""
    reader = _Reader(data.folder, cleaning, first_model(), [])
    sources = defaultdict(list)
    sources["holter"] = [reader.holter(record) for record in data.holters]
    sources["ludb"] = [reader.ludb(record) for record in data.twelve_leads]
    for strip in data.strips:
        if source := reader.strip(strip):
            kinds = [code for code in ("AFLT", "AFIB", "PACE", "STACH") if code in strip.codes]
            sources[kinds[0] if kinds else "strip"].append(source)
    for name, kind in data.handheld_classes.items():
        sources["noisy" if kind == "~" else "handheld"].append(reader.handheld(name, kind))
    for database, name in data.unmarked:
        sources[database].append(reader.unmarked(database, name))
    shares = dict(_SCRIPTS)
    if data.sequences:
        shares[partial(scripts.recorded, sequences=[*data.sequences.values()])] = _RECORDED_SHARE
    composer = Composer(reader.donors, shares, noise, cleaning)
    sources["played"] = [
        reader.played(rng, composer.play(rng, leads=3))
        for _ in range(min(round(_PLAYS_A_DONOR * len(reader.donors)), _MAX_PLAYS))
    ]
    return sources


@dataclass(frozen=True)
class _Reader:
    folder: Path
    cleaning: CleaningParameters
    teacher: Model
    donors: list[Donor]

    def holter(self, record: AnnotatedRecord) -> MarkedSignal:
        trace = reference_trace(record, self.cleaning)
        source = self._of_trace(trace)
        source.targets[Target.QRS, record.reference.is_excluded(source.times_s)] = np.nan
        duration_s = record.recording.duration_s
        rhythms = read_rhythms(self.folder, record.database, record.name, duration_s)
        marked = record.database == "mitdb"
        other_s = (
            rhythms.of(set(rhythms.names) - {"N", "B", "T", "SBR", "PREX"})
            if marked
            else irregular_spans(record.reference)
        )
        if record.database == "nsrdb":  # however irregular it is, it is sinus arrhythmia
            other_s = other_s[:0]
        if self._mark_sinus(source, trace, steady_beats(trace) & ~holds(other_s, source.beats_s)):
            source.mark_atria(0, 0)
            source.mark_atria(np.nan, np.nan, other_s)
        source.mark_atria(1, 0, rhythms.of(["AFIB"]))
        source.mark_atria(0, 1, rhythms.of(["AFL"]))
        return source

    def ludb(self, record: AnnotatedRecord) -> MarkedSignal:
        source = self._of_trace(reference_trace(record, self.cleaning))
        source.targets[Target.QRS, record.reference.is_excluded(source.times_s)] = np.nan
        marked = read_marked(self.folder, record.name)
        peaks_s = marked.reference_s(record.recording.leads)[0][:, 1]
        source.mark_p_waves(peaks_s, source.beats_s[None, [0, -1]])
        if len(peaks_s) >= len(source.beats_s) / 2:
            source.mark_atria(0, 0)
        return source

    def strip(self, strip: Strip) -> MarkedSignal | None:
        preprocessing = self.teacher.manifest.preprocessing
        trace = strip_trace(self.folder, diagnose(strip), self.teacher.detector, preprocessing)
        if trace is None:
            return None
        source, codes = self._of_trace(trace), strip.codes
        if "AFLT" in codes:
            source.mark_atria(np.nan if "AFIB" in codes else 0, 1)
        elif "AFIB" in codes:
            source.mark_atria(1, 0)
        elif in_sinus_rhythm(strip):
            self._mark_sinus(source, trace, steady_beats(trace))
            source.mark_atria(0, 0)
        elif codes & {"2AVB", "3AVB", "PSVT", "SR"}:
            source.mark_atria(0, 0)
        return source

    def handheld(self, name: str, kind: str) -> MarkedSignal:
        source = self.unmarked("cinc2017", name)
        # Part of a strip that is called noisy may well be clean, hence the soft target.
        source.targets[Target.NOISE] = 0.8 * (kind == "~")
        # A noisy strip may hide fibrillation, but most do not, and noise is no sign of it.
        source.mark_atria({"A": 1, "~": 0.05}.get(kind, 0), np.nan if kind == "O" else 0)
        return source

    def unmarked(self, database: str, name: str) -> MarkedSignal:
        """It teaches what is an ECG, and what is not. cudb has its beats too."""
        if database == "cudb":
            record = read_annotated(self.folder, database, name)
            source = self._of_trace(reference_trace(record, self.cleaning))
            spans_s = np.column_stack([source.beats_s[:-1], source.beats_s[1:]])
            known_s = merge(spans_s[np.diff(source.beats_s) < _MAX_MARKED_INTERVAL_S])
            unknown = ~holds(known_s, source.times_s) | record.reference.is_excluded(source.times_s)
            source.targets[: Target.P_WAVE, unknown] = np.nan
            return source
        read = read_alarm if database == "cinc2015" else partial(read_recording, database=database)
        signals_mv = clean_recording(read(self.folder, name=name), self.cleaning)
        heights_mv = np.quantile(np.abs(signals_mv), 0.99, axis=1).astype(np.float32) + 1e-6
        targets = self._unknown(signals_mv)
        targets[Target.NO_ECG] = database == "not_ecg"
        if database == "not_ecg":  # its unit is arbitrary
            signals_mv, heights_mv = signals_mv / heights_mv[:, None], np.ones_like(heights_mv)
        return MarkedSignal(signals_mv, heights_mv, np.empty(0), np.empty(0), targets)

    def played(self, rng: np.random.Generator, played: Played) -> MarkedSignal:
        rate_hz, rhythm = self.cleaning.rate_hz, played.rhythm
        length = round(_PLAYED_S * rate_hz)
        start = int(rng.integers(max(played.trace.length - length, 1)))
        source = self._of_trace(played.trace.excerpt(start, start + length), played.trace)
        times_s = rhythm.times_s - start / rate_hz
        source.mark_p_waves(played.p_peaks_s - start / rate_hz, np.array([[0.0, _PLAYED_S]]))
        source.mark_atria(0, 0)
        ectopic_s = merge(times_s[rhythm.symbols == "A", None] + np.array([-0.35, 0]))
        source.targets[Target.P_WAVE, holds(ectopic_s, source.times_s)] = np.nan
        atrial = rhythm.symbols != "V"
        spans_s = np.column_stack([times_s[atrial][:-1], times_s[atrial][1:]])
        fibrillating_s = merge(spans_s[rhythm.symbols[atrial][1:] == FIBRILLATING])
        source.mark_atria(not rhythm.flutter_hz, bool(rhythm.flutter_hz), fibrillating_s)
        return source

    def _mark_sinus(self, source: MarkedSignal, trace: Trace, sinus: NDArray[np.bool_]) -> bool:
        donor = as_donor(trace, sinus, self.teacher.waves, self.cleaning.rate_hz)
        if donor:
            self.donors.append(donor)
            spans_s = np.column_stack([np.roll(source.beats_s, 1), source.beats_s])[sinus]
            source.mark_p_waves(source.beats_s[sinus] + donor.p_wave_s[1], spans_s)
        return donor is not None

    def _of_trace(self, trace: Trace, whole: Trace | None = None) -> MarkedSignal:
        rate_hz, whole = self.cleaning.rate_hz, whole or trace
        beats_s, targets = trace.beats / rate_hz, self._unknown(trace.signals_mv)
        targets[[Target.QRS, Target.NOISE, Target.NO_ECG]] = 0
        heights_mv = qrs_heights_mv(whole.signals_mv, rate_hz, whole.beats / rate_hz)
        ventricular = (trace.targets | allow("VF")) == allow("VF")
        signals_mv = np.ascontiguousarray(trace.signals_mv)  # an excerpt lets go of its whole
        return MarkedSignal(signals_mv, heights_mv, beats_s, beats_s[ventricular], targets)

    def _unknown(self, signals_mv: Floats) -> NDArray[np.float16]:
        steps = round(signals_mv.shape[1] / self.cleaning.rate_hz * TARGET_HZ)
        return np.full((len(Target), steps), np.nan, dtype=np.float16)
