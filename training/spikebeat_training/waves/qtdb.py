"""Score wave boundaries in the Holter excerpts of the QT Database, which no delineator saw."""

from pathlib import Path

import numpy as np
import wfdb

from spikebeat import analyze
from spikebeat.arrays import Doubles
from spikebeat.models.delineator import POINTS, Delineator
from spikebeat.models.model import Context
from spikebeat.morphology.waves import measure_waves
from spikebeat.scoring.beats import UNPAIRED, pair_beats
from spikebeat_training.evaluation.tables import table
from spikebeat_training.records import read_recording
from spikebeat_training.splits import listed_records, require
from spikebeat_training.waves.boundaries import POINT_NAMES

_WAYS = {"As served": True, "Without templates": False}


def holter_boundaries(data_dir: Path, delineator: Delineator) -> str:
    """Only some beats are marked, so no point can be called false."""
    errors_s: dict[tuple[str, int], list[float]] = {}
    marks = np.zeros(POINTS, dtype=int)
    for name in listed_records(data_dir, "qtdb"):
        recording = read_recording(data_dir, "qtdb", name)
        marked_s = _marks_s(require(data_dir, "qtdb", f"{name}.q1c"), recording.sampling_rate_hz)
        marks += [len(each) for each in marked_s]
        analysis = analyze(recording)
        times_s = analysis.beats.times_s
        for way, uses in _WAYS.items():
            waves, _ = measure_waves(analysis, Context(recording), delineator, uses_templates=uses)
            for point, expected_s in enumerate(marked_s):
                found_s = (waves[:, point] + times_s)[np.isfinite(waves[:, point])]
                partners = pair_beats(expected_s, found_s)
                paired = partners != UNPAIRED
                errors = errors_s.setdefault((way, point), [])
                errors.extend(found_s[paired] - expected_s[partners[paired]])

    def cell(way: str, point: int) -> str:
        errors_ms = 1000 * np.array(errors_s[way, point])
        share = 100 * len(errors_ms) / marks[point]
        return f"{share:.1f}; {errors_ms.mean():+.1f} ± {errors_ms.std():.1f}"

    points = [POINT_NAMES.index(name) for name in ("P onset", "P end", "QRS onset", "QRS end")]
    rows = [
        [POINT_NAMES[point], f"{marks[point]:,}", *(cell(way, point) for way in _WAYS)]
        for point in [*points, POINT_NAMES.index("T end")]
    ]
    return table(["Point", "Marks", *_WAYS], rows)


def _marks_s(path: Path, rate_hz: float) -> list[Doubles]:
    """For each of POINT_NAMES. A wave's peak is `p`, `N` or `t`, and brackets are its ends."""
    annotation = wfdb.rdann(str(path.with_suffix("")), "q1c")
    symbols, times_s = np.array(["", *annotation.symbol, ""]), annotation.sample / rate_hz
    before, own, after = symbols[:-2], symbols[1:-1], symbols[2:]
    return [
        times_s[chosen]
        for peak in "pNt"
        for chosen in ((own == "(") & (after == peak), own == peak, (own == ")") & (before == peak))
    ]
