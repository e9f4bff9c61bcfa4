"""Run a model over the test records."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from spikebeat.errors import SpikebeatError
from spikebeat.models import Model
from spikebeat.result import Summary
from spikebeat.scoring.beats import LEARNING_PERIOD_S
from spikebeat_training.corpus.strips import Strip, cinc2017_classes
from spikebeat_training.evaluation.conditions import (
    TACHYCARDIA_S,
    one_lead,
    strips,
    with_tachycardia,
)
from spikebeat_training.evaluation.live import LiveOutcome, judge_live
from spikebeat_training.evaluation.outcomes import Analyser, Outcome, judge
from spikebeat_training.evaluation.strips import judge_twelve_leads
from spikebeat_training.noise import add_noise, read_noise
from spikebeat_training.records import AnnotatedRecord, read_annotated, read_recording
from spikebeat_training.splits import (
    DS2,
    PACED_TEST,
    PTBXL_TEST_FOLD,
    PTBXL_VALIDATION_FOLD,
    QTDB_LABELLED,
    split_records,
)

_log = logging.getLogger(__name__)


@dataclass
class Evaluation:
    records: list[Outcome]
    paced: list[Outcome] = field(default_factory=list)
    conditions: dict[str, list[Outcome]] = field(default_factory=dict)
    live: list[LiveOutcome] = field(default_factory=list)
    twelve_leads: list[Outcome] = field(default_factory=list)
    # By cinc2017 class, for each strip: its unreadable share, and whether it was given a V beat.
    handheld: dict[str, list[tuple[float, bool]]] = field(default_factory=dict)
    ptbxl_fold: int = PTBXL_VALIDATION_FOLD
    diagnoses: dict[Strip, Summary] = field(default_factory=dict)
    tachycardias: dict[str, float] = field(default_factory=dict)  # by record: the share labelled V


def evaluate(
    model: Model, analyse: Analyser, data_dir: Path, names: Sequence[str], *, thorough: bool
) -> Evaluation:
    """Score records with beat labels. `thorough` adds harder conditions and the other test sets."""
    records = unseen_records(model, data_dir, names)
    evaluation = Evaluation([judge(analyse, record) for record in records])
    if thorough:
        paced = unseen_records(model, data_dir, PACED_TEST)
        evaluation.paced = [judge(analyse, record) for record in paced]
        evaluation.conditions = _harder_conditions(analyse, data_dir, records)
        _log.info("Replaying each record as a live stream")
        evaluation.live = [judge_live(analyse, model, record) for record in records]
        evaluation.conditions["Live stream"] = [each.outcome for each in evaluation.live]
        # A model fitted on a part of a database has split it at other records.
        tested = _unseen(model, "ludb", split_records(data_dir, "ludb", test=True))
        ludb = [read_annotated(data_dir, "ludb", name) for name in tested]
        evaluation.twelve_leads = [judge(analyse, record, start_s=0) for record in ludb]
        evaluation.handheld = _handheld(model, analyse, data_dir)
        unseen = partial(_unseen, model, "ptbxl")
        if tuple(names) == DS2:  # a trial on other records spares the test fold too
            evaluation.ptbxl_fold = PTBXL_TEST_FOLD
        evaluation.diagnoses = judge_twelve_leads(analyse, data_dir, evaluation.ptbxl_fold, unseen)
        evaluation.tachycardias = dict(_tachycardias(analyse, records))
    return evaluation


def _unseen(model: Model, database: str, names: Iterable[str]) -> list[str]:
    seen = set(model.manifest.trained_on.get(database, ()))
    return [name for name in names if name not in seen]


def unseen_records(model: Model, data_dir: Path, names: Sequence[str]) -> list[AnnotatedRecord]:
    database = "qtdb" if tuple(names) == QTDB_LABELLED else "mitdb"
    if seen := sorted(set(names) - set(_unseen(model, database, names))):
        raise SpikebeatError(
            "trained_on_record",
            f"The model was trained on {database} {', '.join(seen)}. Score it on other records.",
        )
    return [read_annotated(data_dir, database, name) for name in names]


def _harder_conditions(
    analyse: Analyser, data_dir: Path, records: list[AnnotatedRecord]
) -> dict[str, list[Outcome]]:
    noise = read_noise(data_dir, "em", test=True)
    outcomes = defaultdict(list)
    for record in records:
        _log.info("Record %s with one lead, with noise and in strips", record.name)
        for title, variant in (
            ("First lead alone", one_lead(record, 0)),
            ("Second lead alone", one_lead(record, 1)),
            ("Electrode motion, 12 dB", add_noise(record, noise, 12)),
            ("Electrode motion, 6 dB", add_noise(record, noise, 6)),
        ):
            outcomes[title].append(judge(analyse, variant))
        outcomes["10-second strips"] += [judge(analyse, each, start_s=0) for each in strips(record)]
    return dict(outcomes)


def _tachycardias(analyse: Analyser, records: list[AnnotatedRecord]) -> Iterator[tuple[str, float]]:
    for record in records:
        if recording := with_tachycardia(record):
            beats = analyse(recording).beats
            inside = abs(beats.times_s - LEARNING_PERIOD_S - TACHYCARDIA_S / 2) < TACHYCARDIA_S / 2
            yield record.name, (beats.labels[inside] == "V").sum() / max(inside.sum(), 1)


def _handheld(
    model: Model, analyse: Analyser, data_dir: Path
) -> dict[str, list[tuple[float, bool]]]:
    strips = defaultdict(list)
    classes = cinc2017_classes(data_dir, test=True)
    for name in _unseen(model, "cinc2017", classes):
        analysis = analyse(read_recording(data_dir, "cinc2017", name))
        lost = 1 - analysis.summary.analysable_s / analysis.recording.duration_s
        strips[classes[name]].append(
            (lost * bool(analysis.unreadable), "V" in analysis.beats.labels)
        )
    return dict(strips)
