"""Does simulated data help a classifier of rhythm or of shape? Cross-validation by patient.

Each patient's process is fitted to just the real examples that the classifier is given.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.metrics import f1_score
from sklearn.model_selection import GroupKFold

from spikebeat.arrays import Doubles
from spikebeat.models.delineator import Delineator
from spikebeat.models.model import Context
from spikebeat.morphology.cycles import fit_cycles, resample_cycles
from spikebeat.morphology.excerpts import split_by_time
from spikebeat.morphology.simulation import draw_cycles_mv, draw_durations_s
from spikebeat.morphology.zones import Zoning, cut_cycles, phase_times_s
from spikebeat.recording import Recording
from spikebeat_training.corpus.strips import cinc2017_classes
from spikebeat_training.records import read_recording
from spikebeat_training.waves.holter import HolterRecord, beats_and_waves

FOLDS, REPEATS, TREES = 5, 3, 40
SIMULATED_PER_REAL = 4
FEW, MANY_BEATS = 10, 150
DIETS = ("Real", "Real and simulated", "Simulated")
_SHAPE_SYMBOLS = {"N": ["N", "L", "R"], "V": ["V"]}
_SHAPE_TIMES_S = np.arange(0, 0.32, 0.008)  # from the onset of the QRS
_MIN_CYCLES = 10
_QUANTILES = (0, 0.1, 0.25, 0.5, 0.75, 0.9, 1)


@dataclass(frozen=True)
class PatientExamples:
    """One patient's examples of one class, as rows of features."""

    patient: str
    label: str
    real: Doubles
    simulated: Doubles
    tested: Doubles


def study(
    data_dir: Path, holters: Sequence[HolterRecord], delineator: Delineator
) -> dict[str, Doubles]:
    """For each task, the macro F1 in percent of (repeat, diet)."""
    rng = np.random.default_rng(0)
    strips = _rhythm_sources(data_dir, delineator, rng)
    results = {
        f"Rhythm, {FEW} strips a class": cross_validate(strips, sources_a_class=FEW),
        f"Rhythm, all of {len(strips)} strips": cross_validate(strips),
    }
    for count in (FEW, MANY_BEATS):
        beats = [source for record in holters for source in shape_sources(record, count, rng)]
        results[f"Shape, up to {count} beats a patient and class"] = cross_validate(beats)
    return results


def cross_validate(
    sources: Sequence[PatientExamples], sources_a_class: int | None = None
) -> Doubles:
    """Every diet is tested on the same real examples, of patients that it has not seen."""
    labels = np.array([source.label for source in sources])
    patients = [source.patient for source in sources]
    scores = np.empty((REPEATS, len(DIETS)))
    for seed in range(REPEATS):
        rng = np.random.default_rng(seed)
        truth: list[str] = []
        answers: list[list[str]] = [[] for _ in DIETS]
        folds = GroupKFold(FOLDS, shuffle=True, random_state=seed).split(labels, groups=patients)
        for training, testing in folds:
            taught = [
                sources[index]
                for label in np.unique(labels)
                for index in rng.permutation(training[labels[training] == label])[:sources_a_class]
            ]
            real = [(source.label, source.real) for source in taught]
            simulated = [(source.label, source.simulated) for source in taught]
            features, expected = _stack([(labels[i], sources[i].tested) for i in testing])
            truth += expected
            for answer, diet in zip(answers, (real, real + simulated, simulated), strict=True):
                trees = ExtraTreesClassifier(TREES, class_weight="balanced", random_state=seed)
                answer.extend(trees.fit(*_stack(diet)).predict(features))
        scores[seed] = [100 * f1_score(truth, answer, average="macro") for answer in answers]
    return scores


def _stack(examples: Sequence[tuple[str, Doubles]]) -> tuple[Doubles, list[str]]:
    labels = [label for label, rows in examples for _ in rows]
    return np.concatenate([rows for _, rows in examples]), labels


def _rhythm_sources(
    data_dir: Path, delineator: Delineator, rng: np.random.Generator
) -> list[PatientExamples]:
    """Each strip is taken for one patient: the database does not say whose it is."""
    sources = []
    for name, label in cinc2017_classes(data_dir, test=False).items():
        if label == "~":
            continue
        times_s, waves = beats_and_waves(read_recording(data_dir, "cinc2017", name), delineator)
        zoning = cut_cycles(waves, times_s, np.ones_like(times_s[1:], dtype=bool), with_p=False)
        if (count := len(zoning.knots_s)) >= _MIN_CYCLES:
            real = _rhythm_features(zoning.durations_s)[None]
            drawn_s = [draw_durations_s(zoning, count, rng) for _ in range(SIMULATED_PER_REAL)]
            simulated = np.array([_rhythm_features(each) for each in drawn_s])
            sources.append(PatientExamples(name, label, real, simulated, real))
    return sources


def _rhythm_features(durations_s: Doubles) -> Doubles:
    lengths_s = durations_s.sum(axis=1)
    relative = lengths_s / np.median(lengths_s)
    spreads = [np.quantile(values, _QUANTILES) for values in (relative, np.abs(np.diff(relative)))]
    return np.concatenate([[np.median(lengths_s)], *spreads, np.median(durations_s, axis=0)])


def shape_sources(
    record: HolterRecord, count: int, rng: np.random.Generator
) -> list[PatientExamples]:
    recording = replace(record.recording, signals_mv=record.recording.signals_mv[:1], leads=("1",))
    sources = []
    for label, symbols in _SHAPE_SYMBOLS.items():
        wanted = np.isin(record.symbols[:-1], symbols)
        every = cut_cycles(record.waves, record.times_s, wanted, with_p=False)
        if len(every.knots_s) < _MIN_CYCLES:
            continue
        given, tested = (
            Zoning(every.names, every.knots_s[np.sort(rng.permutation(len(every.knots_s))[:size])])
            for size in (count, MANY_BEATS)
        )
        if (model := fit_cycles(Context(recording), given)) is None:
            continue
        real, real_tested = (
            _real_shapes(recording, each, model.phases) for each in (given, tested)
        )
        size = SIMULATED_PER_REAL * len(real)
        drawn = draw_durations_s(given, size, rng), draw_cycles_mv(model, size, rng)
        simulated = _shape_features(*drawn, model.phases)
        sources.append(PatientExamples(record.name, label, real, simulated, real_tested))
    return sources


def _real_shapes(recording: Recording, zoning: Zoning, phases: Doubles) -> Doubles:
    cycles_mv = [
        resample_cycles(recording, zoning.knots_s[piece], phases, zoning.usual_cycle_s)
        for piece in split_by_time(zoning.knots_s[:, 0])
    ]
    return _shape_features(zoning.durations_s, np.concatenate(cycles_mv), phases)


def _shape_features(durations_s: Doubles, cycles_mv: Doubles, phases: Doubles) -> Doubles:
    """The first lead's samples in real time again, at the scale of their own height."""
    times_s = phase_times_s(np.pad(durations_s.cumsum(axis=1), [(0, 0), (1, 0)]), phases)
    rows_mv = np.array(
        [
            np.interp(_SHAPE_TIMES_S, at_s, cycle_mv[0] - cycle_mv[0, 0])
            for at_s, cycle_mv in zip(times_s, cycles_mv, strict=True)
            if np.isfinite(cycle_mv[0, 0])
        ]
    )
    return np.asarray(rows_mv / np.ptp(rows_mv, axis=1, keepdims=True))
