"""Views of many beats in a small size: trends, the Poincare plot and the mean cycle."""

from typing import Any

import numpy as np

from spikebeat.arrays import median
from spikebeat.clinical.spans import beat_intervals_s
from spikebeat.clinical.summary import Rates
from spikebeat.models import Model, load_model
from spikebeat.models.model import Context
from spikebeat.morphology.cycles import MIN_CYCLES, NO_CYCLES
from spikebeat.morphology.parts import describe_cycles
from spikebeat.morphology.waves import drop_p_waves, in_atrial_fibrillation, measure_waves
from spikebeat.recording import ReadableRecording
from spikebeat.result import LABELS, Analysis
from spikebeat.result.base import with_nulls
from spikebeat.result.variability import Cycles
from spikebeat.result.views import Poincare, Trend
from spikebeat.review.families import classes_of

TREND_BINS = 600
_MIN_BIN_S = 2.0  # a shorter bin would often hold no beat
_MAX_STEPS = 1440  # of the interval trends: one day
_CELL_MS = 8.0
_MAX_INTERVAL_MS = 3000.0  # a longer one is a pause, and lies on the plot's edge


def trend(analysis: Analysis, max_bins: int = TREND_BINS) -> Trend:
    """Its extremes are those of the summary."""
    beats, duration_s = analysis.beats, analysis.recording.duration_s
    count = max(min(max_bins, int(duration_s / _MIN_BIN_S)), 1)
    rates = Rates(beats.times_s, beat_intervals_s(analysis), analysis.episodes)
    bins, beat_bins = (
        np.minimum((times_s * count / duration_s).astype(int), count - 1)
        for times_s in (rates.times_s, beats.times_s)
    )
    known = ~np.isnan(rates.intervals_s)
    total_s = np.bincount(bins[known], rates.intervals_s[known], count)
    mean_bpm = 60 * np.bincount(bins[known], minlength=count) / np.where(total_s, total_s, np.nan)
    min_bpm, max_bpm = np.full((2, count), np.nan)
    np.fmin.at(min_bpm, bins, 60 / rates.averages_s)
    np.fmax.at(max_bpm, bins, 60 / rates.averages_s)
    # In a bin of a few beats, one early beat is not a fast heart rate.
    mean_bpm = np.where(np.isnan(min_bpm), np.nan, mean_bpm.clip(min_bpm, max_bpm))
    counts = np.bincount(beat_bins * len(LABELS) + classes_of(beats), minlength=count * len(LABELS))
    return Trend(
        bin_s=duration_s / count,
        mean_bpm=with_nulls(mean_bpm, 1),
        min_bpm=with_nulls(min_bpm, 1),
        max_bpm=with_nulls(max_bpm, 1),
        counts=dict(zip(LABELS, counts.reshape(count, -1).T.tolist(), strict=True)),
    )


def with_short_trends(analysis: Analysis) -> Analysis:
    """For an overview. Of the steps that become one, the value farthest from the median stays."""
    trends = analysis.interval_trends
    if trends is None or (size := -(-len(trends.qrs_ms) // _MAX_STEPS)) == 1:
        return analysis

    def thinned(row: list[Any]) -> list[Any]:
        values = np.array(row + [None] * (-len(row) % size), dtype=np.float64)
        distances = np.nan_to_num(np.abs(values - median(values)), nan=-1)
        chosen = distances.reshape(-1, size).argmax(axis=1) + np.arange(0, len(values), size)
        return [row[place] for place in chosen]

    trends = trends.mapped(thinned).model_copy(update={"step_s": size * trends.step_s})
    return analysis.model_copy(update={"interval_trends": trends})


def poincare(analysis: Analysis) -> Poincare:
    side = int(_MAX_INTERVAL_MS / _CELL_MS)
    cells = np.minimum(np.floor(1000 * beat_intervals_s(analysis) / _CELL_MS), side - 1)
    codes = (classes_of(analysis.beats)[:-1] * float(side) + cells[:-1]) * side + cells[1:]
    codes, counts = np.unique(codes[~np.isnan(codes)].astype(np.int32), return_counts=True)
    classes, before, after = np.unravel_index(codes, (len(LABELS), side, side))
    return Poincare(
        cell_ms=_CELL_MS,
        before_ms=((before + 0.5) * _CELL_MS).tolist(),
        after_ms=((after + 0.5) * _CELL_MS).tolist(),
        labels=[LABELS[each] for each in classes],
        counts=counts.tolist(),
    )


def cycles_of(analysis: Analysis, recording: ReadableRecording, model: Model | None) -> Cycles:
    """`analysis` holds the beats of one stretch."""
    if len(beats := analysis.beats) < MIN_CYCLES:
        return NO_CYCLES
    waves, _ = measure_waves(analysis, Context(recording), (model or load_model()).waves)
    drop_p_waves(waves, in_atrial_fibrillation(analysis))
    return describe_cycles(Context(recording), beats, waves)
