"""Beats that are conducted differently or fused, but keep their P waves and their timing."""

from dataclasses import replace

import numpy as np
from scipy import signal

from spikebeat.arrays import Doubles, Floats
from spikebeat_training.corpus.scripts import alternating
from spikebeat_training.corpus.targets import NORMAL, Targets, allow, with_any_conduction
from spikebeat_training.corpus.trace import Trace
from spikebeat_training.noise import interpolate, qrs_heights_mv

_REACH_S = 0.5
_QRS_ONSET_S = -0.075
_T_END_S = 0.44
_AVERAGED_BEATS = 30
_MIN_FOCUS_BEATS = 5


def block_at_times(rng: np.random.Generator, trace: Trace, rate_hz: float) -> Trace | None:
    """Intermittent bundle branch block or pre-excitation: another QRS that is not ectopic."""
    normal = (trace.targets | NORMAL) == NORMAL
    if not normal.any():
        return None
    mean_beats = rng.choice([4, 12, 40, 120, 250])
    rarity = rng.choice([1, 1, 3, 8])  # either shape may be the rare one
    lengths = rng.geometric(1 / mean_beats, (len(normal), 2)) * rng.permutation([1, rarity])
    blocked = alternating(lengths, len(normal))
    intervals = np.diff(trace.beats, prepend=0)
    short, long = np.quantile(intervals[normal], [0.1, 0.9])
    if long > 1.5 * short and rng.random() < 0.7:  # the bundle recovers only in a long interval
        blocked = intervals < rng.uniform(1.1 * short, 0.9 * long)
    blocked &= (trace.targets & allow("VF/")) == 0
    lag_s = _lags_s(rate_hz)
    heights_mv = qrs_heights_mv(trace.signals_mv, rate_hz, trace.beats[normal] / rate_hz)
    if rng.random() < 0.45:
        changes_mv = _slur(rng, lag_s, heights_mv)
    else:
        usual_mv = _qrst(trace, rng.choice(trace.beats[normal], _AVERAGED_BEATS), lag_s, rate_hz)
        other = _other_qrst(rng, trace, usual_mv, lag_s, rate_hz)
        sizes_mv = heights_mv * np.exp(rng.normal(0, 0.35, len(heights_mv)))
        changes_mv = (other * sizes_mv[:, None] - usual_mv) * rng.uniform(0.5, 1)
    targets = np.where(blocked & normal, with_any_conduction(trace.targets), trace.targets)
    return _with_changes(trace, blocked.astype(float), changes_mv, targets)


def fuse(rng: np.random.Generator, trace: Trace, rate_hz: float) -> Trace | None:
    """Let the patient's ventricular focus fire together with some of the conducted beats."""
    normal = (trace.targets | NORMAL) == NORMAL
    foci = trace.beats[trace.targets == allow("V")]
    if len(foci) < _MIN_FOCUS_BEATS or normal.sum() < _AVERAGED_BEATS:
        return None
    lag_s = _lags_s(rate_hz)
    usual_mv = _qrst(trace, rng.choice(trace.beats[normal], _AVERAGED_BEATS), lag_s, rate_hz)
    focus_mv = _qrst(trace, rng.choice(foci, _MIN_FOCUS_BEATS), lag_s, rate_hz)
    if np.linalg.norm(focus_mv - usual_mv) < 0.7 * np.linalg.norm(usual_mv):  # it would not show
        return None
    chosen = normal & (rng.random(len(normal)) < rng.uniform(0.04, 0.25))
    whole = chosen & (rng.random(len(normal)) < 0.2)
    shares = np.where(whole, 1, chosen * rng.uniform(0.25, 0.7, len(normal)))
    targets = np.select([whole, chosen], [allow("V"), allow("F")], trace.targets.astype(int))
    trace = _with_changes(trace, shares, -usual_mv, targets.astype(np.uint16))
    # The earlier the focus fires, the more of the ventricles it takes, and the shorter is PR.
    early_s = rng.uniform(-0.03, 0.01) + rng.uniform(0.03, 0.09) * shares * shares
    early = np.rint(early_s * chosen * rate_hz).astype(int)
    fired = replace(trace, beats=(trace.beats - early).clip(0))
    fused = _with_changes(fired, shares, focus_mv, trace.targets)
    return replace(fused, beats=np.where(whole, fired.beats, trace.beats))


def strain(rng: np.random.Generator, trace: Trace, rate_hz: float) -> Trace:
    """As in a long tachycardia: the axis turns, the ST segment shifts, and the QRS may slur."""
    lag_s, leads = _lags_s(rate_hz), len(trace.signals_mv)
    heights_mv = qrs_heights_mv(trace.signals_mv, rate_hz, trace.beats / rate_hz)
    st_segment = np.interp(lag_s, [0.01, 0.05, 0.14, 0.24], [0, 1, 1, 0])
    changes_mv = np.outer(heights_mv * rng.normal(0, 0.22, leads), st_segment)
    changes_mv += _slur(rng, lag_s, heights_mv) * rng.choice([0, 0, 0.5])
    trace = _with_changes(trace, np.ones(len(trace.beats)), changes_mv, trace.targets)
    turn = np.eye(leads) + rng.normal(0, 0.35 / np.sqrt(leads), (leads, leads))
    return trace.with_signals(turn @ trace.signals_mv)


def _lags_s(rate_hz: float) -> Doubles:
    return np.arange(-round(_REACH_S * rate_hz), round(_REACH_S * rate_hz) + 1) / rate_hz


def _with_changes(trace: Trace, shares: Doubles, changes_mv: Doubles, targets: Targets) -> Trace:
    impulses = np.bincount(trace.beats, shares, trace.length)[: trace.length]
    added_mv = np.stack([signal.oaconvolve(impulses, lead, "same") for lead in changes_mv])
    return Trace((trace.signals_mv + added_mv).astype(np.float32), trace.beats, targets)


def _slur(rng: np.random.Generator, lag_s: Doubles, heights_mv: Floats) -> Doubles:
    """A late wave, as in a block, or an early one, as in pre-excitation."""
    slur_s = rng.uniform(0.04, 0.075) if rng.random() < 0.6 else -rng.uniform(0.02, 0.06)
    slur = np.exp(-(((lag_s - slur_s) / rng.uniform(0.015, 0.028)) ** 2) / 2)
    wave = slur - rng.uniform(0, 0.4) * np.exp(-(((lag_s - 0.27) / 0.06) ** 2) / 2)
    leads = len(heights_mv)
    return np.outer(heights_mv * rng.uniform(0.15, 0.9, leads) * rng.choice([-1, 1], leads), wave)


def _other_qrst(
    rng: np.random.Generator, trace: Trace, usual_mv: Doubles, lag_s: Doubles, rate_hz: float
) -> Doubles:
    """One of the patient's V beats or the usual beat made wider, on another axis, 1 high."""
    foci = trace.beats[trace.targets == allow("V")]
    if len(foci) and rng.random() < 0.6:
        source_mv = _qrst(trace, rng.choice(foci, 1) - 0.02 * rate_hz, lag_s, rate_hz)
    else:
        # Only the QRS widens, and it still begins where it did.
        late_s = rng.uniform(0, 0.06)
        widened_s = np.interp(lag_s, [-0.5, -0.04, 0.05 + late_s, 0.5], [-0.5, -0.04, 0.05, 0.5])
        source_mv = np.stack([np.interp(widened_s, lag_s, lead) for lead in usual_mv])
    mixed = rng.normal(size=(len(usual_mv), len(usual_mv))) @ source_mv
    return np.asarray(mixed / (np.ptp(mixed, axis=1, keepdims=True) + 1e-6))


def _qrst(trace: Trace, beats: Doubles, lag_s: Doubles, rate_hz: float) -> Doubles:
    """The median of these beats, from the QRS to the end of the T wave, and zero around that."""
    positions = (beats[:, None] + lag_s * rate_hz).ravel()
    windows_mv = interpolate(trace.signals_mv, positions).reshape(-1, len(beats), len(lag_s))
    median_mv = np.median(windows_mv, axis=1)
    fade = np.clip(np.minimum((lag_s - _QRS_ONSET_S) / 0.015, (_T_END_S - lag_s) / 0.08), 0, 1)
    return np.asarray((median_mv - median_mv[:, [np.searchsorted(lag_s, _QRS_ONSET_S)]]) * fade)
