"""The few scores that every beat model is compared by, and that /v1/models shows."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spikebeat.models import Model
from spikebeat.models.figures import FIGURES_FILE, Figures, FiguresFile
from spikebeat.result import LABELS
from spikebeat.scoring.beats import Confusion, score
from spikebeat_training.evaluation.outcomes import Outcome, gross
from spikebeat_training.splits import DS2, QTDB_LABELLED


def overall_scores(confusion: Confusion) -> dict[str, float]:
    """In percent. Every mistake counts, the missed and extra beats of the last column and row too.

    The means of F1 are over the classes that the reference has.
    """
    right, theirs, ours = confusion.diagonal()[:-1], confusion[:-1].sum(1), confusion.sum(0)[:-1]
    present = theirs > 0
    f1 = 200 * right[present] / (theirs + ours)[present]
    return {
        "accuracy": float(100 * right.sum() / confusion.sum()),
        "weighted_f1": float(np.average(f1, weights=theirs[present])),
        "macro_f1": float(f1.mean()),
    }


def class_scores(confusion: Confusion, kinds: Sequence[str]) -> dict[str, float]:
    return {
        f"{kind.lower()}_{name}": getattr(score(confusion, kind), name)
        for kind in kinds
        for name in ("sensitivity", "predictivity")
    }


def rounded(scores: dict[str, float]) -> dict[str, float | None]:
    return {name: None if math.isnan(each) else round(each, 2) for name, each in scores.items()}


def name_test_set(outcomes: list[Outcome]) -> str:
    names = [outcome.record for outcome in outcomes]
    if are_for_validation(outcomes):
        return "QT Database, validation records"
    return "MIT-BIH DS2" if sorted(names) == sorted(DS2) else f"MIT-BIH records {', '.join(names)}"


def are_for_validation(outcomes: list[Outcome]) -> bool:
    return tuple(outcome.record for outcome in outcomes) == QTDB_LABELLED


def by_patient(outcomes: list[Outcome]) -> Figures:
    """The outcomes must be of records that the model has not seen, as `run.evaluate` ensures."""
    confusion = gross(outcomes)
    test_set = f"{name_test_set(outcomes)}, with the beats found by the model"
    if are_for_validation(outcomes):
        v_beats, s_beats = (confusion[LABELS.index(label)].sum() for label in "VS")
        test_set += f". It was chosen on them, and they hold only {v_beats} V and {s_beats} S beats"
    return Figures(
        split="by_patient",
        test_set=test_set,
        beat_count=int(confusion[:-1].sum()),
        scores_percent=rounded(
            overall_scores(confusion) | class_scores(confusion, ("QRS", "V", "S"))
        ),
    )


def write_figures(model: Model, figures: Sequence[Figures], output: Path) -> None:
    stored = FiguresFile(model_sha256=model.info.sha256, figures=tuple(figures))
    (output / FIGURES_FILE).write_bytes(f"{stored.model_dump_json(indent=1)}\n".encode())
