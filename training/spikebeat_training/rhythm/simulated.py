"""Intervals drawn from the process of `spikebeat simulate`, fitted to each training strip."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from spikebeat import analyze
from spikebeat.morphology.parts import usual_cycles
from spikebeat.morphology.simulation import draw_durations_s
from spikebeat_training.corpus.strips import cinc2017_classes
from spikebeat_training.records import read_recording
from spikebeat_training.rhythm.atrial_sources import BeatSequence
from spikebeat_training.rhythm.reference import fold_of

_MIN_CYCLES = 12
_DRAWN_CYCLES = 192


def simulated_sequences(data_dir: Path, seed: int) -> Iterator[BeatSequence]:
    """Each has its strip's rhythm and fold, so that it is held out together with the strip."""
    rng = np.random.default_rng(seed)
    for name, kind in cinc2017_classes(data_dir, test=False).items():
        if kind == "~":
            continue
        beats = analyze(read_recording(data_dir, "cinc2017", name), include=["waves"]).beats
        if beats.waves is None or len(beats) < _MIN_CYCLES:
            continue
        _, zoning = usual_cycles(beats, beats.waves)
        if len(zoning.knots_s) < _MIN_CYCLES:
            continue
        intervals_s = draw_durations_s(zoning, _DRAWN_CYCLES, rng).sum(axis=1)
        whole_s = np.array([[0, intervals_s.sum() + 1]])
        yield BeatSequence(
            database="simulated",
            name=name,
            fold=fold_of(name),
            duration_s=whole_s[0, 1],
            times_s=np.cumsum(intervals_s),
            intervals_s=intervals_s,
            fibrillation_s=whole_s if kind == "A" else whole_s[:0],
            unknown_s=whole_s[:0],
        )
