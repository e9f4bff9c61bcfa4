"""The model card's tables, in Markdown. Each figure is a percentage unless its heading says."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from spikebeat.result import LABELS, Summary
from spikebeat.scoring.beats import Confusion, Tally, capped_f1, score
from spikebeat_training.ablation import FrontEnd
from spikebeat_training.corpus.strips import CINC2017_NAMES, Strip
from spikebeat_training.cross_validation import CrossValidation
from spikebeat_training.evaluation.live import LiveOutcome
from spikebeat_training.evaluation.outcomes import Outcome, gross
from spikebeat_training.evaluation.statistics import bootstrap, confidences, symbol_scores
from spikebeat_training.evaluation.strips import called_sinus_percent, false_s_percent, score_codes
from spikebeat_training.readout.calibration import calibration_error

_KINDS = ("QRS", "V", "S")
_KIND_HEADINGS = [f"{kind} Se / +P" for kind in _KINDS]
_WORST_RECORDS = 3


def headline(outcomes: list[Outcome]) -> str:
    groups = {"QRS": outcomes, "V": outcomes, "S": outcomes, "F": outcomes}
    # One record with most of the S beats would otherwise speak for all.
    richest = max(outcomes, key=lambda each: each.confusion[LABELS.index("S")].sum())
    if others := [each for each in outcomes if each is not richest]:
        groups[f"S without record {richest.record}"] = others
    rows = []
    for title, group in groups.items():
        kind = title.split()[0]
        result, digits = score(gross(group), kind), _digits(kind)
        cells = [
            f"{_number(value, digits)} ({_number(low, digits)} to {_number(high, digits)})"
            for value, (low, high) in zip(
                (result.sensitivity, result.predictivity), bootstrap(group, kind), strict=True
            )
        ]
        rows.append([title, f"{result.detected + result.missed:,}", *cells])
    return table(["", "Beats", "Se (95% interval)", "+P (95% interval)"], rows)


def by_record(outcomes: list[Outcome], kinds: Sequence[str] = _KINDS) -> str:
    def row(title: str, group: list[Outcome]) -> list[str]:
        scores = {kind: score(gross(group), kind) for kind in kinds}
        cells = [
            (f"{each.detected + each.missed:,}", pair(each, kind)) for kind, each in scores.items()
        ]
        return [title, *sum(cells, ()), f"{sum(each.unreadable_s for each in group):.0f}"]

    headings = [cell for kind in kinds for cell in (f"{kind} beats", "Se / +P")]
    rows = [*(row(each.record, [each]) for each in outcomes), row("**Gross**", outcomes)]
    return table(["Record", *headings, "Unreadable, s"], rows)


def by_condition(conditions: dict[str, list[Outcome]]) -> str:
    rows = [
        [title, *_pairs(gross(group)), _number(score(gross(group), "V").f1)]
        for title, group in conditions.items()
    ]
    return table(["Condition", *_KIND_HEADINGS, "V F1"], rows)


def live(outcomes: list[LiveOutcome]) -> str:
    worst = min(outcomes, key=lambda each: each.agreeing / each.compared)
    share = sum(each.agreeing for each in outcomes) / sum(each.compared for each in outcomes)
    row = [
        _number(100 * share, 2),
        f"{_number(100 * worst.agreeing / worst.compared, 2)} ({worst.outcome.record})",
        _number(max(each.longest_wait_s for each in outcomes), 2),
    ]
    return table(["Same beat and label", "In the worst record", "Longest wait, s"], [row])


def by_symbol(outcomes: list[Outcome]) -> str:
    rows = [
        [f"`{symbol}`", f"{each.detected + each.missed:,}", pair(each)]
        for symbol, each in symbol_scores(outcomes).items()
    ]
    return table(["Symbol", "Beats", "Se / +P"], rows)


def calibration(outcomes: list[Outcome]) -> str:
    rows = []
    for label in (None, *LABELS):
        stated, right = confidences(outcomes, label)
        error = _number(calibration_error(stated, right), 3)
        rows.append([label or "Any", f"{len(stated):,}", error])
    return table(["Label given", "Beats", "Expected calibration error"], rows)


def work(outcomes: list[Outcome]) -> str:
    beats = max(sum(outcome.beat_count for outcome in outcomes), 1)
    names = ("input_spikes", "reservoir_spikes", "synaptic_operations")
    row = [
        f"{sum(getattr(each.metrics, name) for each in outcomes) / beats:,.0f}" for name in names
    ]
    return table([name.replace("_", " ").capitalize() for name in names], [row])


def handheld(strips: dict[str, list[tuple[float, bool]]]) -> str:
    rows = []
    for kind, title in CINC2017_NAMES.items():
        lost, ventricular = np.array(strips[kind]).T
        means = (np.mean(each) for each in (lost > 0, lost > 0.5, lost, ventricular))
        rows.append([title, str(len(lost)), *(_number(100 * mean) for mean in means)])
    headings = ["With an unreadable span", "Mostly unreadable", "Time unreadable", "With a V beat"]
    return table(["Class", "Strips", *headings], rows)


def diagnoses(read: dict[Strip, Summary]) -> str:
    found = [
        [f"`{code}`", each.detected + each.missed, pair(each)]
        for code, each in score_codes(read).items()
    ]
    not_sinus, sinus = map(_number, called_sinus_percent(read))
    shares = [
        *(
            [f"{name.capitalize()} without ectopy", "an S beat", _number(share)]
            for name, share in false_s_percent(read).items()
        ),
        ["Pacing, fibrillation, flutter or complete block", "the rhythm `sinus`", not_sinus],
        ["Any sinus rhythm", "the rhythm `sinus`", sinus],
    ]
    return "\n\n".join(
        [table(["Code", "Strips", "Se / +P"], found), table(["Strips of", "Given", "%"], shares)]
    )


def tachycardias(shares: dict[str, float]) -> str:
    cells = [_number(100 * share) for share in shares.values()]
    return table(["Record", *shares], [["Labelled V", *cells]])


def cross_validation(validation: CrossValidation) -> str:
    rows = []
    for database, records in validation.confusions.items():
        confusions = {name: np.array(confusion) for name, confusion in records.items()}
        total = np.sum(list(confusions.values()), axis=0)
        richest = max(confusions, key=lambda name: confusions[name][LABELS.index("S")].sum())
        without = pair(score(total - confusions[richest], "S"))
        capped = " / ".join(_number(capped_f1(confusions.values(), label)) for label in "VS")
        cells = [*_pairs(total)[1:], f"{without} ({richest})", capped]
        rows.append([database, str(len(records)), *cells])
    headings = [*_KIND_HEADINGS[1:], "S without its richest record", "Capped F1, V / S"]
    return table(["Database", "Records", *headings], rows)


def ablation(results: dict[str, FrontEnd]) -> str:
    def capped(front_end: FrontEnd, label: str) -> str:
        scores = [
            capped_f1((np.array(c) for db in run.confusions.values() for c in db.values()), label)
            for run in (front_end, *front_end.other_seeds)
        ]
        spread = f" ({min(scores):.1f} to {max(scores):.1f})" if len(scores) > 1 else ""
        return _number(float(np.mean(scores))) + spread

    rows = []
    for name, each in results.items():
        counts = each.spikes, each.synaptic_operations, each.projection_operations
        cells = ["-" if count is None else f"{count:,.0f}" for count in counts]
        rows.append([name.replace("_", " "), capped(each, "V"), capped(each, "S"), *cells])
    work = ["Reservoir spikes", "Synaptic operations", "Operations of the projection"]
    return table(["Front end", "V capped F1", "S capped F1", *work], rows)


def worst_records(outcomes: list[Outcome]) -> str:
    rows = []
    for kind in _KINDS:
        for fault, title in (("missed", "False negative"), ("false", "False positive")):
            counts = {each.record: getattr(score(each.confusion, kind), fault) for each in outcomes}
            worst = sorted(filter(counts.get, counts), key=counts.__getitem__, reverse=True)
            where = ", ".join(f"{name} ({counts[name]:,})" for name in worst[:_WORST_RECORDS])
            rows.append([f"{title} {kind}", f"{sum(counts.values()):,}", where])
    return table(["Error", "Beats", "Most in record"], rows)


def pair(result: Tally, kind: str = "") -> str:
    digits = _digits(kind)
    return f"{_number(result.sensitivity, digits)} / {_number(result.predictivity, digits)}"


def _pairs(confusion: Confusion) -> list[str]:
    return [pair(score(confusion, kind), kind) for kind in _KINDS]


def _digits(kind: str) -> int:
    return 2 if kind == "QRS" else 1


def _number(value: float, digits: int = 1) -> str:
    return "-" if math.isnan(value) else f"{value:.{digits}f}"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Figures stand to the right. The rows' titles and other text stand to the left."""

    def is_text(cells: Iterable[str]) -> bool:
        starts = [text[0] for cell in cells if (text := cell.lstrip("*+-"))]
        return 2 * sum(map(str.isdigit, starts)) < len(starts)

    body = [list(map(str, row)) for row in rows]
    rule = [
        "---" if column == 0 or is_text(row[column] for row in body) else "--:"
        for column in range(len(headings))
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, rule, *body))
