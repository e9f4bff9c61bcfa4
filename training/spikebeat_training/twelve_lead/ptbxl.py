"""PTB-XL's records as the service sees them: median beats, measurements and rhythm."""

import ast
import csv
import logging
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spikebeat import analyze, load_model
from spikebeat.arrays import Floats, Indices, Mask, Rows
from spikebeat.morphology.median_beat import BeatWindow, Marks, MedianBeat
from spikebeat.recording import LEADS, Recording, Sex
from spikebeat.result import Analysis
from spikebeat.twelve_lead.network import label_inputs, measured_inputs
from spikebeat.twelve_lead.strip import Strip, measure, read_strip
from spikebeat_training.cache import Arrays, cached
from spikebeat_training.records import read_recording
from spikebeat_training.splits import PTBXL_LAST_TRAINING_FOLD, require

TRAINING, VALIDATION, TEST = range(1, PTBXL_LAST_TRAINING_FOLD + 1), [9], [10]
# The beats of a training record are labelled from these leads alone. That is twice as quick, and
# the readout learns not to trust the labels too much.
_QUICK_LEADS = ("II", "V1", "V5")
_CHUNK_RECORDS = 500

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Record:
    """A row of the database's table."""

    id: int
    patient: int
    age_years: float | None
    sex: Sex
    codes: frozenset[str]  # a code counts whatever its stated likelihood
    fold: int
    name: str  # of the file at 100 Hz
    name_500_hz: str


def list_records(data_dir: Path, folds: Container[int]) -> list[Record]:
    """Those of these folds that are on disk."""
    with require(data_dir, "ptbxl", "ptbxl_database.csv").open(newline="") as table:
        rows = [row for row in csv.DictReader(table) if int(row["strat_fold"]) in folds]
    present = [row for row in rows if (data_dir / "ptbxl" / f"{row['filename_lr']}.hea").is_file()]
    if not present:
        require(data_dir, "ptbxl", f"{rows[0]['filename_lr']}.hea")
    return [
        Record(
            id=int(row["ecg_id"]),
            patient=int(float(row["patient_id"])),
            age_years=min(float(row["age"]), 90) if row["age"] else None,  # 300 means over 89
            sex="female" if row["sex"] == "1" else "male",
            codes=frozenset(ast.literal_eval(row["scp_codes"])),
            fold=int(row["strat_fold"]),
            name=row["filename_lr"],
            name_500_hz=row["filename_hr"],
        )
        for row in present
    ]


@dataclass(frozen=True)
class Strips(Rows):
    """The records that have a median beat."""

    ids: Indices
    beats_mv: NDArray[np.float16]  # (record, lead, sample)
    readable: Mask
    noise_mv: Floats
    marks_s: Floats
    rr_s: Floats
    labelled: Floats  # the readout's `label_inputs`
    measured: Floats  # and its `measured_inputs`
    rhythms: NDArray[np.str_]  # the main rhythm and the kinds of episodes, with spaces between

    def strip(self, row: int) -> Strip:
        signals_mv = self.beats_mv[row].astype(np.float32)
        beat = MedianBeat(signals_mv, BeatWindow(), self.readable[row], self.noise_mv[row], 0)
        return Strip(beat, Marks(*self.marks_s[row].tolist()), float(self.rr_s[row]))


def read_strips(data_dir: Path, records: Sequence[Record], cache_dir: Path | None) -> Strips:
    chunks = []
    for start in range(0, len(records), _CHUNK_RECORDS):
        _log.info("Reading record %d of %d", start + 1, len(records))
        chunk = records[start : start + _CHUNK_RECORDS]
        inputs = [each.name for each in chunk], load_model().info.sha256
        chunks.append(
            Strips(**cached(cache_dir, "strips", inputs, partial(_read, data_dir, chunk)))
        )
    return Strips.concatenate(chunks)


def _read(data_dir: Path, records: Sequence[Record]) -> Arrays:
    parts = []
    for record in records:
        recording = read_recording(data_dir, "ptbxl", record.name)
        if record.fold in TRAINING:
            quick_mv = recording.signals_mv[[LEADS.index(lead) for lead in _QUICK_LEADS]]
            seen = replace(recording, signals_mv=quick_mv, leads=_QUICK_LEADS)
        else:  # under other names the leads get no interpretation, whose model may not exist yet
            seen = replace(recording, leads=tuple(f"ECG {n}" for n in range(len(LEADS))))
        parts.append(strip_of(record, recording, analyze(seen)))
    return vars(Strips.concatenate(list(filter(None, parts))))


def strip_of(record: Record, recording: Recording, analysis: Analysis) -> Strips | None:
    beats, kinds = analysis.beats, list(analysis.summary.episode_totals)
    if (strip := read_strip(recording, beats, load_model().waves)) is None:
        _log.warning("Leaving out %s, which has no median beat", record.name)
        return None
    return Strips(
        ids=np.array([record.id]),
        beats_mv=strip.beat.signals_mv[None].astype(np.float16),
        readable=strip.beat.readable[None],
        noise_mv=strip.beat.noise_mv[None],
        marks_s=np.array([strip.marks], np.float32),
        rr_s=np.array([strip.rr_s], np.float32),
        labelled=np.array([label_inputs(beats, kinds)], np.float32),
        measured=np.array([measured_inputs(strip, measure(strip), beats)], np.float32),
        rhythms=np.array([" ".join([analysis.summary.rhythm or "", *kinds])]),
    )
