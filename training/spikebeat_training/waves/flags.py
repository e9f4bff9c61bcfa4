"""Score the express level's flags beat by beat, and choose their thresholds."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spikebeat.arrays import Mask
from spikebeat.morphology import variability
from spikebeat.morphology.variability import FlagFeatures, FlagThresholds
from spikebeat.scoring.beats import Symbols, Tally
from spikebeat_training.rhythm.reference import ATRIAL_FIBRILLATION, ATRIAL_FLUTTER
from spikebeat_training.waves.holter import HolterRecord

_PREMATURE_SYMBOLS = list("AaJSVrF")
_VENTRICULAR_FLUTTER = "VFL"


@dataclass(frozen=True)
class FlagTask:
    flag: Callable[[FlagFeatures, FlagThresholds], Mask]
    is_true: Callable[[Symbols, Symbols], Mask]  # from the reference's symbols and rhythms
    grid: dict[str, tuple[float, ...]]
    unscored_rhythms: tuple[str, ...] = (_VENTRICULAR_FLUTTER,)


# The extrasystole flag uses the first one, so that is chosen first.
TASKS = {
    "Atrial fibrillation": FlagTask(
        variability.flag_atrial_fibrillation,
        lambda _, rhythms: rhythms == ATRIAL_FIBRILLATION,
        {"min_irregularity": (0.06, 0.08, 0.1, 0.12, 0.15), "max_p_share": (0.1, 0.2, 0.3, 0.4)},
        (_VENTRICULAR_FLUTTER, ATRIAL_FLUTTER),
    ),
    "Extrasystole": FlagTask(
        variability.flag_extrasystole,
        lambda symbols, _: np.isin(symbols, _PREMATURE_SYMBOLS),
        {
            "early_ratio": (0.8, 0.85, 0.9, 0.95),
            "odd_early_ratio": (0.9, 0.95, 1.0, 1.05, 1.1),
            "extrasystole_oddness": (0.3, 0.4, 0.5, 0.6, 0.8, 1.0),
        },
    ),
    "Ventricular tachycardia": FlagTask(
        variability.flag_ventricular_tachycardia,
        lambda _, rhythms: rhythms == "VT",
        {"tachycardia_oddness": (0, 0.3, 0.5, 0.7, 1.0), "min_wide_qrs_s": (0, 0.1, 0.12, 0.14)},
    ),
}


def score_flag(records: Sequence[HolterRecord], task: FlagTask, chosen: FlagThresholds) -> Tally:
    """A reference beat that was not found counts as missed."""
    true = missed = false = 0
    for record in records:
        scored = ~np.isin(record.rhythms, task.unscored_rhythms)
        flagged = task.flag(record.features, chosen)[scored]
        expected = (task.is_true(record.symbols, record.rhythms) & (record.symbols != ""))[scored]
        true += int((flagged & expected).sum())
        false += int((flagged & ~expected).sum())
        missed += int((~flagged & expected).sum())
        missed += int(task.is_true(record.missed_symbols, record.missed_rhythms).sum())
    return Tally.of(true, missed, false)


def choose_thresholds(records: Sequence[HolterRecord]) -> FlagThresholds:
    """For each flag, the point of its grid with the highest F1."""
    best = FlagThresholds()
    for task in TASKS.values():
        candidates = [
            replace(best, **dict(zip(task.grid, values, strict=True)))
            for values in itertools.product(*task.grid.values())
        ]
        best = candidates[np.nanargmax([score_flag(records, task, c).f1 for c in candidates])]
    return best
