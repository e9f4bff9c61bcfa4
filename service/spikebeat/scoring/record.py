"""Every score of one record, and of many together."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from spikebeat.arrays import Doubles
from spikebeat.clinical.spans import merge
from spikebeat.scoring.annotations import Annotations
from spikebeat.scoring.beats import (
    LABEL_OF_SYMBOL,
    LEARNING_PERIOD_S,
    Confusion,
    Tally,
    compare,
    score,
)
from spikebeat.scoring.runs import compare_episodes, compare_runs


@dataclass(frozen=True)
class RecordScore:
    """A reference without beats or without rhythms leaves out the measures that need them."""

    tallies: dict[str, Tally]  # by measure, such as "V_beats", "V_couplets" or "AF_duration_s"
    confusion: Confusion | None
    scored_s: float


def score_record(
    reference: Annotations,
    test: Annotations,
    duration_s: float,
    start_s: float = LEARNING_PERIOD_S,
) -> RecordScore:
    """Compare two annotators' beats, runs and episodes.

    Args:
        reference: From `Annotations.read`.
        test: From `Annotations.read`, or from `Annotations.of(analysis)`.
        duration_s: Of the record.
        start_s: Where scoring starts. EC57 leaves out the first five minutes.

    Returns:
        A tally for each measure, and the confusion matrix of the beats.

    Example:
        >>> import spikebeat
        >>> from spikebeat.scoring import Annotations, score_record
        >>> marks = Annotations.of(spikebeat.analyze("sample.csv"))
        >>> score_record(marks, marks, duration_s=30, start_s=0).tallies["V_beats"]
        Tally(detected=3, missed=0, confirmed=3, false=0)
    """
    tallies, confusion = {}, None
    if len((marked := reference.beats).times_s):
        found = test.beats
        labels = [LABEL_OF_SYMBOL[symbol] for symbol in found.symbols]
        confusion = compare(marked, found.times_s, labels, start_s)
        tallies = {f"{kind}_beats": score(confusion, kind) for kind in ("QRS", "V", "S")}
        for kind in ("V", "S"):
            runs = compare_runs(reference, test, kind, start_s, duration_s)
            tallies |= {f"{kind}_{length}": tally for length, tally in runs.items()}
    for name, reference_s, test_s, excused_s in _episodes(reference, test):
        tallies[f"{name}_episodes"], tallies[f"{name}_duration_s"] = compare_episodes(
            reference_s, test_s, min(start_s, duration_s), duration_s, excused_s
        )
    return RecordScore(tallies, confusion, max(duration_s - start_s, 0))


def gross(scores: Iterable[RecordScore]) -> dict[str, Tally]:
    """The sums, in which every beat, run, episode or second weighs the same."""
    return {measure: sum(each, Tally()) for measure, each in _by_measure(scores).items()}


def average(scores: Iterable[RecordScore]) -> dict[str, tuple[float, float]]:
    """Sensitivity and predictivity, in which every record that has one weighs the same."""
    return {
        measure: (_mean([t.sensitivity for t in each]), _mean([t.predictivity for t in each]))
        for measure, each in _by_measure(scores).items()
    }


def _episodes(
    reference: Annotations, test: Annotations
) -> Iterator[tuple[str, Doubles, Doubles, Doubles | None]]:
    fibrillation_s = reference.ventricular_fibrillation(), test.ventricular_fibrillation()
    if reference.has_rhythms:
        atrial_s = reference.rhythm("AFIB"), test.rhythm("AFIB")
        yield "AF", *atrial_s, None
        yield "AF_without_flutter", *atrial_s, reference.rhythm("AFL")
        yield "AF_or_flutter", reference.rhythm("AFIB", "AFL"), test.rhythm("AFIB", "AFL"), None
    yield "VF", *fibrillation_s, None
    if reference.has_rhythms:
        theirs_s, ours_s = map(merge, fibrillation_s, (reference.rhythm("VT"), test.rhythm("VT")))
        yield "VF_or_VT", theirs_s, ours_s, None


def _by_measure(scores: Iterable[RecordScore]) -> dict[str, list[Tally]]:
    tallies: dict[str, list[Tally]] = {}
    # The fullest record comes first, and so sets the order of the measures.
    for each in sorted(scores, key=lambda each: -len(each.tallies)):
        for measure, tally in each.tallies.items():
            tallies.setdefault(measure, []).append(tally)
    return tallies


def _mean(values: list[float]) -> float:
    known = [value for value in values if not np.isnan(value)]
    return sum(known) / len(known) if known else np.nan
