"""What the network learns from: median beats with their other inputs and targets."""

import csv
from collections.abc import Container, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spikebeat.arrays import Floats, Indices, Parameters
from spikebeat.morphology.median_beat import BeatWindow, sampling_matrix
from spikebeat.recording import INDEPENDENT_LEADS, LEADS
from spikebeat.result.interpretation import STATEMENTS
from spikebeat.twelve_lead.leads import with_derived_leads
from spikebeat.twelve_lead.network import CLASSES, SpikeCoding, patient_inputs
from spikebeat_training.splits import require
from spikebeat_training.twelve_lead.ptbxl import Record, Strips, list_records, read_strips

_INDEPENDENT_ROWS = [LEADS.index(lead) for lead in INDEPENDENT_LEADS]
_TO_TWELVE = with_derived_leads(np.eye(len(INDEPENDENT_LEADS), dtype=np.float32))
# I and II are neighbours, and so are chest leads that lie side by side.
_NEIGHBOURS = np.abs(np.subtract.outer(*[[0, 1, 3, 4, 5, 6, 7, 8]] * 2)) <= 1
_WARPS = 64  # of the time axis
_WARPS_A_BATCH = 4


@dataclass(frozen=True)
class Outputs:
    """Each output is true of a record that has any of its codes."""

    codes: dict[str, frozenset[str]]
    code_count: int
    served_count: int  # the subclasses that follow only help the training

    @classmethod
    def read(cls, data_dir: Path) -> "Outputs":
        with require(data_dir, "ptbxl", "scp_statements.csv").open(newline="") as table:
            rows = list(csv.DictReader(table))

        def having(column: str, value: str) -> frozenset[str]:
            return frozenset(row[""] for row in rows if row[column] == value)

        served = {row[""]: frozenset([row[""]]) for row in rows}
        served |= {f"class {name}": having("diagnostic_class", name) for name in CLASSES}
        served |= {code: frozenset(k.ptbxl.split()) for code, k in STATEMENTS.items() if k.ptbxl}
        names = sorted({row["diagnostic_subclass"] for row in rows} - {""})
        subclasses = {f"subclass {name}": having("diagnostic_subclass", name) for name in names}
        several = {name: codes for name, codes in subclasses.items() if len(codes) > 1}
        return cls(served | several, len(rows), len(served))

    def targets(self, records: Sequence[Record]) -> Floats:
        groups = self.codes.values()
        rows = [[not each.codes.isdisjoint(group) for group in groups] for each in records]
        return np.array(rows, dtype=np.float32)


class Augmentation(Parameters):
    shift_ms: float = 6.0  # standard deviations
    stretch: float = 0.03
    gain: float = 0.06
    crosstalk: float = 0.08  # between neighbours, as when electrodes sit a little elsewhere
    unknown_patient_share: float = 0.2  # for age and for sex
    unlabelled_share: float = 0.15  # as if the beat model and the rhythm networks saw nothing


class Examples:
    def __init__(self, records: Sequence[Record], strips: Strips, outputs: Outputs) -> None:
        by_id = {each.id: each for each in records}
        self.records = [by_id[number] for number in strips.ids.tolist()]
        self.strips, self.targets = strips, outputs.targets(self.records)
        self.beats_mv = strips.beats_mv[:, _INDEPENDENT_ROWS].astype(np.float32)
        patients = [patient_inputs(each.age_years, each.sex) for each in self.records]
        self.context = np.hstack([patients, strips.labelled, strips.measured], dtype=np.float32)

    @classmethod
    def read(
        cls, data_dir: Path, folds: Container[int], outputs: Outputs, cache_dir: Path | None
    ) -> "Examples":
        records = list_records(data_dir, folds)
        return cls(records, read_strips(data_dir, records, cache_dir), outputs)

    def leads_mv(self, coding: SpikeCoding) -> Floats:
        """(record, lead, step), as they are served."""
        matrix = sampling_matrix(BeatWindow(), coding.lags_s, coding.low_pass_hz)
        return np.asarray(_TO_TWELVE @ (self.beats_mv @ matrix))


class Batches:
    """Goes through the examples again and again, and varies each every time."""

    def __init__(
        self, examples: Examples, coding: SpikeCoding, augmentation: Augmentation, seed: int
    ) -> None:
        self.examples, self._augmentation = examples, augmentation
        self._random = random = np.random.default_rng(seed)
        self._waiting: Indices = np.empty(0, dtype=np.int64)
        stretches = np.exp(random.normal(0, augmentation.stretch, (_WARPS, 1)))
        shifts_s = random.normal(0, augmentation.shift_ms / 1000, (_WARPS, 1))
        warped_s = np.array(coding.lags_s) * stretches + shifts_s
        self._warps = np.array(
            [sampling_matrix(BeatWindow(), lags_s, coding.low_pass_hz) for lags_s in warped_s]
        )

    def draw(self, size: int) -> tuple[Floats, Floats, Floats]:
        """The leads at the reservoir's steps, the other inputs, and the targets."""
        random, varied, examples = self._random, self._augmentation, self.examples
        while len(self._waiting) < size:
            self._waiting = np.r_[self._waiting, random.permutation(len(examples.targets))]
        rows, self._waiting = self._waiting[:size], self._waiting[size:]
        beats_mv, leads = examples.beats_mv[rows], len(INDEPENDENT_LEADS)
        warps = self._warps[random.integers(_WARPS, size=_WARPS_A_BATCH)]
        warped_mv = beats_mv.reshape(_WARPS_A_BATCH, -1, beats_mv.shape[2]) @ warps
        mixing = (
            np.eye(leads) + random.normal(0, varied.crosstalk, (size, leads, leads)) * _NEIGHBOURS
        )
        mixing *= np.exp(random.normal(0, varied.gain, (size, 1, 1)))
        leads_mv = (_TO_TWELVE @ mixing.astype(np.float32)) @ warped_mv.reshape(size, leads, -1)
        context = examples.context[rows]
        context[:, :2][random.random((size, 2)) < varied.unknown_patient_share] = np.nan
        labelled = slice(2, 2 + examples.strips.labelled.shape[1])
        context[random.random(size) < varied.unlabelled_share, labelled] = 0
        return leads_mv, context, examples.targets[rows]
