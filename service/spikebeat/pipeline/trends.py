"""Measure PR, QRS, QT and each lead's ST level through a recording.

The intervals change slowly, so they are measured on one median beat every few minutes. The ST level
is the median over all conducted beats of each minute. It is read from the unfiltered signal, above
a line through the PR segments, since a high-pass filter would bend it.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from spikebeat.arrays import Doubles, Indices, in_batches, median
from spikebeat.clinical.intervals import STEP_S, trend_episodes, with_episodes
from spikebeat.clinical.morphologies import QrsShapes
from spikebeat.clinical.spans import (
    NO_SPANS,
    episode_spans_s,
    holds,
    intervals_between,
    merge,
    spans_of,
)
from spikebeat.dsp.qrs_vectors import likeness, sample_rows
from spikebeat.models.delineator import Delineator
from spikebeat.models.model import Context
from spikebeat.morphology.excerpts import Excerpt, split_by_time
from spikebeat.morphology.median_beat import NO_MARKS, Marks, delineate, median_beat
from spikebeat.recording import MAX_LEADS
from spikebeat.result import Analysis
from spikebeat.result.base import whole, with_nulls
from spikebeat.result.findings import EPISODE_KINDS
from spikebeat.result.summary import IntervalTrends
from spikebeat.result.waves import Intervals, MedianIntervals

_MAX_BLOCK_STEPS = 5  # that share one median beat
_MIN_BLOCKS = 6  # a short recording gets a median beat more often
_MEDIAN_BEATS = 15
_MEDIAN_REACH_S = 10.0  # from the middle one
_MIN_MEDIAN_BEATS = 3
_QT_MEMORY_S = 60.0  # the QT interval follows the heart rate of about the last minute
_MAX_INTERVAL_S = 3.0
# The ventricles are driven otherwise, or flutter waves lie on the ST segment.
_OTHER_RHYTHMS = {kind for kind, row in EPISODE_KINDS.items() if row.rhythm}
_OTHER_RHYTHMS -= {"atrial_fibrillation", "av_block_second_degree", "pause"}

_LEVEL_S = 0.02  # a mean over this long holds no hum
_AFTER_J_S = (0.06, 0.02)  # the ST level, and an earlier one that the T wave does not reach
_MIN_ST_BEATS = 12
_MIN_QRS_MV = 0.02
_QUARTILES = np.array([[0.25], [0.5], [0.75]])
_MAX_ST_ERROR_MV = 0.03  # of a minute's median
_MIN_LIKENESS = 0.6  # to the usual QRS: a beat that is conducted otherwise has another ST segment
_NEW_BLOCK_MS = 40.0  # a QRS this much wider than usual is a passing bundle branch block


class _Measured(NamedTuple):
    """One median beat."""

    marks: Marks
    rr_s: float
    beat_count: int


def with_intervals(
    analysis: Analysis,
    context: Context,
    delineator: Delineator,
    shapes: QrsShapes,
    undetermined_s: Doubles,
) -> Analysis:
    """With the median intervals, their trends and their episodes."""
    beats, duration_s = analysis.beats, analysis.recording.duration_s
    steps = max(round(duration_s / STEP_S), 1)
    if steps == 1 and (reading := analysis.interpretation) and reading.measurements:
        known = reading.measurements.model_dump(include={*Intervals.model_fields})
        medians = MedianIntervals(**known, beat_count=reading.beat_count)
        return analysis.with_summary(median_intervals=medians)
    episodes, times_s = analysis.episodes, beats.times_s
    in_other_rhythm = holds(episode_spans_s(episodes, *_OTHER_RHYTHMS), times_s)
    conducted = (beats.labels == "N") & ~in_other_rhythm
    (rows,) = conducted.nonzero()
    if analysis.summary.rhythm in ("paced", "inconclusive") or len(rows) == 0:
        return analysis

    block_steps = min(max(steps // _MIN_BLOCKS, 1), _MAX_BLOCK_STEPS)
    starts_s = STEP_S * np.arange(0, steps, block_steps)
    bounds = pairwise([*times_s[rows].searchsorted(starts_s).tolist(), len(rows)])
    without_pr_s = merge(
        spans_of(e for e in episodes if not EPISODE_KINDS[e.kind].has_pr), undetermined_s
    )
    # Corrected for the rate of a passing tachycardia, a normal QT would come out long.
    intervals_s = intervals_between(times_s, NO_SPANS)
    intervals_s[in_other_rhythm] = np.nan

    def measure(ends: tuple[int, int]) -> _Measured:
        return _measure(context, delineator, times_s, intervals_s, rows[slice(*ends)], without_pr_s)

    measured = list(context.workers.map(measure, bounds))
    by_block = [each.marks.intervals_ms(each.rr_s) for each in measured]
    intervals_ms = {name: np.array([each[name] for each in by_block]) for name in by_block[0]}
    usual_ms = {name: whole(median(values)) for name, values in intervals_ms.items()}
    beat_count = sum(each.beat_count for each in measured)
    medians = MedianIntervals.model_validate(usual_ms | {"beat_count": beat_count})
    if medians.qrs_ms is None:
        return analysis
    analysis = analysis.with_summary(median_intervals=medians)
    networks = analysis.networks | {"waves": delineator.artifact.info}
    analysis = analysis.model_copy(update={"networks": networks})
    if steps == 1:
        return analysis

    # A bundle branch block changes the ST segment and the QT interval by itself.
    wide_ms = analysis.thresholds.wide_qrs_ms
    is_blocked = medians.qrs_ms >= wide_ms
    blocked = intervals_ms["qrs_ms"] >= (
        0 if is_blocked else max(wide_ms, medians.qrs_ms + _NEW_BLOCK_MS)
    )
    for name in ("qt_ms", "qtc_fridericia_ms"):
        intervals_ms[name][blocked] = np.nan
    levels_mv = np.empty((len(_AFTER_J_S), 0, steps))
    if analysis.recording.has_scale and not is_blocked:
        usable = conducted & (beats.symbols != "L") & (beats.symbols != "R")
        usable &= ~blocked[starts_s.searchsorted(beats.times_s, "right") - 1]
        rows = shapes.rows_at(beats.times_s[usable])
        centres_s = _usual_centres_s(shapes, rows[rows >= 0])
        levels_mv = _st_levels_mv(context, centres_s, measured, steps)

    def by_step(values: Doubles) -> list[Any]:
        return with_nulls(values.repeat(block_steps)[:steps], 0)

    trends = IntervalTrends(
        step_s=STEP_S,
        pr_ms=by_step(intervals_ms["pr_ms"]),
        qrs_ms=by_step(intervals_ms["qrs_ms"]),
        qt_ms=by_step(intervals_ms["qt_ms"]),
        qtc_ms=by_step(intervals_ms["qtc_fridericia_ms"]),
        st_mv={
            lead: with_nulls(row, 3)
            for lead, row in zip(analysis.recording.leads, levels_mv[0], strict=False)
            if np.isfinite(row).any()
        },
    )
    analysis = analysis.model_copy(update={"interval_trends": trends})
    return with_episodes(analysis, trend_episodes(analysis, levels_mv, block_steps))


def _measure(
    context: Context,
    delineator: Delineator,
    times_s: Doubles,
    intervals_s: Doubles,
    rows: Indices,
    without_pr_s: Doubles,
) -> _Measured:
    """From the middle of these beats, or else from elsewhere if the signal is poor there."""
    places = (0.5, 0.15, 0.85) if len(rows) > 2 * _MEDIAN_BEATS else (0.5,)
    for place in places if len(rows) >= _MIN_MEDIAN_BEATS else ():
        middle = int(place * len(rows))
        own_s = times_s[rows[max(middle - _MEDIAN_BEATS // 2, 0) :][:_MEDIAN_BEATS]]
        own_s = own_s[np.abs(own_s - times_s[rows[middle]]) <= _MEDIAN_REACH_S]
        first, stop = times_s.searchsorted((own_s[-1] - _QT_MEMORY_S, own_s[-1] + 1e-3))
        recent_s = intervals_s[first + 1 : stop]
        if len(recent_s := recent_s[recent_s <= _MAX_INTERVAL_S]) == 0:
            continue
        rr_s = float(recent_s.sum()) / len(recent_s)
        beat = median_beat(Excerpt.read(context.recording, own_s[0], own_s[-1]), own_s)
        if beat is None or beat.beat_count < _MIN_MEDIAN_BEATS:
            continue
        marks = delineate(beat, delineator, rr_s)
        if len(without_pr_s) and holds(without_pr_s, own_s).any():
            marks = marks._replace(p_onset_s=np.nan)
        if math.isfinite(marks.qrs_ms):
            return _Measured(marks, rr_s, beat.beat_count)
    return _Measured(NO_MARKS, np.nan, 0)


def _usual_centres_s(shapes: QrsShapes, rows: Indices) -> Doubles:
    """Of those beats that have about the commonest QRS."""
    if len(rows) == 0:
        return np.empty(0)
    sampled = shapes.qrs_vectors[rows[sample_rows(len(rows))]]
    usual = sampled[likeness(sampled, sampled).sum(axis=1).argmax()]
    batches = in_batches(rows)
    alike = np.concatenate([likeness(shapes.qrs_vectors[each], usual[None]) for each in batches])
    return np.asarray(shapes.times_s[rows[alike[:, 0] >= _MIN_LIKENESS]])


def _st_levels_mv(
    context: Context, centres_s: Doubles, measured: list[_Measured], steps: int
) -> Doubles:
    """(point, lead, step). The points are the same throughout, as a shift blurs the J point."""
    recording, rate_hz = context.recording, context.recording.sampling_rate_hz
    marks_s = np.array([(each.marks.qrs_onset_s, each.marks.qrs_end_s) for each in measured])
    onset_s, end_s = np.median(marks_s[~np.isnan(marks_s[:, 0])], axis=0)
    # Rows of samples from the QRS's middle: the PR segment, the ST points, and across the QRS.
    firsts_s = np.array([onset_s - _LEVEL_S, *(end_s - _LEVEL_S / 2 + np.array(_AFTER_J_S))])
    width = round(_LEVEL_S * rate_hz)
    lags = np.rint(rate_hz * firsts_s)[:, None] + np.arange(width)
    lags = np.vstack([lags, np.linspace(onset_s, end_s, width + 2)[1:-1] * rate_hz]).astype(int)
    centres = np.rint(centres_s * rate_hz).astype(int)
    centres = centres[(centres + lags.min() >= 0) & (centres + lags.max() < recording.sample_count)]
    # The line needs the next beat's PR segment too.
    gaps = np.diff(centres)
    gaps = np.where(gaps <= _MAX_INTERVAL_S * rate_hz, gaps, np.nan).astype(np.float32)
    rises = (lags[1:-1, :1] - lags[0, 0]).astype(np.float32)
    owners = np.minimum(centres[:-1] // (STEP_S * rate_hz), steps - 1).astype(int)
    places = np.arange(len(owners)) - owners.searchsorted(owners)  # of each beat in its step

    def of_piece(piece: slice) -> Doubles:
        samples = lags[:, :, None] + centres[piece.start : piece.stop + 1]
        start = int(samples.min())
        signals_mv = recording.excerpt_mv(start, int(samples.max()) + 1)[:MAX_LEADS]
        windows_mv = np.array([lead_mv.take(samples - start) for lead_mv in signals_mv])
        means_mv = windows_mv[:, :-1].mean(axis=2)
        pr_mv, points_mv = means_mv[:, :1], means_mv[:, 1:, :-1]
        levels_mv = points_mv - pr_mv[..., :-1] - rises * np.diff(pr_mv) / gaps[piece]
        # A lead that is off, or pinned to its rail, has no QRS.
        has_qrs = np.abs(windows_mv[:, -1] - pr_mv).max(axis=1)[:, None, :-1] >= _MIN_QRS_MV
        own = owners[piece] - owners[piece.start]
        by_step = np.full((*levels_mv.shape[:2], own[-1] + 1, places[piece].max() + 1), np.nan)
        by_step[:, :, own, places[piece]] = np.where(has_qrs, levels_mv, np.nan)
        return _sure_median(by_step).swapaxes(0, 1)

    result = np.full((len(_AFTER_J_S), len(recording.leads[:MAX_LEADS]), steps), np.nan)
    pieces = split_by_time(STEP_S * owners)
    for piece, levels_mv in zip(pieces, context.workers.map(of_piece, pieces), strict=True):
        result[:, :, owners[piece.start] : owners[piece.stop - 1] + 1] = levels_mv
        context.on_progress(piece.stop / len(centres))
    return result


def _sure_median(levels_mv: Doubles) -> Doubles:
    """Over the last axis. NaN where too few beats are sound, or they differ too much."""
    ranked = np.sort(levels_mv).reshape(-1, levels_mv.shape[-1])
    counts = np.isfinite(ranked).sum(axis=1)
    places = np.rint(_QUARTILES * np.maximum(counts - 1, 0)).astype(int)
    low, middle, high = ranked[np.arange(len(ranked)), places]
    # For Gaussian noise, the error of a median is about its interquartile range over sqrt(n).
    is_sure = (high - low <= _MAX_ST_ERROR_MV * np.sqrt(counts)) & (counts >= _MIN_ST_BEATS)
    return np.where(is_sure, middle, np.nan).reshape(levels_mv.shape[:-1])
