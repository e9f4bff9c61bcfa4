"""MIT-BIH records as the express level sees them, beside their reference."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spikebeat import analyze
from spikebeat.arrays import Doubles, Floats
from spikebeat.models import load_model
from spikebeat.models.delineator import Delineator
from spikebeat.models.model import Context
from spikebeat.morphology.variability import FlagFeatures, flag_features
from spikebeat.morphology.waves import measure_waves
from spikebeat.recording import Recording
from spikebeat.scoring.beats import UNPAIRED, Symbols, pair_beats
from spikebeat_training.records import read_annotated
from spikebeat_training.rhythm.reference import read_rhythms


@dataclass(frozen=True)
class HolterRecord:
    name: str
    recording: Recording
    times_s: Doubles  # of the beats that were found
    waves: Floats
    features: FlagFeatures
    symbols: Symbols  # the reference's, and empty for a beat that it does not have
    rhythms: Symbols
    missed_symbols: Symbols  # of the reference beats that were not found
    missed_rhythms: Symbols


def beats_and_waves(recording: Recording, delineator: Delineator | None) -> tuple[Doubles, Floats]:
    """The beats' times and waves, before an episode of atrial fibrillation strikes P waves out."""
    analysis = analyze(recording)
    waves, _ = measure_waves(analysis, Context(recording), delineator or load_model().waves)
    return analysis.beats.times_s, waves


def read_holter(data_dir: Path, name: str, delineator: Delineator | None = None) -> HolterRecord:
    record = read_annotated(data_dir, "mitdb", name)
    reference = record.reference
    rhythms = read_rhythms(data_dir, "mitdb", name, record.recording.duration_s)
    times_s, waves = beats_and_waves(record.recording, delineator)
    partners = pair_beats(reference.times_s, times_s)
    missed = ~np.isin(np.arange(len(reference.times_s)), partners)
    return HolterRecord(
        name=name,
        recording=record.recording,
        times_s=times_s,
        waves=waves,
        features=flag_features(waves),
        symbols=np.where(partners == UNPAIRED, "", reference.symbols[partners]),
        rhythms=rhythms.at(times_s),
        missed_symbols=reference.symbols[missed],
        missed_rhythms=rhythms.at(reference.times_s[missed]),
    )
