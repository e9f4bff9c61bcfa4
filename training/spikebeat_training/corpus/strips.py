"""Targets for short strips, whose databases give a diagnosis for the strip but no beat labels.

They add thousands of patients to the 82 with labelled beats. The beats are model-labelled: our
detector finds them, and the rules here share the diagnosis out among them.
"""

import ast
import csv
import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spikebeat.arrays import Doubles, Mask
from spikebeat.dsp.beats import CleanSignal, FoundBeats, clean, find_beats
from spikebeat.dsp.detection import DetectorNetwork
from spikebeat.dsp.qrs_vectors import likeness, to_qrs_vectors
from spikebeat.dsp.shapes import BeatWindows, ShapeParameters, compare_shapes
from spikebeat.models.manifest import Preprocessing
from spikebeat.recording import Recording
from spikebeat_training.corpus.targets import ARTEFACT, FIBRILLATING, UNKNOWN, Targets, allow
from spikebeat_training.corpus.trace import Trace
from spikebeat_training.records import read_recording
from spikebeat_training.splits import PTBXL_LAST_TRAINING_FOLD, require, split_records

CINC2017_NAMES = {"N": "Normal", "A": "Atrial fibrillation", "O": "Other rhythm", "~": "Too noisy"}
SINUS_CODES = frozenset({"SR", "SARRH", "SBRAD", "STACH"})

_CODE_OF_SNOMED = {
    "426783006": "SR",
    "427393009": "SARRH",
    "426177001": "SBRAD",
    "427084000": "STACH",
    "164889003": "AFIB",
    "164890007": "AFLT",
    "426761007": "SVTAC",
    "713422000": "SVTAC",
    "284470004": "PAC",
    "17338001": "PVC",
    "164909002": "CLBBB",
    "59118001": "CRBBB",
    "698252002": "IVCD",
    "74390002": "WPW",
    "195042002": "2AVB",
    "27885002": "3AVB",
}

# Distance from the template in the median lead, as a share of its size.
_SAME_SHAPE = 0.35
_OTHER_SHAPE = 0.8
_EARLY = 0.82  # of the dominant interval
_VERY_EARLY = 0.65  # more than breathing explains
_ON_TIME = 0.95
_MIN_WIDE_S = 0.06  # at a third of its height
_MIN_LIKENESS = 0.9  # an artefact has no twin
_MIN_BEATS = 5
_EDGE_S = 0.12  # nearer to the end of the strip, part of the QRS is cut off
_PATTERNS = {"BIGU", "TRIGU", "PRC(S)"}  # of ectopic beats of either kind
# The first of these that a strip has gives the symbols of its dominant beats.
_RHYTHMS = {
    "PACE": "/",
    "AFIB": "~",
    "AFLT": "~",
    "PSVT": "A",
    "SVTAC": "NLR~A",
    "SVARR": "NLR~A",
    "3AVB": "NLR~AV",
}
_BLOCKS = {"CLBBB": "L", "CRBBB": "R", "ILBBB": "NL", "IRBBB": "NR", "IVCD": "NLR", "WPW": "NLR"}
_UNPACED = "NLR~AVF|"
_NOT_VENTRICULAR = "NLR~A/"
_ALARM_S, _BEFORE_ALARM_S = 300, 90
_ALARM_CAUSE_S = 12  # the alarm's verdict is about these last seconds


@dataclass(frozen=True)
class Diagnosis:
    database: str
    record: str
    patient: str
    dominant: str  # the symbols that a dominant beat may have
    ventricular_ectopy: bool = False
    atrial_ectopy: bool = False
    sinus_arrhythmia: bool = False
    is_plain: bool = False  # steady sinus rhythm, with no bundle branch block
    is_wide: bool = False  # easily taken for paced or ventricular


@dataclass(frozen=True)
class Strip:
    """Twelve leads, with PTB-XL's diagnostic codes."""

    database: str
    record: str
    patient: str
    codes: frozenset[str]


def ptbxl_training_strips(data_dir: Path) -> list[Strip]:
    return ptbxl_strips(data_dir, range(PTBXL_LAST_TRAINING_FOLD + 1))


def ptbxl_strips(data_dir: Path, folds: Container[int]) -> list[Strip]:
    with require(data_dir, "ptbxl", "ptbxl_database.csv").open(newline="") as table:
        return [
            Strip(
                "ptbxl",
                row["filename_lr"],
                row["patient_id"],
                frozenset(ast.literal_eval(row["scp_codes"])),
            )
            for row in csv.DictReader(table)
            if int(row["strat_fold"]) in folds
        ]


def chapman_strips(data_dir: Path, *, test: bool) -> list[Strip]:
    strips = []
    for name in split_records(data_dir, "chapman", test=test):
        header = require(data_dir, "chapman", f"{name}.hea").read_text()
        numbers = re.findall(r"\d+", header.partition("Dx:")[2].partition("\n")[0])
        codes = frozenset(_CODE_OF_SNOMED.get(number, number) for number in numbers)
        strips.append(Strip("chapman", name, name, codes))
    return strips


def in_sinus_rhythm(strip: Strip) -> bool:
    """With each P wave conducted."""
    return bool(strip.codes & SINUS_CODES) and not strip.codes & {*_RHYTHMS, "2AVB"}


def diagnose(strip: Strip) -> Diagnosis:
    codes = strip.codes
    conducted = next((_BLOCKS[code] for code in _BLOCKS if code in codes), "N")
    conducted += "" if codes & {*SINUS_CODES, "2AVB"} else FIBRILLATING
    either = bool(codes & _PATTERNS and not codes & {"PVC", "PAC"})
    return Diagnosis(
        strip.database,
        strip.record,
        patient=strip.patient,
        dominant=next((_RHYTHMS[code] for code in _RHYTHMS if code in codes), conducted),
        ventricular_ectopy="PVC" in codes or either,
        atrial_ectopy="PAC" in codes or either,
        sinus_arrhythmia="SARRH" in codes,
        is_plain=in_sinus_rhythm(strip) and conducted == "N" and not codes & {"SARRH", "STACH"},
        is_wide=bool(codes & {"3AVB", "CLBBB", "CRBBB", "ILBBB", "IVCD", "WPW"}),
    )


def cinc2017_classes(data_dir: Path, *, test: bool) -> dict[str, str]:
    """Each strip's class, as a key of `CINC2017_NAMES`."""
    with require(data_dir, "cinc2017", "REFERENCE-v3.csv").open(newline="") as table:
        classes = {row[0]: row[1] for row in csv.reader(table)}
    return {name: classes[name] for name in split_records(data_dir, "cinc2017", test=test)}


def cinc2017_diagnoses(data_dir: Path) -> Iterator[Diagnosis]:
    for name, kind in cinc2017_classes(data_dir, test=False).items():
        if kind in "NA":
            yield Diagnosis("cinc2017", name, name, "NLR" if kind == "N" else FIBRILLATING)


def icu_alarms(data_dir: Path, *, test: bool) -> dict[str, tuple[str, bool]]:
    """Of each record of cinc2015: the monitor's alarm, and whether experts judged it true."""
    alarms = {}
    for name in split_records(data_dir, "cinc2015", test=test):
        header = require(data_dir, "cinc2015", f"{name}.hea").read_text().splitlines()
        kind, verdict = (line.strip("# ") for line in header if line.startswith("#"))
        alarms[name] = kind, verdict == "True alarm"
    return alarms


def cinc2015_diagnoses(data_dir: Path) -> Iterator[Diagnosis]:
    """Alarms of ventricular tachycardia or fibrillation. A false one is mostly an artefact."""
    for name, (kind, real) in icu_alarms(data_dir, test=False).items():
        if kind == "Ventricular_Tachycardia" or (kind == "Ventricular_Flutter_Fib" and not real):
            yield Diagnosis("cinc2015", name, name, _NOT_VENTRICULAR, ventricular_ectopy=real)


def read_alarm(data_dir: Path, name: str) -> Recording:
    """The ECG before the alarm, which is its first two signals."""
    recording = read_recording(data_dir, "cinc2015", name)
    rate_hz = round(recording.sampling_rate_hz)
    signals_mv = recording.signals_mv[:2, : _ALARM_S * rate_hz][:, -_BEFORE_ALARM_S * rate_hz :]
    return replace(recording, signals_mv=signals_mv, leads=recording.leads[:2])


def strip_trace(
    data_dir: Path, diagnosis: Diagnosis, detector: DetectorNetwork, preprocessing: Preprocessing
) -> Trace | None:
    """None if the strip has too few beats to compare."""
    if diagnosis.database == "cinc2015":
        recording = read_alarm(data_dir, diagnosis.record)
    else:
        recording = read_recording(data_dir, diagnosis.database, diagnosis.record)
    signal = clean(recording.signals_mv, recording.sampling_rate_hz, preprocessing.finding)
    found = find_beats(signal, detector, preprocessing.finding)
    if len(found.centres) < _MIN_BEATS:
        return None
    targets = label_strip(diagnosis, signal, found, preprocessing.shapes)
    return Trace(signal.signals_mv, np.rint(found.centres).astype(int), targets)


def label_strip(
    diagnosis: Diagnosis, signal: CleanSignal, found: FoundBeats, parameters: ShapeParameters
) -> Targets:
    windows = BeatWindows.cut(signal, found, parameters)
    shapes = compare_shapes(windows, signal.rate_hz, parameters)
    centre, reach = parameters.steps_before, parameters.qrs_reach_steps
    differences = shapes.differences[:, :, centre - reach : centre + reach]
    template = shapes.beats[:, :, centre - reach : centre + reach] - differences
    distance = np.sqrt(np.median(differences.var(axis=2) / (template.var(axis=2) + 1e-9), axis=1))
    earliness = found.intervals_s / shapes.dominant_intervals_s
    left_s = (signal.signals_mv.shape[1] - found.centres) / signal.rate_hz
    whole = np.minimum(found.centres / signal.rate_hz, left_s) > _EDGE_S
    same, other = distance < _SAME_SHAPE, whole & (distance > _OTHER_SHAPE)
    dominant = diagnosis.dominant

    targets = np.full(len(distance), UNKNOWN, dtype=np.uint16)
    if diagnosis.database == "cinc2015":
        qrs_vectors = to_qrs_vectors(windows, parameters)
        has_twin = (likeness(qrs_vectors, qrs_vectors) > _MIN_LIKENESS).sum(axis=1) > 1
        recent = other & (left_s < _ALARM_CAUSE_S)
        if diagnosis.ventricular_ectopy:
            targets[recent & has_twin & (earliness < 1)] = allow("V")
            same &= left_s > _ALARM_CAUSE_S
        else:
            targets[recent & ~has_twin] = allow(dominant + ARTEFACT)
        targets[same] = allow(dominant)
    elif dominant == "/":  # a narrow beat may be the patient's own, or paced in the atrium
        wide = _widths_s(windows, signal.rate_hz, parameters) > _MIN_WIDE_S
        targets[whole & ~other & wide & ~(earliness < _EARLY)] = allow("/")
    elif diagnosis.database == "cinc2017":  # a strip with an ectopic beat is in neither class
        targets[:] = allow(dominant + ARTEFACT)
        targets[same] = allow(dominant)
        targets[same & (earliness < _EARLY) & (dominant != FIBRILLATING)] |= allow("A")
    else:
        targets[:] = allow(_UNPACED)
        ectopic = "A" * diagnosis.atrial_ectopy + "VF" * diagnosis.ventricular_ectopy
        targets[~whole] = allow(dominant + ectopic + ARTEFACT)
        if dominant == FIBRILLATING:
            targets &= ~np.uint16(allow("A"))
        like = same if diagnosis.ventricular_ectopy else whole & ~other
        targets[like] = allow(dominant)
        if dominant != FIBRILLATING:
            early = _VERY_EARLY if diagnosis.sinus_arrhythmia else _EARLY
            doubtful = ~(earliness > _ON_TIME) if diagnosis.atrial_ectopy else earliness < early
            targets[like & doubtful] |= allow("A")
        if diagnosis.ventricular_ectopy and same.mean() > 0.35:
            found_v = other & (~(earliness > 1) | (distance > 1.5 * _OTHER_SHAPE))
            candidates = whole & ~same & (earliness < _ON_TIME) & (not diagnosis.atrial_ectopy)
            targets[_at_least_one(found_v, candidates, distance)] = allow("V")
        if diagnosis.atrial_ectopy and dominant != FIBRILLATING:
            candidates = like & (earliness < 0.9)
            targets[_at_least_one(like & (earliness < _EARLY), candidates, -earliness)] = allow("A")
    return targets


def _at_least_one(found: Mask, candidates: Mask, scores: Doubles) -> Mask:
    """The diagnosis says that there is one, so the best candidate stands in for a clear case."""
    if found.any() or not candidates.any():
        return found
    return np.asarray(scores == scores[candidates].max())


def _widths_s(windows: BeatWindows, rate_hz: float, parameters: ShapeParameters) -> Doubles:
    centre, reach = parameters.steps_before, round(1.4 * parameters.qrs_reach_steps)
    qrs_mv = windows.windows_mv[:, :, centre - reach : centre + reach]
    sizes_mv = np.linalg.norm(qrs_mv - qrs_mv[:, :, :1], axis=1)
    return np.asarray((sizes_mv > sizes_mv.max(axis=1, keepdims=True) / 3).sum(axis=1) / rate_hz)
