"""Run a model over the test records."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from spikebeat.errors import SpikebeatError
from spikebeat.models import Model
from spikebeat_training.corpus.strips import cinc2017_classes
from spikebeat_training.evaluation.conditions import one_lead, strips
from spikebeat_training.evaluation.live import LiveOutcome, judge_live
from spikebeat_training.evaluation.outcomes import Analyser, Outcome, judge
from spikebeat_training.noise import add_noise, read_noise
from spikebeat_training.records import AnnotatedRecord, read_annotated, read_recording
from spikebeat_training.splits import PACED_TEST, split_records

_log = logging.getLogger(__name__)


@dataclass
class Evaluation:
    records: list[Outcome]
    paced: list[Outcome] = field(default_factory=list)
    conditions: dict[str, list[Outcome]] = field(default_factory=dict)
    live: list[LiveOutcome] = field(default_factory=list)
    twelve_leads: list[Outcome] = field(default_factory=list)
    unreadable_shares: dict[str, list[float]] = field(default_factory=dict)  # by cinc2017 class


def evaluate(
    model: Model, analyse: Analyser, data_dir: Path, names: Sequence[str], *, thorough: bool
) -> Evaluation:
    """Score MIT-BIH records. `thorough` adds harder conditions and the other test sets."""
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
        names = _unseen(model, "ludb", split_records(data_dir, "ludb", test=True))
        ludb = [read_annotated(data_dir, "ludb", name) for name in names]
        evaluation.twelve_leads = [judge(analyse, record, start_s=0) for record in ludb]
        evaluation.unreadable_shares = _unreadable_shares(model, analyse, data_dir)
    return evaluation


def _unseen(model: Model, database: str, names: Iterable[str]) -> list[str]:
    seen = set(model.manifest.trained_on.get(database, ()))
    return [name for name in names if name not in seen]


def unseen_records(model: Model, data_dir: Path, names: Sequence[str]) -> list[AnnotatedRecord]:
    if seen := sorted(set(names) - set(_unseen(model, "mitdb", names))):
        raise SpikebeatError(
            "trained_on_record",
            f"The model was trained on mitdb {', '.join(seen)}. Score it on other records.",
        )
    return [read_annotated(data_dir, "mitdb", name) for name in names]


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


def _unreadable_shares(model: Model, analyse: Analyser, data_dir: Path) -> dict[str, list[float]]:
    shares = defaultdict(list)
    classes = cinc2017_classes(data_dir, test=True)
    for name in _unseen(model, "cinc2017", classes):
        recording = read_recording(data_dir, "cinc2017", name)
        lost_s = sum(span.end_s - span.start_s for span in analyse(recording).unreadable)
        shares[classes[name]].append(lost_s / recording.duration_s)
    return dict(shares)
