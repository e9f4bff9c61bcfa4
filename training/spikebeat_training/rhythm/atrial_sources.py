"""Sequences of beats, with the rhythms that each beat may be in."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import wfdb
from numpy.typing import NDArray

from spikebeat.analysis import classify
from spikebeat.arrays import Doubles, Floats, Mask
from spikebeat.clinical.atrial import AtrialClass
from spikebeat.clinical.spans import holds, merge
from spikebeat.dsp.runs import find_runs
from spikebeat.models import Model
from spikebeat.models.model import Context
from spikebeat.pipeline.scanning import detect, findings_of
from spikebeat.recording import Recording
from spikebeat.scoring.beats import LABEL_OF_SYMBOL
from spikebeat_training.cache import Arrays, cached
from spikebeat_training.corpus import scripts
from spikebeat_training.corpus.composition import Rhythm
from spikebeat_training.corpus.donors import Composer, Donor, Script, as_donor, steady_beats
from spikebeat_training.corpus.recorders import MAX_LEADS, choose_leads, disturb
from spikebeat_training.corpus.strips import (
    SINUS_CODES,
    Strip,
    chapman_strips,
    cinc2017_classes,
    diagnose,
    in_sinus_rhythm,
    ptbxl_training_strips,
    strip_trace,
)
from spikebeat_training.corpus.targets import FIBRILLATING
from spikebeat_training.corpus.trace import Trace, reference_trace
from spikebeat_training.noise import NoiseBank, clean_recording
from spikebeat_training.records import read_annotated, read_marks, read_recording
from spikebeat_training.rhythm.reference import FOLDS, fold_of, irregular_spans, read_rhythms
from spikebeat_training.splits import DS1, PACED_TRAIN, listed_records, require, unscreened_records

Classes = NDArray[np.uint8]  # a bit for each `AtrialClass` that a beat may have
OTHER, FIBRILLATION, FLUTTER, TACHYCARDIA, SECOND, THIRD = (1 << each for each in AtrialClass)
PLAYED = "played"
UNKNOWN = (1 << len(AtrialClass)) - 1

# Later marks replace earlier ones.
_Marks = list[tuple[Doubles, int]]

_ALWAYS = np.array([[-np.inf, np.inf]])
_MAX_INTERVAL_S = 3.0  # afdb's beats were found by a detector, which left gaps
_MIN_TACHYCARDIA_BEATS = 8
_TACHYCARDIA_S = 0.48
_FASTEST_SINUS_S = (0.315, 0.36)  # at a steady rate between the two, either verdict is right
_STEADY_SPREAD = 0.025  # of the intervals. A sinus node that is this fast changes its rate more.
_HURRIED_SPEED = 1.45  # at which healthy people stand in for exercise
_PLAYS = 5400
_PLAYED_S = (10, 30, 90, 90)
_DONOR_SHARE = 0.3  # of the strips in sinus rhythm
# PTB-XL's strips are taken with the highest share of any of their codes.
_PLAIN_SHARE = 0.08
_SHARE_OF_CODE = {
    "PACE": 1,
    "PAC": 1,
    "STACH": 1,
    "SARRH": 0.5,
    "1AVB": 0.4,
    "SBRAD": 0.4,
    "PVC": 0.3,
}
_RARE_COPIES = 8  # of a strip with flutter, tachycardia or block, each in other leads and noise
_HANDHELD_COPIES = 3
_SCRIPTS: dict[Script, float] = {
    scripts.av_block: 0.24,
    scripts.complete_block: 0.16,
    scripts.standstill: 0.02,
    scripts.no_block: 0.22,
    scripts.flutter: 0.1,
    scripts.fibrillation: 0.05,
    scripts.salvos: 0.08,
    scripts.paroxysms: 0.08,
    scripts.steady_tachycardia: 0.07,
    scripts.lively: 0.22,
}
_RECORDED_SHARE = 0.15
_CLASS_OF_CODE = {
    "AFIB": FIBRILLATION,
    "AFLT": FLUTTER,
    "PSVT": TACHYCARDIA,
    "SVTAC": TACHYCARDIA,
    "3AVB": THIRD,
    "2AVB": SECOND | OTHER,
    "SVARR": OTHER | FIBRILLATION,
}
_CLASS_OF_HANDHELD = {"N": OTHER, "A": FIBRILLATION, "~": OTHER, "O": UNKNOWN & ~FIBRILLATION}


@dataclass(frozen=True, kw_only=True)
class BeatSequence:
    """A recording's beats. Without the last three it teaches timing alone."""

    database: str  # or PLAYED
    name: str
    fold: int
    duration_s: float
    times_s: Doubles
    intervals_s: Doubles
    classes: Classes
    probabilities: Floats | None = None
    beat_features: Floats | None = None
    atria: Floats | None = None


def read_sequences(
    data_dir: Path, model: Model, cache_dir: Path | None = None
) -> list[BeatSequence]:
    """The beat model finds and labels the beats, as it will in service."""
    inputs = data_dir.resolve(), model.info.sha256
    arrays = cached(
        cache_dir, "beat-sequences", inputs, lambda: _to_arrays(_Reader(data_dir, model).read())
    )
    fields: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    for key, array in arrays.items():
        row, name = key.split()
        fields[row][name] = array if array.ndim else array.item()
    return [BeatSequence(**each) for each in fields.values()]


def _to_arrays(sequences: Iterable[BeatSequence]) -> Arrays:
    return {
        f"{row} {name}": np.asarray(value)
        for row, sequence in enumerate(sequences)
        for name, value in vars(sequence).items()
        if value is not None and len(sequence.times_s)
    }


class _Reader:
    def __init__(self, folder: Path, model: Model) -> None:
        self._folder, self._model, self._rng = folder, model, np.random.default_rng(0)
        self._cleaning = model.manifest.preprocessing.finding.cleaning
        self._noise = NoiseBank(folder, self._cleaning)
        self._donors: list[list[Donor]] = [[] for _ in range(FOLDS)]

    def read(self) -> Iterator[BeatSequence]:
        folder = self._folder
        for path in sorted(require(folder, "afdb", "04015.qrs").parent.glob("*.qrs")):
            yield _afdb(folder, path.stem)
        holters = {
            "mitdb": [*DS1, *PACED_TRAIN],
            "svdb": listed_records(folder, "svdb"),
            "nsrdb": unscreened_records(folder, "nsrdb"),
        }
        for database, names in holters.items():
            for name in names:
                yield from self._holter(database, name)
        for name, kind in cinc2017_classes(folder, test=False).items():
            yield from self._handheld(name, [(_ALWAYS, _CLASS_OF_HANDHELD[kind])])
        chosen = [s for s in ptbxl_training_strips(folder) if self._rng.random() < _share(s)]
        for strip in chosen + chapman_strips(folder, test=False):
            yield from self._strip(strip)
        yield from self._played()

    def _holter(self, database: str, name: str) -> Iterator[BeatSequence]:
        record = read_annotated(self._folder, database, name)
        reference = record.reference
        rhythms = read_rhythms(self._folder, database, name, record.recording.duration_s)
        early = np.array([LABEL_OF_SYMBOL[symbol] == "S" for symbol in reference.symbols])
        marks = _tachycardias(reference.times_s, early)
        if database == "svdb":
            unknown_s = irregular_spans(reference)
            marks.append((unknown_s, UNKNOWN & ~(SECOND | THIRD)))
        else:
            unknown_s = rhythms.of(set(rhythms.names) - {"N", "B", "T", "SBR"})
            marks += [(rhythms.of(["AFIB"]), FIBRILLATION), (rhythms.of(["AFL"]), FLUTTER)]
            marks.append((reference.excluded_s, UNKNOWN))
        yield self._analysed(record.recording, database, name, marks)
        if database == "nsrdb":
            yield self._hurried(record.recording, database, name)
        trace = reference_trace(record, self._cleaning)
        yield self._disturbed(trace, database, name, marks)
        self._add_donor(trace, steady_beats(trace) & ~holds(unknown_s, reference.times_s), name)

    def _handheld(self, name: str, marks: _Marks) -> Iterator[BeatSequence]:
        """They are so few that the network would learn each by heart, without noisy copies."""
        recording = read_recording(self._folder, "cinc2017", name)
        yield (sequence := self._analysed(recording, "cinc2017", name, marks))
        beats = np.rint(sequence.times_s * self._cleaning.rate_hz).astype(int)
        signals_mv = clean_recording(recording, self._cleaning)
        trace = Trace(signals_mv, beats, np.zeros(len(beats), np.uint16))
        for _ in range(_HANDHELD_COPIES):
            yield self._disturbed(trace, "cinc2017", name, marks)

    def _strip(self, strip: Strip) -> Iterator[BeatSequence]:
        classes = 0
        for code in _CLASS_OF_CODE.keys() & strip.codes:
            classes |= _CLASS_OF_CODE[code]
        # The atria of a paced strip are seldom coded. If flutter were allowed too, the steady
        # rate would teach it.
        if "PACE" in strip.codes and not strip.codes & SINUS_CODES:
            classes = classes or OTHER | FIBRILLATION
        marks = [(_ALWAYS, classes or OTHER)]
        recording = read_recording(self._folder, strip.database, strip.record)
        sequences = [self._analysed(recording, strip.database, strip.record, marks)]
        if classes == 0 and "STACH" in strip.codes and self._rng.random() < 0.3:
            sequences.append(self._hurried(recording, strip.database, strip.record, 1.2))
        is_donor = in_sinus_rhythm(strip) and self._rng.random() < _DONOR_SHARE
        if is_donor or classes or strip.codes & {"PAC", "STACH", "SBRAD", "SARRH", "1AVB"}:
            model = self._model
            preprocessing = model.manifest.preprocessing
            if trace := strip_trace(self._folder, diagnose(strip), model.detector, preprocessing):
                is_rare = classes & ~(OTHER | FIBRILLATION) and "PACE" not in strip.codes
                sequences += [
                    self._disturbed(trace, strip.database, strip.record, marks)
                    for _ in range(_RARE_COPIES if is_rare else 1)
                ]
                if is_donor:
                    self._add_donor(trace, steady_beats(trace), strip.patient)
        for sequence in sequences:
            if classes == SECOND | OTHER and len(sequence.times_s) > 1:
                intervals_s = np.nan_to_num(sequence.intervals_s)
                sequence.classes[intervals_s > 0.9 * intervals_s.max()] = SECOND
            yield replace(sequence, fold=fold_of(strip.patient))

    def _played(self) -> Iterator[BeatSequence]:
        rng, rate_hz = self._rng, self._cleaning.rate_hz
        names = listed_records(self._folder, "ltafdb")
        recorded = [read_marks(self._folder, "ltafdb", name) for name in names]
        for fold, donors in enumerate(self._donors):
            script = partial(scripts.recorded, sequences=recorded[fold::FOLDS])
            shares: dict[Script, float] = {**_SCRIPTS, script: _RECORDED_SHARE}
            composer = Composer(donors, shares, self._noise, self._cleaning)
            for index in range(_PLAYS // FOLDS):
                played = composer.play(rng, leads=MAX_LEADS)
                length = round(rng.choice(_PLAYED_S) * rate_hz)
                start = int(rng.integers(max(played.trace.length - length, 1)))
                marks = [
                    (spans_s - start / rate_hz, kind) for spans_s, kind in _marks(played.rhythm)
                ]
                trace = played.trace.excerpt(start, start + length)
                yield replace(self._disturbed(trace, PLAYED, str(index), marks), fold=fold)

    def _add_donor(self, trace: Trace, sinus: Mask, patient: str) -> None:
        if donor := as_donor(trace, sinus, self._model.waves, self._cleaning.rate_hz):
            self._donors[fold_of(patient)].append(donor)

    def _hurried(
        self, recording: Recording, database: str, name: str, speed: float = _HURRIED_SPEED
    ) -> BeatSequence:
        rate_hz = recording.sampling_rate_hz * speed
        return self._analysed(replace(recording, sampling_rate_hz=rate_hz), database, name, [])

    def _disturbed(self, trace: Trace, database: str, name: str, marks: _Marks) -> BeatSequence:
        """In one or two leads, with noise."""
        rate_hz = self._cleaning.rate_hz
        trace = disturb(self._rng, choose_leads(self._rng, trace, MAX_LEADS), self._noise, rate_hz)
        leads = ("a", "b")[: len(trace.signals_mv)]
        recording = Recording(signals_mv=trace.signals_mv, sampling_rate_hz=rate_hz, leads=leads)
        return self._analysed(recording, database, name, marks)

    def _analysed(
        self, recording: Recording, database: str, name: str, marks: _Marks
    ) -> BeatSequence:
        model, context = self._model, Context(recording)
        detection = detect(model, context)
        findings = findings_of(detection, classify(model, context, detection), recording)
        return BeatSequence(
            database=database,
            name=name,
            fold=fold_of(name),
            duration_s=recording.duration_s,
            times_s=findings.beats.times_s,
            intervals_s=findings.intervals_s,
            classes=_classes(findings.beats.times_s, findings.intervals_s, marks),
            probabilities=findings.beats.probabilities,
            beat_features=findings.beat_features,
            atria=findings.atria,
        )


def _share(strip: Strip) -> float:
    shares = _SHARE_OF_CODE | dict.fromkeys(_CLASS_OF_CODE, 1)
    return max(shares.get(code, _PLAIN_SHARE) for code in strip.codes)


def _classes(times_s: Doubles, intervals_s: Doubles, marks: _Marks) -> Classes:
    classes = np.full(len(times_s), OTHER, dtype=np.uint8)
    middles_s = times_s - np.nan_to_num(intervals_s, nan=0.4) / 2
    for spans_s, kind in marks:
        classes[holds(merge(spans_s), middles_s)] = kind
    # Without its interval, a beat shows no dropped one before it.
    classes[np.isnan(intervals_s) & (classes == SECOND)] |= OTHER
    return classes


def _marks(rhythm: Rhythm) -> _Marks:
    times_s, symbols = rhythm.times_s, rhythm.symbols
    marks = _tachycardias(times_s, symbols == "A")
    usual_s, spread_s = np.median(np.diff(times_s)), np.diff(times_s).std()
    if (symbols == "N").all() and spread_s / _STEADY_SPREAD < usual_s < _FASTEST_SINUS_S[1]:
        marks.append((_ALWAYS, TACHYCARDIA | OTHER * bool(usual_s > _FASTEST_SINUS_S[0])))
    atrial = symbols != "V"
    spans_s = np.column_stack([times_s[atrial][:-1], times_s[atrial][1:]])
    fibrillating_s = spans_s[symbols[atrial][1:] == FIBRILLATING]
    marks.append((fibrillating_s, FLUTTER if rhythm.flutter_hz else FIBRILLATION))
    kinds = {2: SECOND, 3: THIRD, None: SECOND | THIRD}
    return marks + [(each_s, kinds[degree]) for degree, each_s in rhythm.blocks_s.items()]


def _tachycardias(times_s: Doubles, supraventricular: Mask) -> _Marks:
    """A short or slow run of such beats may go either way."""
    runs = find_runs(supraventricular)
    runs = runs[np.diff(runs)[:, 0] >= 3]
    counts, spans_s = np.diff(runs)[:, 0], times_s.take(runs - 1, mode="clip")
    clear = (counts >= _MIN_TACHYCARDIA_BEATS) & (np.diff(spans_s)[:, 0] < _TACHYCARDIA_S * counts)
    return [(spans_s[~clear], OTHER | TACHYCARDIA), (spans_s[clear], TACHYCARDIA)]


def _afdb(data_dir: Path, name: str) -> BeatSequence:
    path = str(require(data_dir, "afdb", f"{name}.qrs").with_suffix(""))
    times_s = wfdb.rdann(path, "qrs").sample / wfdb.rdheader(path).fs
    intervals_s = np.diff(times_s, prepend=-np.inf)
    intervals_s[intervals_s > _MAX_INTERVAL_S] = np.nan
    rhythms = read_rhythms(data_dir, "afdb", name, times_s[-1])
    marks = [(rhythms.of(["AFIB"]), FIBRILLATION), (rhythms.of(["AFL", "J"]), UNKNOWN)]
    return BeatSequence(
        database="afdb",
        name=name,
        fold=fold_of(name),
        duration_s=times_s[-1],
        times_s=times_s,
        intervals_s=intervals_s,
        classes=_classes(times_s, intervals_s, marks),
    )
