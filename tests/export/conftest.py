from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from spikebeat.result import LABELS, Analysis, Beats, Episode, UnreadableSpan
from spikebeat.result.beats import ADDED, UNTOUCHED
from spikebeat.result.review import Review

LABEL_OF = dict.fromkeys("NLRej", "N") | dict.fromkeys("AaJS", "S") | dict.fromkeys("VE", "V")
LABEL_OF |= {"F": "F", "/": "Q", "f": "Q", "Q": "Q"}
RATE = {"min": 50, "mean": 61.5, "max": 140, "min_time_s": 4, "max_time_s": 9}


@pytest.fixture(scope="session")
def result():
    """Builds a result by hand, so that no model decides what a test covers."""

    def build(samples=(), symbols="N", episodes=(), unreadable=(), rate_hz=360, **recording):
        samples = np.array(samples, dtype=np.int64)
        symbols = np.resize(list(symbols), len(samples))
        labels = np.array([LABEL_OF[symbol] for symbol in symbols.tolist()], dtype="U1")
        times_s = (samples / rate_hz).round(4)
        counts = {label: int((labels == label).sum()) for label in LABELS}
        kinds = [kind for kind, _, _ in episodes]
        total = {"duration_s": 9, "longest_s": 4.5, "burden_percent": 0.00001}
        hour = {"analysable_s": 3600, "beat_count": 7, "counts": counts, "episode_counts": {}}
        hour |= {"heart_rate_bpm": RATE, "atrial_fibrillation_s": 12}
        hrv = {"interval_count": 9, "mean_nn_ms": 800, "sdnn_ms": 41.5, "rmssd_ms": 30}
        hrv |= {"pnn50_percent": 0, "lf_ms2": 700, "hf_ms2": None, "lf_hf_ratio": None}
        return Analysis(
            model={"name": "default", "version": "1", "sha256": "ab" * 32},
            recording={
                "format": "wfdb",
                "sampling_rate_hz": rate_hz,
                "duration_s": 7200,
                "leads": ["II"],
                "start_time": datetime(2026, 1, 31, 23, 30, tzinfo=timezone(timedelta(hours=1))),
            }
            | recording,
            beats=Beats(
                samples=samples,
                times_s=times_s,
                labels=labels,
                symbols=symbols,
                probabilities=np.where(labels[:, None] == LABELS, 0.9, 0.025).astype("f4"),
            ),
            summary={
                "analysable_s": 7100,
                "beat_count": len(samples),
                "counts": counts,
                "burden_percent": {k: 100 * n / max(len(samples), 1) for k, n in counts.items()},
                "heart_rate_bpm": RATE if len(samples) else None,
                "heart_rate_variability": hrv if len(samples) else None,
                "episode_totals": {kind: {"count": kinds.count(kind), **total} for kind in kinds},
                "hourly": [{"start_s": s, "end_s": s + 3600, **hour} for s in (0, 3600)],
            },
            episodes=[
                Episode(
                    kind=kind,
                    start_s=start_s,
                    end_s=end_s,
                    beat_count=0 if kind in ("pause", "ventricular_fibrillation") else 3,
                    heart_rate_bpm=None if kind in ("pause", "ventricular_fibrillation") else 150,
                )
                for kind, start_s, end_s in episodes
            ],
            thresholds={"pause_s": 3.25},
            unreadable=[UnreadableSpan(start_s=a, end_s=b, reason="noise") for a, b in unreadable],
            warnings=[{"code": "channels_ignored", "message": "Left out: 'a|b'.\rPID|2"}],
            metrics={
                "input_spikes": 0,
                "reservoir_spikes": 0,
                "synaptic_operations": 0,
                "stage_ms": {},
            },
        )

    return build


@pytest.fixture(scope="session")
def with_every_part():
    from spikebeat import analyze
    from spikebeat.synthetic import sample_recording

    return analyze(sample_recording(), include=["waves", "variability", "cycles"])


@pytest.fixture(scope="session")
def corrected(result):
    """An untouched beat, one relabelled from N, one confirmed and one added."""
    analysis = result([100, 400, 700, 1000], "NVNA")
    review = Review(
        correction_count=6,
        corrected_at=datetime(2026, 2, 2, 8, tzinfo=UTC),
        relabelled_beats=1,
        confirmed_beats=1,
        added_beats=1,
        removed_beats=2,
        dismissed_episodes=1,
        marked_spans=0,
    )
    beats = replace(analysis.beats, model_labels=np.array([UNTOUCHED, "N", "N", ADDED]))
    return analysis.model_copy(update={"beats": beats, "review": review})
