"""The same beats at another heart rate. A fast rate, or a changing one, is no sign of ectopy."""

import numpy as np
from scipy import ndimage

from spikebeat.arrays import Doubles
from spikebeat_training.corpus.sinus_node import HealthyDays
from spikebeat_training.corpus.targets import NORMAL, allow
from spikebeat_training.corpus.trace import Trace
from spikebeat_training.noise import interpolate

_QRS_HALF_S = 0.075
_PR_S, _ST_T_S = 0.18, 0.35  # at 60 a minute, without the QRS
_PR_POWER, _ST_T_POWER = 0.35, 0.6  # of a lasting change of the interval
_ADAPTING_BEATS = 15
_FASTEST_SINUS_S = 0.33
_FASTEST_PACING_S = 0.52  # pacemakers seldom pace faster
_SHORTEST_INTERVAL_S = 0.26


def change_rate(rng: np.random.Generator, trace: Trace, rate_hz: float) -> Trace:
    """By one factor throughout."""
    if len(trace.beats) <= 3:
        return trace
    fastest_s = _FASTEST_PACING_S if allow("/") in trace.targets else _FASTEST_SINUS_S
    least = fastest_s * rate_hz / np.median(np.diff(trace.beats))
    factor = max(np.exp(rng.uniform(-0.75, 0.3)), min(least, 1))
    return _retimed(trace, np.full(len(trace.beats) - 1, factor), rate_hz)


def at_interval(trace: Trace, interval_s: float, rate_hz: float) -> Trace:
    """With this median interval, as far as the waves allow."""
    factor = np.clip(interval_s * rate_hz / np.median(np.diff(trace.beats)), 0.45, 1.5)
    return _retimed(trace, np.full(len(trace.beats) - 1, factor), rate_hz)


def follow_sinus_node(
    rng: np.random.Generator, trace: Trace, rate_hz: float, days: HealthyDays
) -> Trace | None:
    """Lay a healthy person's changes of rate over a patient's beats, ectopic ones included."""
    wanted_s = days.intervals_s(rng)
    first = int(rng.integers(max(len(trace.beats) - len(wanted_s), 1)))
    beats = trace.beats[first : first + len(wanted_s)]
    trace = trace.excerpt(max(beats[0] - round(rate_hz / 3), 0), beats[-1] + round(rate_hz / 5))
    sinus = ((trace.targets | NORMAL) == NORMAL) & (trace.targets & allow("NLR") > 0)
    if (paired := sinus[1:] & sinus[:-1]).mean() < 0.4:
        return None
    usual_s = np.median(np.diff(trace.beats)[paired]) / rate_hz
    factors = np.resize(wanted_s, len(paired)) / usual_s
    # An ectopic beat stays as early as it was, against the sinus beat before it.
    last_sinus = np.maximum.accumulate(np.arange(len(paired)) * sinus[1:])
    return _retimed(trace, factors[last_sinus].clip(0.36, 1.9), rate_hz)


def _retimed(trace: Trace, factors: Doubles, rate_hz: float) -> Trace:
    """The rest before a P wave takes up most of a change. PR and QT follow slowly, and in part."""
    old_s = np.diff(trace.beats) / rate_hz
    if old_s.min() <= 2.2 * _QRS_HALF_S:
        return trace
    new_s = np.maximum(old_s * factors, np.minimum(old_s, _SHORTEST_INTERVAL_S))
    old_room_s, new_room_s = old_s - 2 * _QRS_HALF_S, new_s - 2 * _QRS_HALF_S
    old_waves_s = np.minimum(
        [_ST_T_S * np.sqrt(old_s), np.full(len(old_s), _PR_S)], np.outer([0.6, 0.35], old_room_s)
    )
    lasting = ndimage.uniform_filter1d(factors, _ADAPTING_BEATS, mode="nearest")
    new_waves_s = old_waves_s * lasting ** np.array([[_ST_T_POWER], [_PR_POWER]])
    new_waves_s *= np.minimum(0.95 * new_room_s / new_waves_s.sum(axis=0), 1)

    def knots(intervals_s: Doubles, waves_s: Doubles) -> tuple[Doubles, Doubles]:
        beats = trace.beats[0] + np.r_[0, np.cumsum(intervals_s)] * rate_hz
        after, before = beats[:-1] + _QRS_HALF_S * rate_hz, beats[1:] - _QRS_HALF_S * rate_hz
        inner = [after, after + waves_s[0] * rate_hz, before - waves_s[1] * rate_hz, before]
        # Before the first beat and after the last, nothing changes.
        ends = beats[0] - trace.length, beats[-1] + trace.length
        return beats, np.r_[ends[0], np.column_stack(inner).ravel(), ends[1]]

    (_, source), (beats, target) = knots(old_s, old_waves_s), knots(new_s, new_waves_s)
    samples = np.arange(beats[-1] + trace.length - trace.beats[-1] - 1)
    signals_mv = interpolate(trace.signals_mv, np.interp(samples, target, source))
    return Trace(signals_mv, beats.astype(int), trace.targets)
