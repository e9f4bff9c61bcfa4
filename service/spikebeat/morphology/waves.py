"""Measure the waves of every beat, and their median intervals."""

import numpy as np

from spikebeat.arrays import Doubles, Floats, Indices, Mask, median
from spikebeat.clinical.spans import episode_spans_s, holds, touches, unseen_spans_s
from spikebeat.models.delineator import POINTS, Delineator
from spikebeat.models.model import Context
from spikebeat.morphology.amplitudes import (
    choose_amplitude_lead,
    measure_amplitudes,
    qrs_peak_s,
    top_of_wave_s,
)
from spikebeat.morphology.excerpts import Excerpt, cut, split_by_time
from spikebeat.morphology.templates import locate_by_templates
from spikebeat.result import Analysis
from spikebeat.result.base import whole
from spikebeat.result.findings import Trait, kinds_with
from spikebeat.result.waves import MedianIntervals, WaveColumn, intervals_ms

_FAR_S = 10.0  # stands for the lag of a neighbour that does not exist
_QRS_REACH_S = 0.06
_MIN_TEMPLATE_BEATS = 100  # with fewer, templates save little
_CLEARANCE_S = 0.02  # a wave that ends this near a barrier may have been cut short by it
_P_COLUMNS = [WaveColumn.P_ONSET_S, WaveColumn.P_PEAK_S, WaveColumn.P_END_S, WaveColumn.P_MV]
_T_COLUMNS = [WaveColumn.T_ONSET_S, WaveColumn.T_PEAK_S, WaveColumn.T_END_S, WaveColumn.T_MV]
_MIN_NORMAL_SHARE = 0.25  # below this, as under a pacemaker, the other beats are the usual ones
_MIN_MEASURED_SHARE = 0.25  # a wave that few beats show is more likely noise than a wave


def measure_waves(
    analysis: Analysis, context: Context, delineator: Delineator, *, uses_templates: bool = True
) -> tuple[Floats, str]:
    """(beat, WaveColumn), and the lead of the amplitudes."""
    recording, times_s = context.recording, analysis.beats.times_s
    lead = choose_amplitude_lead(recording, times_s, [each.lead for each in analysis.warnings])
    barriers_s = unseen_spans_s(analysis)  # no wave crosses one
    gaps_s = np.diff(np.concatenate([times_s[:1] - _FAR_S, times_s, times_s[-1:] + _FAR_S]))
    neighbours_s = np.column_stack([-gaps_s[:-1], gaps_s[1:]]).astype(np.float32)

    def measure(piece: slice) -> Doubles:
        own_s = times_s[piece]
        excerpt = Excerpt.read(recording, own_s[0], own_s[-1])
        points_s = _locate(excerpt, lead, own_s, neighbours_s[piece], delineator, uses_templates)
        # Nothing may lie between a wave and its QRS either, or PR and QT would cross it.
        spans_s = points_s[:, [0, 1, 1], 0] - _CLEARANCE_S, points_s[:, [1, 1, 2], 2] + _CLEARANCE_S
        sound = excerpt.is_sound(*spans_s)
        points_s[~sound.any(axis=0) | touches(barriers_s, *spans_s)] = np.nan
        points_s[np.isnan(points_s[:, 1, 0])] = np.nan
        peaks_s, heights_mv = measure_amplitudes(excerpt, lead, points_s, sound[lead])
        points_s[:, 1, 1] = qrs_peak_s(peaks_s, heights_mv[:, 1:4], points_s[:, 1, 1])
        # Whole milliseconds, so that an interval is just the difference of the times shown.
        lags_s = np.hstack([points_s.reshape(-1, POINTS), peaks_s]).round(3) - own_s[:, None]
        return np.hstack([lags_s, heights_mv])

    waves = np.full((len(times_s), len(WaveColumn)), np.nan, dtype=np.float32)
    pieces = split_by_time(times_s)
    for piece, columns in zip(pieces, context.workers.map(measure, pieces), strict=True):
        waves[piece, : WaveColumn.RR_S] = columns
        context.on_progress(piece.stop / len(times_s))
    broken = touches(barriers_s, times_s[:-1], times_s[1:])
    waves[1:, WaveColumn.RR_S] = np.where(broken, np.nan, gaps_s[1:-1])
    _settle_neighbours(waves)
    return waves, recording.leads[lead]


def _locate(
    excerpt: Excerpt,
    lead: int,
    times_s: Doubles,
    neighbours_s: Floats,
    delineator: Delineator,
    uses_templates: bool,
) -> Doubles:
    """(beat, wave, point), from the start of the recording. The peaks are those of `lead`."""
    parameters, lags_s = delineator.parameters, delineator.parameters.lags_s
    rate_hz = parameters.cleaning.rate_hz
    centres = np.rint((times_s - excerpt.start_s) * rate_hz).astype(np.int64)
    signals_mv = excerpt.clean_all(parameters.cleaning)
    windows_mv = cut(signals_mv, centres, -parameters.samples_before, len(lags_s))
    # The leads that are sound in the whole window, or if there are none, at least in the QRS.
    whole = excerpt.is_sound(times_s + lags_s[0], times_s + lags_s[-1])
    near = excerpt.is_sound(times_s - _QRS_REACH_S, times_s + _QRS_REACH_S)
    usable = np.where(whole.any(axis=0), whole, near).T
    windows_mv[~usable] = 0

    def locate(rows: Indices | slice) -> Floats:
        return delineator.locate(windows_mv[rows], usable[rows], neighbours_s[rows])

    if uses_templates and len(times_s) >= _MIN_TEMPLATE_BEATS:
        found_s = locate_by_templates(windows_mv, lags_s, neighbours_s, locate)
    else:
        found_s = locate(slice(None))
    points_s = found_s + (centres / rate_hz)[:, None, None]
    points_s[:, ::2, 1] = top_of_wave_s(signals_mv[lead], rate_hz, points_s[:, ::2])
    # Waves end where the QRS begins at the latest. One whose points are out of order is none.
    p_s, qrs_s, t_s = points_s.swapaxes(0, 1)
    p_s[:, 2] = np.minimum(p_s[:, 2], qrs_s[:, 0])
    t_s[:, 0] = np.maximum(t_s[:, 0], qrs_s[:, 2])
    points_s[~(np.diff(points_s, axis=2) > 0).all(axis=2)] = np.nan
    return np.asarray(excerpt.start_s + points_s)


def in_atrial_fibrillation(analysis: Analysis) -> Mask:
    """For each beat. Or in flutter, which has no P waves either."""
    spans_s = episode_spans_s(analysis.episodes, *kinds_with(Trait.NO_P_WAVES))
    return holds(spans_s, analysis.beats.times_s)


def drop_p_waves(waves: Floats, beats: Mask) -> None:
    waves[np.flatnonzero(beats)[:, None], _P_COLUMNS] = np.nan


def _settle_neighbours(waves: Floats) -> None:
    """A T wave ends by the next QRS, and one hump is not both a T wave and the next P wave."""
    earlier, later = waves[:-1], waves[1:]
    interval_s = later[:, WaveColumn.RR_S]
    t_peak_s, t_end_s = earlier[:, WaveColumn.T_PEAK_S], earlier[:, WaveColumn.T_END_S]
    next_qrs_s = interval_s + later[:, WaveColumn.QRS_ONSET_S]
    np.copyto(t_end_s, next_qrs_s, where=next_qrs_s < t_end_s)
    earlier[np.flatnonzero(t_end_s <= t_peak_s)[:, None], _T_COLUMNS] = np.nan
    drop_p_waves(later, interval_s + later[:, WaveColumn.P_ONSET_S] < t_peak_s)


def median_intervals(
    waves: Floats, normal: Mask, fibrillating: Mask, amplitude_lead: str
) -> MedianIntervals:
    chosen = np.isfinite(waves[:, WaveColumn.QRS_ONSET_S])
    if (chosen & normal).sum() >= _MIN_NORMAL_SHARE * chosen.sum():
        chosen &= normal
    intervals = intervals_ms(waves[chosen])
    intervals["pr_ms"] = intervals["pr_ms"][~fibrillating[chosen]]
    return MedianIntervals(
        **{name: _median(values) for name, values in intervals.items()},
        beat_count=int(chosen.sum()),
        amplitude_lead=amplitude_lead,
    )


def _median(values_ms: Doubles) -> float | None:
    is_enough = np.isfinite(values_ms).sum() >= _MIN_MEASURED_SHARE * len(values_ms)
    return whole(median(values_ms)) if is_enough else None
