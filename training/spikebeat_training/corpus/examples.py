"""Run traces through the service's own stages, up to the input of the spiking network."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import gettempdir

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import Doubles, Floats, Indices, Rows
from spikebeat.dsp.beats import clean, find_beats
from spikebeat.dsp.detection import DetectorNetwork
from spikebeat.dsp.qrs_vectors import POINTS, QrsVectors, to_qrs_vectors
from spikebeat.dsp.shapes import BeatWindows, compare_shapes
from spikebeat.dsp.timing import ONSET_STEPS, readout_timing
from spikebeat.models.manifest import MODEL_FORMAT, Preprocessing
from spikebeat.scoring.beats import pair_beats
from spikebeat.spool import SpooledTable
from spikebeat_training.corpus.recorders import MAX_LEADS
from spikebeat_training.corpus.targets import ARTEFACT, Targets, allow, without_unseen_onsets
from spikebeat_training.corpus.trace import Trace


@dataclass(frozen=True)
class Examples(Rows):
    """Consecutive beats, one a row. A lead that is absent has a weight of 0."""

    shapes: NDArray[np.float16]  # (beat, lead, [beat, difference], step)
    lead_weights: Floats
    timing: Floats
    qrs_vectors: QrsVectors
    times_s: Doubles
    targets: Targets
    traces: Indices  # beats of different traces are no context for each other
    patients: Indices


class Collection:
    """Examples, trace by trace. Their shapes take gigabytes, so they stay in a temporary file."""

    def __init__(self) -> None:
        self._table, self.traces = SpooledTable(Examples, Path(gettempdir())), 0

    def append(self, trace: Examples) -> None:
        self._table.append(replace(trace, traces=np.full(len(trace), self.traces)))
        self.traces += 1

    def joined(self) -> Examples:
        arrays = {name: column.array() for name, column in self._table.columns.items()}
        return Examples(arrays.pop("shapes"), **{name: a.copy() for name, a in arrays.items()})


def make_examples(
    trace: Trace,
    rate_hz: float,
    patient: int,
    detector: DetectorNetwork,
    preprocessing: Preprocessing,
    tempo: float = 1.0,
    leads: int = MAX_LEADS,
) -> Examples:
    """Beats where the detector finds them. `tempo` changes the heart rate, but not the shapes."""
    signal = clean(trace.signals_mv, rate_hz, preprocessing.finding)
    found = find_beats(signal, detector, preprocessing.finding)
    windows = BeatWindows.cut(signal, found, preprocessing.shapes)
    shapes = compare_shapes(windows, signal.rate_hz, preprocessing.shapes)
    times_s = shapes.peaks / signal.rate_hz
    partners = pair_beats(trace.beats / rate_hz, times_s)
    absent = (0, leads - len(trace.signals_mv))
    qrs_vectors = to_qrs_vectors(windows, preprocessing.shapes)
    stacked = np.stack([shapes.beats, shapes.differences], axis=2).clip(-100, 100)
    timing = readout_timing(
        found.intervals_s / tempo,
        shapes.dominant_intervals_s / tempo,
        windows.atria,
        preprocessing.timing,
        MODEL_FORMAT,
    )
    targets = np.append(trace.targets, np.uint16(allow(ARTEFACT)))[partners]
    return Examples(
        shapes=np.pad(stacked.astype(np.float16), ((0, 0), absent, (0, 0), (0, 0))),
        lead_weights=np.pad(found.lead_weights, ((0, 0), absent)),
        timing=timing,
        qrs_vectors=np.pad(qrs_vectors, ((0, 0), (0, POINTS * absent[1]))),
        times_s=times_s,
        targets=without_unseen_onsets(targets, timing[:, ONSET_STEPS].max(axis=1)),
        traces=np.zeros(len(times_s), dtype=np.int64),
        patients=np.full(len(times_s), patient),
    )
