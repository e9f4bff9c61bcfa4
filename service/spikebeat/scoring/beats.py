"""Beat-by-beat comparison by the rules of WFDB's `bxb`, and the counts of any comparison."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from operator import add

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import Doubles, Indices
from spikebeat.result import LABELS, Label

Symbols = NDArray[np.str_]

_SYMBOLS_BY_LABEL: dict[Label, str] = {
    "N": "NLRB",
    "S": "AaJSejn",
    "V": "VrE",
    "F": "F",
    "Q": "Q/f?",
}
LABEL_OF_SYMBOL: dict[str, Label] = {
    symbol: label for label, symbols in _SYMBOLS_BY_LABEL.items() for symbol in symbols
}
MATCH_WINDOW_S = 0.15 + 1e-9  # a distance of exactly 150 ms survives rounding
LEARNING_PERIOD_S = 300.0
UNPAIRED = -1
CAPPED_BEATS = 200

# A confusion matrix has a row for each reference class and a column for each class given.
# Its last row holds extra beats and its last column missed ones.
Confusion = Indices
_NONE = len(LABELS)
# Reference classes that are no false positive when given this class.
_EXCUSED = {"V": "FQ", "S": "Q"}


@dataclass(frozen=True)
class Reference:
    """The beats that a database's annotators marked."""

    times_s: Doubles
    symbols: Symbols
    excluded_s: Doubles  # rows of (start, end) in which beats are undefined, as in flutter

    def is_excluded(self, times_s: Doubles) -> NDArray[np.bool_]:
        starts, ends = self.excluded_s.T
        return np.asarray(((times_s[:, None] >= starts) & (times_s[:, None] <= ends)).any(axis=1))


@dataclass(frozen=True)
class Tally:
    """Counts, or seconds. Each side has its own hits: one long episode may cover several."""

    detected: float = 0  # of the reference's
    missed: float = 0
    confirmed: float = 0  # of those under test
    false: float = 0

    @classmethod
    def of(cls, paired: float, missed: float, false: float) -> "Tally":
        """Of things that pair one to one."""
        return cls(paired, missed, paired, false)

    @property
    def sensitivity(self) -> float:
        return percent(self.detected, self.detected + self.missed)

    @property
    def predictivity(self) -> float:
        return percent(self.confirmed, self.confirmed + self.false)

    @property
    def f1(self) -> float:
        hits = self.detected + self.confirmed
        return percent(hits, hits + self.missed + self.false)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*map(add, astuple(self), astuple(other)))


def percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else float("nan")


def pair_beats(reference_s: Doubles, found_s: Doubles) -> Indices:
    """For each found beat, its reference beat or `UNPAIRED`. One to one, nearest pairs first."""
    first = np.searchsorted(reference_s, found_s - MATCH_WINDOW_S)
    last = np.searchsorted(reference_s, found_s + MATCH_WINDOW_S)
    candidates = sorted(
        (abs(reference_s[reference] - found_s[found]), found, reference)
        for found in range(len(found_s))
        for reference in range(first[found], last[found])
    )
    partners = np.full(len(found_s), UNPAIRED)
    taken = set()
    for _, found, reference in candidates:
        if partners[found] == UNPAIRED and reference not in taken:
            partners[found] = reference
            taken.add(reference)
    return partners


def scored_pairs(reference: Reference, found_s: Doubles, start_s: float) -> Indices:
    """Rows of (reference beat, found beat) that count. Either may be `UNPAIRED`.

    Beats are paired before any are left out, so a pair that straddles a border stays a pair.
    """
    partners = pair_beats(reference.times_s, found_s)
    missed = np.setdiff1d(np.arange(len(reference.times_s)), partners)
    references = np.r_[partners, missed]
    found = np.r_[np.arange(len(found_s)), np.full(len(missed), UNPAIRED)]
    times_s = np.r_[found_s, np.zeros(len(missed))]
    times_s[references != UNPAIRED] = reference.times_s[references[references != UNPAIRED]]
    counted = (times_s >= start_s) & ~reference.is_excluded(times_s)
    return np.column_stack([references[counted], found[counted]])


def compare(
    reference: Reference,
    found_s: Doubles,
    labels: Iterable[str],
    start_s: float = LEARNING_PERIOD_S,
) -> Confusion:
    pairs = scored_pairs(reference, found_s, start_s)
    # UNPAIRED indexes the entry added at the end.
    rows = np.array([*(LABELS.index(LABEL_OF_SYMBOL[each]) for each in reference.symbols), _NONE])
    columns = np.array([*(LABELS.index(label) for label in labels), _NONE])
    confusion = np.zeros((_NONE + 1, _NONE + 1), dtype=np.int64)
    np.add.at(confusion, (rows[pairs[:, 0]], columns[pairs[:, 1]]), 1)
    return confusion


def score(confusion: Confusion, kind: str) -> Tally:
    """The score of one class, or with "QRS" that of finding beats at all."""
    if kind == "QRS":
        paired = confusion[:_NONE, :_NONE].sum()
        return Tally.of(int(paired), int(confusion[:, _NONE].sum()), int(confusion[_NONE].sum()))
    index = LABELS.index(kind)
    true = int(confusion[index, index])
    excused = sum(confusion[LABELS.index(label), index] for label in _EXCUSED.get(kind, ""))
    false = confusion[:, index].sum() - true - excused
    return Tally.of(true, int(confusion[index].sum()) - true, int(false))


def capped_f1(confusions: Iterable[Confusion], kind: str) -> float:
    """F1 over records, of which none counts for more than `CAPPED_BEATS`: no one can swing it."""
    tallies = [score(confusion, kind) for confusion in confusions]
    counts = np.array([(each.detected, each.missed, each.false) for each in tallies])
    return Tally.of(*counts.T @ (CAPPED_BEATS / counts.sum(axis=1).clip(CAPPED_BEATS))).f1
