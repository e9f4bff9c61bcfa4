"""PTB-XL's records as cycles, with their classes."""

import hashlib
import logging
from collections.abc import Collection, Container, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from spikebeat import InputError
from spikebeat.arrays import Floats, Indices, Mask, Rows
from spikebeat.models.network import Network
from spikebeat.morphology.median_beat import BeatWindow, sampling_matrix
from spikebeat.twelve_lead.averaging import AveragingParameters, average_cycle
from spikebeat_training.cache import Arrays, cached
from spikebeat_training.records import read_recording
from spikebeat_training.twelve_lead.ptbxl import (
    TEST,
    TRAINING,
    VALIDATION,
    Record,
    list_records,
    read_strips,
)

CLASSES = {
    "NORM": "normal ECG",
    "LPFB": "left posterior fascicular block",
    "WPW": "Wolff-Parkinson-White syndrome",
    "LMI": "lateral myocardial infarction",
    "PLMI": "posterolateral myocardial infarction",
    "IMI": "inferior myocardial infarction",
    "AMI": "anterior myocardial infarction",
    "ISCIN": "ischaemia in inferior leads",
    "ISCIL": "ischaemia in inferolateral leads",
    "ISCAS": "ischaemia in anteroseptal leads",
    "ISCAL": "ischaemia in anterolateral leads",
    "CLBBB": "complete left bundle branch block",
    "LVH": "left ventricular hypertrophy",
}
_MERGED = {"IPLMI": "PLMI", "ILMI": "PLMI"}

Side = Literal["training", "validation", "test"]
_FOLDS: dict[Side, Container[int]] = {"training": TRAINING, "validation": VALIDATION, "test": TEST}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Records(Rows):
    ids: Indices
    patients: Indices
    labels: Mask  # (record, class)
    cycles_mv: Floats  # (record, lead, sample)


@dataclass(frozen=True)
class Split:
    narrow: Records  # every record, from its 100 Hz file
    wide: Records  # those that also have a 500 Hz file, from that
    refused: int  # 100 Hz files with no beat to average


@dataclass(frozen=True)
class Ptbxl:
    data_dir: Path
    detector: bytes
    parameters: AveragingParameters
    cache_dir: Path | None = None

    def split(self, side: Side, among: Container[str] | None = None) -> Split:
        """The records of one side that have at least one of the classes. `among` holds ids."""
        everyone = list_records(self.data_dir, _FOLDS[side])
        chosen = [each for each in everyone if labels_of(each.codes).any()]
        chosen = [each for each in chosen if among is None or str(each.id) in among]
        if side == "test":
            narrow = _records(chosen, self._as_served([each.name for each in chosen]))
        else:
            narrow = _records(chosen, self._from_strips(everyone, chosen))
        folder = self.data_dir / "ptbxl"
        both = [each for each in chosen if (folder / f"{each.name_500_hz}.hea").is_file()]
        wide = _records(both, self._as_served([each.name_500_hz for each in both]))
        return Split(narrow, wide, len(chosen) - len(narrow))

    def _blank(self, count: int) -> Floats:
        return np.full((count, 12, self.parameters.samples), np.nan, dtype=np.float32)

    def _from_strips(self, everyone: Sequence[Record], chosen: Sequence[Record]) -> Floats:
        """A record at 100 Hz holds no more than the median beat that the interpretation caches."""
        strips, cycle = read_strips(self.data_dir, everyone, self.cache_dir), self.parameters
        lags_s = (np.arange(cycle.samples) - cycle.qrs_sample) / cycle.filters.rate_hz
        matrix = sampling_matrix(BeatWindow(), lags_s.tolist(), BeatWindow().low_pass_hz)
        _, rows, kept = np.intersect1d(strips.ids, [r.id for r in chosen], return_indices=True)
        cycles_mv = self._blank(len(chosen))
        cycles_mv[kept] = strips.beats_mv[rows].astype(np.float32) @ matrix
        cycles_mv -= np.sort(cycles_mv)[:, :, cycle.samples // 2, None]
        return cycles_mv

    def _as_served(self, names: Sequence[str]) -> Floats:
        def average() -> Arrays:
            detector, cycles_mv = Network(self.detector), self._blank(len(names))
            for row, name in enumerate(names):
                recording = read_recording(self.data_dir, "ptbxl", name)
                try:
                    cycles_mv[row], _ = average_cycle(recording, detector, self.parameters)
                except InputError as error:
                    _log.warning("Leaving out %s: %s", name, error)
            return {"mv": cycles_mv}

        _log.info("Averaging %d records", len(names))
        inputs = (names, hashlib.sha256(self.detector).hexdigest(), self.parameters)
        return cached(self.cache_dir, "cycles", inputs, average)["mv"]


def labels_of(codes: Collection[str]) -> Mask:
    merged = {_MERGED.get(code, code) for code in codes}
    return np.array([name in merged for name in CLASSES])


def _records(rows: Sequence[Record], cycles_mv: Floats) -> Records:
    records = Records(
        ids=np.array([each.id for each in rows]),
        patients=np.array([each.patient for each in rows]),
        labels=np.array([labels_of(each.codes) for each in rows]),
        cycles_mv=cycles_mv,
    )
    return records[np.isfinite(cycles_mv[:, 0, 0])]
