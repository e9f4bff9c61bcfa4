"""The kinds of preprocessing that the paper of `lsm100` compares, and its facts to check ours."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy import stats

from spikebeat.arrays import Floats, Indices
from spikebeat.models.published.lsm100 import retimed_offsets_s
from spikebeat.models.published.track import Track
from spikebeat_training.evaluation.tables import table
from spikebeat_training.published.beats import ReferenceBeats

# Gives the beats' windows in order, in groups of one length. The last argument is the rate in Hz.
Preprocessing = Callable[[Track, Indices, float], list[Floats]]

_QRS_REACH_S = 0.05  # each side of the R peak


def min_max(track: Track, beats: Indices, rate_hz: float) -> list[Floats]:
    return [track.read_scaled(beats, retimed_offsets_s(track, beats, rate_hz), rate_hz)]


def z_scores(track: Track, beats: Indices, rate_hz: float) -> list[Floats]:
    mean_mv, sd_mv = _moments_mv(track)
    windows_mv = track.read_mv(beats, retimed_offsets_s(track, beats, rate_hz), rate_hz)
    return [(windows_mv - mean_mv) / sd_mv]


def untouched(track: Track, beats: Indices, rate_hz: float) -> list[Floats]:
    """From the R peak before to the one after, however long that is."""
    before, after = (np.rint(track.intervals_s[beats + lag] * rate_hz) for lag in (0, 1))
    lengths = (before + after).astype(int)
    offsets_s = (np.arange(lengths.max()) - before[:, None]) / rate_hz
    windows_mv = track.read_mv(beats, offsets_s, rate_hz)
    return [row[None, :length] for row, length in zip(windows_mv, lengths, strict=True)]


@lru_cache(maxsize=1)
def _moments_mv(track: Track) -> tuple[float, float]:
    lead_mv = track.recording.excerpt_mv(0, track.recording.sample_count)[track.leads[0, 0]]
    return float(lead_mv.mean()), float(lead_mv.std())


@dataclass(frozen=True)
class Facts:
    beat_count: int
    mean_interval_s: float
    range_mv: tuple[float, float]
    qrs_correlations: Floats  # of each beat: the same 100 ms, as recorded and as retimed


def measure_facts(data_dir: Path, record: str, rate_hz: float) -> Facts:
    (track,) = ReferenceBeats.read(data_dir, [record]).tracks
    beats, reach = np.arange(len(track.times_s)), round(_QRS_REACH_S * rate_hz)
    lags = np.arange(-reach, reach + 1)
    (retimed,) = min_max(track, beats, rate_hz)
    correlations = stats.pearsonr(
        track.read_mv(beats, lags / rate_hz, rate_hz),
        retimed[:, retimed.shape[1] // 2 + lags],
        axis=1,
    ).statistic
    low_mv, high_mv = track.range_mv[:, track.leads[0, 0]].tolist()
    return Facts(len(beats), track.mean_interval_s, (low_mv, high_mv), correlations)


def facts_table(data_dir: Path, rate_hz: float) -> str:
    first, second = (measure_facts(data_dir, record, rate_hz) for record in ("100", "101"))
    span = "{:.3f} to {:.3f}".format
    rows = [
        ["Record 100, beats", "2,273", f"{first.beat_count:,}"],
        ["Record 100, mean R-R, s", "0.79", f"{first.mean_interval_s:.3f}"],
        ["Record 100, range, mV", "-2.715 to 1.435", span(*first.range_mv)],
        ["Record 101, range, mV", "-3.175 to 2.420", span(*second.range_mv)],
    ]
    for record, facts in (("100", first), ("101", second)):
        values = facts.qrs_correlations
        ours = (
            f"mean {values.mean():.3f}, lowest {values.min():.3f}, "
            f"{np.mean(values > 0.98):.1%} of beats above 0.98"
        )
        rows.append([f"Record {record}, Pearson correlation of the QRS", "above 0.98", ours])
    return table(["", "Published", "Here"], rows)
