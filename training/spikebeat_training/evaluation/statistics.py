"""Figures that go beyond the confusion matrix."""

from collections import Counter

import numpy as np

from spikebeat.arrays import Doubles, Mask
from spikebeat.result import Label
from spikebeat.scoring.beats import LABEL_OF_SYMBOL, Tally, score
from spikebeat_training.corpus.targets import SYMBOLS, possible_symbols
from spikebeat_training.evaluation.outcomes import Outcome

BOOTSTRAP_DRAWS = 2000


def bootstrap(outcomes: list[Outcome], kind: str) -> Doubles:
    """95% intervals from resampling patients: rows Se and +P, columns low and high."""
    confusions = np.array([outcome.confusion for outcome in outcomes])
    draws = np.random.default_rng(0).integers(len(outcomes), size=(BOOTSTRAP_DRAWS, len(outcomes)))
    scores = [score(confusions[draw].sum(axis=0), kind) for draw in draws]
    values = np.array([[each.sensitivity, each.predictivity] for each in scores]).T
    defined = [row[~np.isnan(row)] for row in values]
    return np.array(
        [np.percentile(row, [2.5, 97.5]) if len(row) else [np.nan] * 2 for row in defined]
    )


def symbol_scores(outcomes: list[Outcome]) -> dict[str, Tally]:
    """Every mistake counts here. Beats that the reference calls unclassifiable are left out."""
    true, missed, false = Counter[str](), Counter[str](), Counter[str]()
    for outcome in outcomes:
        for symbol, beat in outcome.pairs:
            theirs = possible_symbols("mitdb", symbol) if symbol else ""
            ours = beat.symbol if beat else ""
            if len(theirs) > 1:
                continue
            if theirs == ours:
                true[ours] += 1
            else:
                missed[theirs] += 1
                false[ours] += 1
    return {symbol: Tally.of(true[symbol], missed[symbol], false[symbol]) for symbol in SYMBOLS}


def confidences(outcomes: list[Outcome], label: Label | None = None) -> tuple[Doubles, Mask]:
    """The confidence of our beats, or of those with one label, and whether each was right."""
    rows = [
        (beat.confidence, symbol is not None and LABEL_OF_SYMBOL[symbol] == beat.label)
        for outcome in outcomes
        for symbol, beat in outcome.pairs
        if beat and label in (None, beat.label)
    ]
    stated, right = np.array(rows).reshape(-1, 2).T
    return stated, right.astype(np.bool_)
