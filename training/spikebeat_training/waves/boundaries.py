"""Score wave boundaries against LUDB, ours and NeuroKit2's by the same rules."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spikebeat import analyze
from spikebeat.arrays import Doubles
from spikebeat.models import load_model
from spikebeat.models.delineator import POINTS, Delineator
from spikebeat.models.model import Context
from spikebeat.morphology.parts import add_parts
from spikebeat.recording import Recording
from spikebeat.scoring.beats import UNPAIRED, Tally, pair_beats
from spikebeat_training.waves.ludb import WAVES, MarkedRecord

POINT_NAMES = tuple(f"{wave} {point}" for wave in WAVES for point in ("onset", "peak", "end"))
NEUROKIT_METHODS = ("dwt", "cwt", "prominence")
_NEUROKIT_POINTS = tuple(
    f"ECG_{wave}_{point}" for wave in "PRT" for point in ("Onsets", "Peaks", "Offsets")
)

# For each of POINT_NAMES, the times at which it was found.
Points = list[Doubles]


@dataclass(frozen=True)
class PointScore:
    score: Tally
    errors_ms: Doubles

    @property
    def sd_ms(self) -> float:
        return float(self.errors_ms.std(ddof=1)) if len(self.errors_ms) > 1 else np.nan


def with_leads(recording: Recording, leads: Sequence[str]) -> Recording:
    rows = [recording.leads.index(lead) for lead in leads]
    return replace(recording, signals_mv=recording.signals_mv[rows], leads=tuple(leads))


def our_points(recording: Recording, delineator: Delineator | None = None) -> Points:
    """What `include=waves` answers, on the beats that the default model finds."""
    delineator = delineator or load_model().waves
    beats = add_parts(analyze(recording), Context(recording), ["waves"], delineator).beats
    assert beats.waves is not None
    return list((beats.waves[:, :POINTS] + beats.times_s[:, None]).T)


def neurokit_points(recording: Recording, method: str) -> Points:
    """NeuroKit2's own cleaning, beats and waves in the first lead. If it fails, it finds none."""
    import neurokit2

    rate_hz = round(recording.sampling_rate_hz)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cleaned = neurokit2.ecg_clean(recording.signals_mv[0].astype(float), rate_hz)
        peaks = neurokit2.ecg_peaks(cleaned, rate_hz, correct_artifacts=True)[1]["ECG_R_Peaks"]
        try:
            found = neurokit2.ecg_delineate(cleaned, peaks, rate_hz, method=method)[1]
        except (ValueError, IndexError, ZeroDivisionError):
            found = {}
    found["ECG_R_Peaks"] = peaks
    return [np.array(found.get(name, []), dtype=float) / rate_hz for name in _NEUROKIT_POINTS]


def score_points(
    records: Sequence[MarkedRecord],
    found: Sequence[Points],
    reference: Callable[[MarkedRecord], list[Doubles]],
) -> dict[str, PointScore]:
    """Pair each point one to one within 150 ms. Outside the marked stretch none is false."""
    counts = np.zeros((POINTS, 3), dtype=int)
    errors_s: list[list[float]] = [[] for _ in range(POINTS)]
    for record, points in zip(records, found, strict=True):
        waves_s = reference(record)
        marked_s = np.concatenate(waves_s)
        for index, found_s in enumerate(points):
            expected_s = np.sort(waves_s[index // 3][:, index % 3])
            found_s = found_s[np.isfinite(found_s)]
            partners = pair_beats(expected_s, found_s)
            paired = partners != UNPAIRED
            inside = (found_s > marked_s.min(initial=np.inf)) & (found_s < marked_s.max(initial=0))
            counts[index] += paired.sum(), len(expected_s) - paired.sum(), (inside & ~paired).sum()
            errors_s[index].extend(found_s[paired] - expected_s[partners[paired]])
    return {
        name: PointScore(Tally.of(*row), 1000 * np.array(errors))
        for name, row, errors in zip(POINT_NAMES, counts.tolist(), errors_s, strict=True)
    }
