"""What is known of a beat: the set of symbols that it may have, as bits of one integer.

A set lets records teach as much as their labels say. svdb calls a beat N without telling
bundle branch block or fibrillation apart, and a strip without a PVC only rules out V.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from spikebeat.arrays import Floats
from spikebeat.clinical.spans import holds
from spikebeat.result import Label
from spikebeat.scoring.beats import LABEL_OF_SYMBOL
from spikebeat_training.records import AnnotatedRecord

Targets = NDArray[np.uint16]

# The beat types that the training data can support. A stands for every supraventricular beat.
SYMBOLS: dict[str, Label] = {"N": "N", "L": "N", "R": "N", "A": "S", "V": "V", "F": "F", "/": "Q"}
FIBRILLATING = "~"  # a conducted beat of atrial fibrillation or flutter, which is served as N
ARTEFACT = "|"  # the detector found a beat where there is none
# The readout's outputs, by their symbols. The first five are in the order of LABELS.
CLASSES = ("NLR", "A", "V", "F", "/", FIBRILLATING, ARTEFACT)


def allow(symbols: str) -> int:
    return sum(1 << "".join(CLASSES).index(symbol) for symbol in set(symbols))


UNKNOWN = allow("".join(CLASSES))
NORMAL = allow("NLR~")
_RUN_EDGE_BEATS = 12
_SUDDEN_STEP = 1.0  # as `dsp/timing.py` scales it: a fifth of the interval


def possible_symbols(database: str, symbol: str) -> str:
    """Our symbols for one of a database's."""
    if symbol == "B" or (symbol == "N" and database != "mitdb"):
        return "NLR"
    if symbol in "Q?":  # unclassifiable, not paced
        return "".join(CLASSES)
    if symbol in SYMBOLS:
        return symbol
    return next(ours for ours, label in SYMBOLS.items() if label == LABEL_OF_SYMBOL[symbol])


def reference_targets(record: AnnotatedRecord) -> Targets:
    reference = record.reference
    symbols = reference.symbols
    targets = np.array([allow(possible_symbols(record.database, s)) for s in symbols], np.uint16)
    normal = (targets | NORMAL) == NORMAL
    if record.database == "nsrdb":  # healthy people, in sinus rhythm throughout
        return targets
    if reference.fibrillation_s is None:
        targets[normal] |= allow(FIBRILLATING)
    else:
        targets[normal & holds(reference.fibrillation_s, reference.times_s)] = allow(FIBRILLATING)
    return targets


def with_any_conduction(targets: Targets) -> Targets:
    """For beats whose shape was changed, and so no longer tells whether a bundle is blocked."""
    return np.where(targets & allow("NLR") > 0, targets | allow("NLR"), targets)


def without_unseen_onsets(targets: Targets, onset_steps: Floats) -> Targets:
    """Let an S beat deep inside a run be N too, unless the run's sudden start or end is seen.

    Else only the rate or the patient's identity would tell it from sinus tachycardia.
    """
    at_edge = ndimage.maximum_filter1d(targets & allow("NLR") > 0, 2 * _RUN_EDGE_BEATS + 1)
    unexplained = (targets == allow("A")) & ~at_edge & (onset_steps < _SUDDEN_STEP)
    return np.where(unexplained, targets | NORMAL, targets)
