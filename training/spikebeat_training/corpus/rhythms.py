"""Rearrange a patient's own beats into rhythms that the databases hold too few of."""

from dataclasses import replace

import numpy as np

from spikebeat.arrays import Floats, Mask
from spikebeat.dsp.runs import find_runs
from spikebeat_training.corpus.conduction import strain
from spikebeat_training.corpus.targets import NORMAL, allow
from spikebeat_training.corpus.trace import Trace, splice

_AFTER_QRS_S = 0.11  # a cut here keeps a beat together with its P wave and its interval
_BEFORE_QRS_S = 0.11
_QRST_S = 0.5


def crowd_ectopics(rng: np.random.Generator, trace: Trace, rate_hz: float) -> Trace:
    """Shorten the stretches of normal beats, and lengthen some ectopic beats into runs."""
    normal = (trace.targets | NORMAL) == NORMAL
    kept = np.ones(len(normal), dtype=np.bool_)
    mean_kept = rng.choice([1.2, 3, 10])
    for start, stop in find_runs(normal):
        kept[start + rng.geometric(1 / mean_kept) : stop] = False
    cuts = trace.beats + round(_AFTER_QRS_S * rate_hz)
    intervals = np.diff(trace.beats, prepend=0)
    run_chance = rng.choice([0, 0.15, 0.6])
    mean_run = rng.choice([1.5, 3, 8])
    pieces = []
    for beat in (np.flatnonzero(kept[2:-1]) + 2).tolist():
        piece = trace.excerpt(cuts[beat - 1], cuts[beat])
        repeats = rng.geometric(1 / mean_run) if rng.random() < run_chance else 0
        pieces.append(piece)
        # A run of beats that are hardly early would teach that sinus arrhythmia is ectopic.
        early = normal[beat - 1] and intervals[beat] < 0.75 * intervals[beat - 1]
        if trace.targets[beat] == allow("A") and early:
            pieces += [_vary(rng, piece) for _ in range(repeats)]
        elif trace.targets[beat] == allow("V") and rng.random() < 0.3:
            pieces += _run(rng, trace, beat, repeats, rng.uniform(0.36, 0.8) * rate_hz, rate_hz)
    return splice(pieces) if len(pieces) > 20 else trace


def sustain_ventricular(rng: np.random.Generator, trace: Trace, rate_hz: float) -> Trace | None:
    """Let V beats start a ventricular rhythm, often so long that it becomes the template."""
    interval_s = (0.27, 0.55 if rng.random() < 0.8 else 0.9)
    return _sustain(rng, trace, trace, trace.targets == allow("V"), interval_s, rate_hz)


def sustain_atrial(rng: np.random.Generator, trace: Trace, rate_hz: float) -> Trace | None:
    """The same splice of conducted beats, so that only its shape makes a run ventricular."""
    source = strain(rng, trace, rate_hz) if rng.random() < 0.6 else trace
    source = replace(source, targets=np.full_like(trace.targets, allow("A")))
    return _sustain(rng, trace, source, (trace.targets | NORMAL) == NORMAL, (0.245, 0.48), rate_hz)


def pace(rng: np.random.Generator, trace: Trace, rate_hz: float) -> Trace | None:
    """Pace the ventricles for much of the time, from the focus of one of the patient's V beats."""
    room = np.diff(trace.beats, append=trace.length) > 1.3 * _QRST_S * rate_hz
    foci = trace.beats[(trace.targets == allow("V")) & room & (trace.beats > rate_hz)]
    if len(foci) == 0:
        return None
    cycle, centre = _paced_cycle(rng, trace, int(rng.choice(foci)), rate_hz)
    paced = Trace(cycle, np.array([centre]), np.array([allow("/")], dtype=np.uint16))
    cuts = trace.beats + round(_QRST_S * 0.9 * rate_hz)
    mean_paced, mean_own = rng.choice([4, 12, 30]), rng.choice([1.5, 5, 15])
    ectopic_share, before = rng.uniform(0.1, 0.8), round(_BEFORE_QRS_S * rate_hz)
    pieces = []
    for start in rng.integers(0, len(cuts) - 1, round(300 / (mean_paced + mean_own))):
        pieces += [_vary(rng, paced, 0.004) for _ in range(rng.geometric(1 / mean_paced))]
        stop = min(start + rng.geometric(1 / mean_own), len(cuts) - 1)
        if rng.random() < ectopic_share:  # a V beat comes before the pacemaker's turn
            pieces.append(paced.excerpt(0, centre + round(rng.uniform(0.35, 0.55) * rate_hz)))
            at = rng.choice(foci)
            pieces.append(trace.excerpt(at - before, at + round(_QRST_S * rate_hz)))
        else:
            pieces.append(trace.excerpt(cuts[start], cuts[stop]))
    return splice(pieces)


def prolong(trace: Trace, length: float, rate_hz: float) -> Trace:
    """A strip's whole cycles, over and over."""
    start, stop = trace.beats[[1, -2]] + round(_AFTER_QRS_S * rate_hz)
    return splice([trace.excerpt(start, stop)] * round(length / (stop - start)))


def _sustain(
    rng: np.random.Generator,
    trace: Trace,
    repeated: Trace,
    starters: Mask,
    interval_s: tuple[float, float],
    rate_hz: float,
) -> Trace | None:
    """After some of the `starters`, their copies from `repeated` follow."""
    if not starters[:-1].any():
        return None
    pieces, done = [], 0
    runs, most_s = ((3, 60), (1, 420))[rng.random() < 0.6]
    for beat in np.unique(rng.choice(np.flatnonzero(starters[:-1]), runs)).tolist():
        cut = trace.beats[beat] + round(_AFTER_QRS_S * rate_hz)
        interval = rng.uniform(*interval_s) * rate_hz
        repeats = round(rng.uniform(0.2, 1) * most_s * rate_hz / interval)
        pieces.append(trace.excerpt(done, cut))
        pieces += _run(rng, repeated, beat, repeats, interval, rate_hz)
        done = cut
    return splice([*pieces, trace.excerpt(done, trace.length)])


def _run(
    rng: np.random.Generator, trace: Trace, beat: int, repeats: int, longest: float, rate_hz: float
) -> list[Trace]:
    """Cycles from just after a beat's QRS to the same point of a copy of it."""
    at = trace.beats[beat]
    before, after = round(_BEFORE_QRS_S * rate_hz), round(_AFTER_QRS_S * rate_hz)
    interval = min(round(longest), trace.beats[beat + 1] - at - before)
    if interval <= before + after or at < before:
        return []
    cycle = splice(
        [trace.excerpt(at + after, at + interval - before), trace.excerpt(at - before, at + after)]
    )
    jitter = rng.choice([0.001, 0.01, 0.025])
    return [_vary(rng, cycle, jitter) for _ in range(repeats)]


def _paced_cycle(
    rng: np.random.Generator, trace: Trace, focus: int, rate_hz: float
) -> tuple[Floats, int]:
    lag_s = np.arange(-0.3, rng.uniform(0.42, 0.75), 1 / rate_hz)
    widening = rng.uniform(1.05, 1.4)
    samples = focus + lag_s / widening * rate_hz
    cycle = np.stack(
        [np.interp(samples, np.arange(trace.length), lead) for lead in trace.signals_mv]
    )
    spike_s = -rng.uniform(0.05, 0.085) * widening
    cycle -= cycle[:, [np.searchsorted(lag_s, spike_s)]]
    cycle *= (lag_s > spike_s) * np.clip((lag_s[-1] - lag_s) / 0.1, 0, 1)
    heights = np.ptp(cycle, axis=1, keepdims=True)
    since_s = lag_s - spike_s
    # What a recorder's filters leave of a spike: a blip, and the decay of the electrode's charge.
    blip = np.exp(-((since_s / 0.008) ** 2) / 2)
    decay = (since_s > 0) * np.exp(-np.abs(since_s) / rng.uniform(0.015, 0.06))
    sizes = rng.uniform(0.12, 0.6, heights.shape) * rng.choice([-1, 1], heights.shape)
    cycle += heights * sizes * (blip + rng.uniform(-0.6, 0.6) * decay)
    if rng.random() < 0.1:  # the pacemaker follows the atria
        p_wave = np.exp(-(((since_s + 0.13) / 0.022) ** 2) / 2)
        cycle += heights * rng.uniform(-0.08, 0.08, heights.shape) * p_wave
    return cycle.astype(np.float32), int(np.searchsorted(lag_s, 0))


def _vary(rng: np.random.Generator, piece: Trace, jitter: float = 0.025) -> Trace:
    """No two beats are quite the same length or size."""
    speed = np.exp(rng.normal(0, jitter))
    samples = np.arange(0, piece.length - 1e-3, speed)
    signals_mv = np.stack(
        [np.interp(samples, np.arange(piece.length), x) for x in piece.signals_mv]
    )
    signals_mv *= rng.normal(1, 0.04, (len(signals_mv), 1))
    return Trace(signals_mv.astype(np.float32), (piece.beats / speed).astype(int), piece.targets)
