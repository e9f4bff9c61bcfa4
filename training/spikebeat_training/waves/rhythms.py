"""The rhythms that MIT-BIH's annotators marked."""

from pathlib import Path

import numpy as np
import wfdb

from spikebeat.arrays import Times
from spikebeat_training.records import Symbols
from spikebeat_training.splits import require

SINUS, ATRIAL_FIBRILLATION, ATRIAL_FLUTTER = "(N", "(AFIB", "(AFL"


def rhythms_at(data_dir: Path, name: str, times_s: Times) -> Symbols:
    """The rhythm of a MIT-BIH record at each time, as its annotation file spells it."""
    path = require(data_dir, "mitdb", f"{name}.atr")
    annotation = wfdb.rdann(str(path.with_suffix("")), "atr")
    notes = np.array([note.strip("\0") for note in annotation.aux_note])
    changes = np.char.startswith(notes, "(")
    starts_s = annotation.sample[changes] / annotation.fs
    return np.asarray(notes[changes][(np.searchsorted(starts_s, times_s, "right") - 1).clip(0)])
