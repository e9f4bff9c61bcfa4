"""Targets for short strips, whose databases give a diagnosis for the strip but no beat labels.

They add thousands of patients to the 82 with labelled beats. The beats are model-labelled: our
detector finds them, and the rules here share the diagnosis out among them.
"""

import ast
import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spikebeat.dsp.beats import CleanSignal, FoundBeats
from spikebeat.dsp.shapes import ShapeParameters, cut_shapes
from spikebeat_training.corpus.targets import UNKNOWN, Targets, allow
from spikebeat_training.splits import PTBXL_LAST_TRAINING_FOLD, require, split_records

CINC2017_NAMES = {"N": "Normal", "A": "Atrial fibrillation", "O": "Other rhythm", "~": "Too noisy"}

# Distance from the dominant QRS over all leads, as a share of its size.
_SAME_SHAPE = 0.3
_OTHER_SHAPE = 0.9
_EARLY = 0.82  # of the dominant interval
_ON_TIME = 0.95
_SINUS = {"SR", "SARRH", "SBRAD", "STACH"}
_VENTRICULAR = {"PVC"}
_ATRIAL = {"PAC"}
_UNCLEAR = {"SVARR", "BIGU", "TRIGU", "PACE", "PSVT", "SVTAC", "AFLT", "2AVB", "3AVB"}
_BLOCKS = {"CLBBB": "L", "CRBBB": "R", "ILBBB": "NL", "IRBBB": "NR", "IVCD": "NLR", "WPW": "NLR"}


@dataclass(frozen=True)
class Diagnosis:
    database: str
    record: str
    patient: str
    dominant: str  # the symbols that a dominant beat may have
    fibrillation: bool = False
    ventricular_ectopy: bool = False
    atrial_ectopy: bool = False


@dataclass(frozen=True)
class Strip:
    record: str
    patient: str
    codes: frozenset[str]


def ptbxl_training_strips(data_dir: Path) -> list[Strip]:
    with require(data_dir, "ptbxl", "ptbxl_database.csv").open(newline="") as table:
        return [
            Strip(
                row["filename_lr"], row["patient_id"], frozenset(ast.literal_eval(row["scp_codes"]))
            )
            for row in csv.DictReader(table)
            if int(row["strat_fold"]) <= PTBXL_LAST_TRAINING_FOLD
        ]


def ptbxl_diagnoses(data_dir: Path) -> Iterator[Diagnosis]:
    for strip in ptbxl_training_strips(data_dir):
        codes = strip.codes
        if codes & _UNCLEAR or not codes & {*_SINUS, "AFIB"}:
            continue
        yield Diagnosis(
            "ptbxl",
            strip.record,
            patient=strip.patient,
            dominant=next((_BLOCKS[code] for code in _BLOCKS if code in codes), "N"),
            fibrillation="AFIB" in codes,
            ventricular_ectopy=bool(codes & _VENTRICULAR),
            atrial_ectopy=bool(codes & _ATRIAL),
        )


def cinc2017_classes(data_dir: Path, *, test: bool) -> dict[str, str]:
    """Each strip's class, as a key of `CINC2017_NAMES`."""
    with require(data_dir, "cinc2017", "REFERENCE-v3.csv").open(newline="") as table:
        classes = {row[0]: row[1] for row in csv.reader(table)}
    return {name: classes[name] for name in split_records(data_dir, "cinc2017", test=test)}


def cinc2017_diagnoses(data_dir: Path) -> Iterator[Diagnosis]:
    for name, kind in cinc2017_classes(data_dir, test=False).items():
        if kind in "NA":
            yield Diagnosis("cinc2017", name, name, "NLR", fibrillation=kind == "A")


def label_strip(
    diagnosis: Diagnosis, signal: CleanSignal, found: FoundBeats, parameters: ShapeParameters
) -> Targets:
    shapes = cut_shapes(signal, found, parameters)
    centre, reach = parameters.steps_before, parameters.qrs_reach_steps
    differences = shapes.differences[:, :, centre - reach : centre + reach]
    dominant = shapes.beats[:, :, centre - reach : centre + reach] - differences
    distance = np.sqrt(differences.var(axis=2).sum(axis=1) / dominant.var(axis=2).sum(axis=1))
    earliness = found.intervals_s / shapes.dominant_intervals_s
    same = distance < _SAME_SHAPE

    targets = np.full(len(distance), UNKNOWN, dtype=np.uint8)
    if diagnosis.ventricular_ectopy and same.mean() > 0.6:
        targets[(distance > _OTHER_SHAPE) & (earliness < 1)] = allow("V")
    if diagnosis.fibrillation:
        targets[same] = allow(diagnosis.dominant)
    elif diagnosis.atrial_ectopy:
        targets[same & (earliness > _ON_TIME)] = allow(diagnosis.dominant)
        targets[same & (earliness < _EARLY)] = allow("A")
    else:
        targets[same & ~(earliness < _EARLY)] = allow(diagnosis.dominant)
    return targets
