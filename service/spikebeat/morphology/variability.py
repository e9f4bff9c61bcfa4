"""Each wave against the same wave of the beat before, and the flags that follow from that.

The flags are drawn from the waves alone, without the beats' labels.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spikebeat.arrays import Doubles, Floats, Mask
from spikebeat.dsp.runs import (
    drop_short_runs,
    find_runs,
    mask_runs,
    moving_mean,
    rolling_percentile,
)
from spikebeat.result import Stretch
from spikebeat.result.base import with_nulls
from spikebeat.result.variability import (
    MAX_LISTED,
    AmplitudeMoments,
    Flag,
    Flags,
    TimeMoments,
    Variability,
    WaveVariability,
)
from spikebeat.result.waves import WaveColumn

_PACE_BEATS = 9
_RHYTHM_BEATS = 31  # about the half minute that makes an episode of atrial fibrillation
_SHAPE_BEATS = 301  # so many that a run of ventricular beats does not become the usual shape
_MIN_JUDGED_BEATS = 5
_MIN_RUN_BEATS = 3
_MAX_TACHYCARDIA_INTERVAL_S = 0.6  # 100 a minute
_MIN_HEIGHT_MV = 0.1
MV_DIGITS, MV2_DIGITS = 4, 8


@dataclass(frozen=True)
class FlagThresholds:
    """The defaults were chosen on DS1, from a grid that `evaluate --part waves` searches."""

    early_ratio: float = 0.9
    odd_early_ratio: float = 0.95
    extrasystole_oddness: float = 0.6
    min_irregularity: float = 0.12
    max_p_share: float = 0.3
    tachycardia_oddness: float = 0.5
    min_wide_qrs_s: float = 0.12


@dataclass(frozen=True)
class FlagFeatures:
    """What the flags are drawn from, for each beat. NaN where it is unknown."""

    interval_s: Doubles
    earliness: Doubles  # the interval over the mean of those around it
    irregularity: Doubles  # the usual change from one interval to the next, over the interval
    p_share: Doubles  # of the beats around
    oddness: Doubles  # how far Q, R, S and T are from their usual heights, over those heights
    qrs_s: Doubles


def flag_features(waves: Floats) -> FlagFeatures:
    interval_s = waves[:, WaveColumn.RR_S].astype(np.float64)
    qrs_s = (waves[:, WaveColumn.QRS_END_S] - waves[:, WaveColumn.QRS_ONSET_S]).astype(np.float64)
    pace_s = _around(interval_s, _PACE_BEATS, median=False)
    changes = np.abs(np.diff(interval_s, prepend=np.nan)) / pace_s
    has_p = np.where(np.isfinite(qrs_s), np.isfinite(waves[:, WaveColumn.P_PEAK_S]), np.nan)
    measured = np.isfinite(waves[:, WaveColumn.Q_MV : WaveColumn.T_MV]).any(axis=1)
    distance_mv, size_mv = np.zeros((2, len(waves)))
    for column in range(WaveColumn.Q_MV, WaveColumn.T_MV + 1):
        heights_mv = np.where(measured, np.nan_to_num(waves[:, column]), np.nan)
        usual_mv = _around(heights_mv, _SHAPE_BEATS, median=True)
        distance_mv += np.abs(heights_mv - usual_mv)
        size_mv += np.abs(usual_mv)
    return FlagFeatures(
        interval_s=interval_s,
        earliness=interval_s / pace_s,
        irregularity=_around(changes, _RHYTHM_BEATS, median=True),
        p_share=_around(has_p, _RHYTHM_BEATS, median=False),
        oddness=distance_mv / np.maximum(size_mv, _MIN_HEIGHT_MV),
        qrs_s=qrs_s,
    )


def flag_atrial_fibrillation(features: FlagFeatures, thresholds: FlagThresholds) -> Mask:
    """Irregular intervals, and few P waves."""
    irregular = features.irregularity > thresholds.min_irregularity
    return irregular & (features.p_share < thresholds.max_p_share)


def flag_extrasystole(features: FlagFeatures, thresholds: FlagThresholds) -> Mask:
    """An early beat in an orderly rhythm, or one that is a little early and of an odd shape."""
    early = features.earliness < thresholds.early_ratio
    odd = features.oddness > thresholds.extrasystole_oddness
    return (early & ~flag_atrial_fibrillation(features, thresholds)) | (
        odd & (features.earliness < thresholds.odd_early_ratio)
    )


def flag_ventricular_tachycardia(features: FlagFeatures, thresholds: FlagThresholds) -> Mask:
    """A run of fast, wide beats of an odd shape."""
    fast = features.interval_s < _MAX_TACHYCARDIA_INTERVAL_S
    odd = features.oddness >= thresholds.tachycardia_oddness
    runs = find_runs(fast & odd & (features.qrs_s >= thresholds.min_wide_qrs_s))
    return mask_runs(drop_short_runs(runs, _MIN_RUN_BEATS), len(fast))


def _around(values: Doubles, size: int, *, median: bool) -> Doubles:
    """The mean or median of the known values around each known value."""
    result, known = np.full(len(values), np.nan), np.isfinite(values)
    if (size := min(size, int(known.sum()))) >= _MIN_JUDGED_BEATS:
        own = values[known]
        result[known] = rolling_percentile(own, size // 2, 50) if median else moving_mean(own, size)
    return result


def measure_variability(
    waves: Floats, features: FlagFeatures, times_s: Doubles, amplitude_lead: str
) -> Variability:
    def flag(rule: Callable[[FlagFeatures, FlagThresholds], Mask]) -> Flag:
        """A beat after a barrier has no interval and so no flag, which ends a span there."""
        runs = find_runs(flagged := rule(features, FlagThresholds()))
        spans = [Stretch(start_s=times_s[a], end_s=times_s[b - 1]) for a, b in runs[:MAX_LISTED]]
        return Flag(beat_count=int(flagged.sum()), span_count=len(runs), spans=spans)

    return Variability(
        amplitude_lead=amplitude_lead,
        **{name.lower(): _vary(waves, name) for name in "PQRST"},
        flags=Flags(
            extrasystole=flag(flag_extrasystole),
            atrial_fibrillation=flag(flag_atrial_fibrillation),
            ventricular_tachycardia=flag(flag_ventricular_tachycardia),
        ),
    )


def _vary(waves: Floats, name: str) -> WaveVariability:
    interval_s = waves[:, WaveColumn.RR_S].astype(np.float64)  # NaN across a barrier
    time_s = interval_s + np.diff(waves[:, WaveColumn[f"{name}_PEAK_S"]], prepend=np.nan)
    change_mv = np.diff(waves[:, WaveColumn[f"{name}_MV"]], prepend=np.nan).astype(np.float64)
    change_mv[np.isnan(interval_s)] = np.nan
    count, mean_mv, variance_mv2 = _moments(change_mv, MV_DIGITS, MV2_DIGITS)
    return WaveVariability(
        time=time_moments(time_s),
        amplitude=AmplitudeMoments(count=count, mean_mv=mean_mv, variance_mv2=variance_mv2),
        time_series_ms=with_nulls(1000 * time_s[:MAX_LISTED], digits=0),
        amplitude_series_mv=with_nulls(change_mv[:MAX_LISTED], digits=3),
    )


def time_moments(values_s: Doubles) -> TimeMoments:
    count, mean_ms, variance_ms2 = _moments(1000 * values_s, 2, 2)
    return TimeMoments(count=count, mean_ms=mean_ms, variance_ms2=variance_ms2)


def _moments(values: Doubles, *digits: int) -> tuple[int, float | None, float | None]:
    """The count, mean and variance of the known values."""
    if len(known := values[np.isfinite(values)]) < 2:
        return len(known), None, None
    return len(known), round(known.mean(), digits[0]), round(known.var(ddof=1), digits[1])
