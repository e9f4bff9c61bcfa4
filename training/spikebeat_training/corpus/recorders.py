"""The same heart as another recorder would see it: other leads, speed, gain and noise."""

from dataclasses import replace

import numpy as np

from spikebeat.arrays import Floats
from spikebeat_training.corpus.retiming import at_interval, change_rate
from spikebeat_training.corpus.targets import allow, with_any_conduction
from spikebeat_training.corpus.trace import Trace
from spikebeat_training.noise import NoiseBank, interpolate, noise_rms_mv, qrs_heights_mv, saturate

MAX_LEADS = 2  # what most training examples hold; the readout itself takes any number
MANY_LEADS = 12  # what the others hold, which come from twelve-lead strips
_PLAYBACK_SHARE = 0.18  # are much faster, as a child's heart is, or much slower
_SHORTEST_INTERVAL_S = 0.27


def record_anew(
    rng: np.random.Generator, trace: Trace, noise: NoiseBank, rate_hz: float, most_leads: int
) -> Trace:
    trace, speed = choose_leads(rng, trace, most_leads), np.exp(rng.normal(0, 0.07))
    # Width is much of what tells a paced beat, so that keeps its speed.
    if rng.random() < _PLAYBACK_SHARE and len(trace.beats) > 3 and allow("/") not in trace.targets:
        most = np.quantile(np.diff(trace.beats), 0.1) / rate_hz / _SHORTEST_INTERVAL_S
        speed = min(np.exp(rng.uniform(-0.45, 0.52)), max(most, 1))
    elif rng.random() < 0.28:
        trace = change_rate(rng, trace, rate_hz)
    trace = _change_speed(trace, float(speed))
    return disturb(rng, trace, noise, rate_hz)


def widen(rng: np.random.Generator, trace: Trace, rate_hz: float) -> Trace:
    """Waves up to half as wide again, at a rate that a pacemaker might keep.

    Never faster: a tachycardia of such complexes had better pass for ventricular.
    """
    speed = float(np.exp(rng.uniform(-0.45, 0)))
    interval_s = np.exp(rng.uniform(np.log(0.62), np.log(1.4)))
    trace = _change_speed(at_interval(trace, interval_s * speed, rate_hz), speed)
    return replace(trace, targets=with_any_conduction(trace.targets))


def disturb(rng: np.random.Generator, trace: Trace, noise: NoiseBank, rate_hz: float) -> Trace:
    """Noise and changes of gain. Every beat keeps its time."""
    signals_mv, leads = trace.signals_mv, len(trace.signals_mv)
    if len(trace.beats) == 0:
        return trace
    heights_mv = qrs_heights_mv(signals_mv, rate_hz, trace.beats / rate_hz)
    low_db, high_db = (6, 22) if rng.random() < 0.45 else (26, 40)
    snr_db = rng.uniform(low_db, high_db) + rng.normal(0, 3, leads)
    if leads > 1 and rng.random() < 0.06:  # an electrode has come off
        snr_db[0], snr_db[1:] = rng.uniform(-20, -5), rng.uniform(20, 40)
    envelope = np.exp(_drift(rng, leads, trace.length, 8 * rate_hz) * rng.uniform(0, 0.6))
    rms_mv = noise_rms_mv(heights_mv, snr_db)[:, None] * envelope
    signals_mv = signals_mv + rms_mv * noise.draw(rng, leads, trace.length)
    if rng.random() < 0.3:  # breathing and posture
        period = rng.choice([2, 30]) * rate_hz
        signals_mv *= np.exp(_drift(rng, leads, trace.length, period) * rng.uniform(0, 0.2))
    if rng.random() < 0.1:
        signals_mv[:, rng.integers(trace.length) :] *= np.exp(rng.uniform(-1.4, 1.4))
    if rng.random() < 0.3:
        signals_mv += heights_mv[:, None] * _transients(rng, noise, leads, trace.length, rate_hz)
    if rng.random() < 0.03:
        signals_mv = saturate(rng, signals_mv, heights_mv)
    if rng.random() < 0.08:
        return _lift_off(rng, trace.with_signals(signals_mv), heights_mv, rate_hz)
    return trace.with_signals(signals_mv)


def _transients(
    rng: np.random.Generator, noise: NoiseBank, leads: int, length: int, rate_hz: float
) -> Floats:
    """Electrode pops, swings and bursts of motion, in QRS heights, in one lead or in all."""
    added = np.zeros((leads, length), dtype=np.float32)
    for start in rng.integers(length, size=1 + rng.poisson(length / rate_hz / 25)):
        part = added[:, start : start + round(rng.uniform(0.25, 1.5) * rate_hz)]
        since_s = np.arange(part.shape[1]) / rate_hz
        if (kind := rng.random()) < 0.3:
            rise = 1 - np.exp(-since_s / rng.uniform(0.004, 0.04))
            wave = 3 * rise * np.exp(-since_s / rng.uniform(0.02, 0.25))
        elif kind < 0.6:
            waves = np.sin(since_s * rng.uniform(1, 12) / (since_s[-1] + 1e-3) + rng.uniform(0, 7))
            wave = 3 * waves * np.hanning(len(since_s)) ** rng.uniform(1, 8)
        else:
            wave = noise.draw(rng, leads, len(since_s)) * np.hanning(len(since_s))
        touched = rng.permutation(leads) < rng.choice([1, leads])
        part += wave * (rng.normal(0, rng.choice([0.6, 0.6, 1.6]), leads) * touched)[:, None]
    return added


def _lift_off(rng: np.random.Generator, trace: Trace, heights_mv: Floats, rate_hz: float) -> Trace:
    """For some seconds the electrodes lose contact, with a swing at either end."""
    start = int(rng.integers(trace.length))
    stop = start + round(rng.uniform(2, 8) * rate_hz)
    signals_mv = trace.signals_mv.copy()
    signals_mv[:, start:stop] = 0
    for edge in (start, stop):
        since_s = np.arange(signals_mv[:, edge:].shape[1])[: round(2 * rate_hz)] / rate_hz
        swing = (1 - np.exp(-since_s / 0.01)) * np.exp(-since_s / rng.uniform(0.03, 0.4))
        signals_mv[:, edge : edge + len(swing)] += (heights_mv * rng.normal(0, 2))[:, None] * swing
    kept = (trace.beats < start) | (trace.beats >= stop)
    return Trace(signals_mv, trace.beats[kept], trace.targets[kept])


def choose_leads(rng: np.random.Generator, trace: Trace, most: int) -> Trace:
    available = len(trace.signals_mv)
    leads = 1 if most <= MAX_LEADS and rng.random() < 0.3 else min(most, available)
    mix = rng.permutation(np.eye(available))[:leads]
    if available > 1 and rng.random() < (0.5 if most < MANY_LEADS else 0.15):
        mix += rng.normal(0, 0.8 / np.sqrt(available), mix.shape)
    return trace.with_signals(mix @ trace.signals_mv)


def _change_speed(trace: Trace, speed: float) -> Trace:
    signals_mv = interpolate(trace.signals_mv, np.arange(0, trace.length - 1.0, speed))
    return Trace(signals_mv, (trace.beats / speed).astype(int), trace.targets)


def _drift(rng: np.random.Generator, leads: int, length: int, period: float) -> Floats:
    knots = rng.standard_normal((leads, int(length / period) + 2), dtype=np.float32)
    return interpolate(knots, np.arange(length) / period)
