"""Ten-second examples of two leads: recorded, built from recorded beats, or made up.

Only thirty training patients have these rhythms, so variety has to be added.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from spikebeat.arrays import Doubles, Floats, Indices, Mask
from spikebeat.clinical.ventricular import downsample, level
from spikebeat.dsp.cleaning import remove_baseline
from spikebeat_training.detector.artefacts import pulse
from spikebeat_training.noise import NoiseBank, interpolate
from spikebeat_training.rhythm.recipe import INPUTS
from spikebeat_training.rhythm.ventricular_sources import (
    BEAT_KINDS,
    BEATING,
    CLEAN_RATE_HZ,
    CLEANING,
    FIBRILLATING,
    OTHER,
    TACHYCARDIA,
    RhythmRecord,
    constant_targets,
)

SECONDS = 10
_LENGTH = SECONDS * CLEAN_RATE_HZ
_TIMES_S = np.arange(_LENGTH) / CLEAN_RATE_HZ
_NEGATIVE_SHARES = {
    "vfdb": 0.19,
    "cudb": 0.08,
    "cinc2015": 0.18,
    "mitdb": 0.17,
    "svdb": 0.1,
    "cinc2017": 0.08,
    "not_ecg": 0.02,
    "ptbxl": 0.18,
}
_PATIENT_POWER = 0.3
_Piece = tuple[Floats, Floats]  # signals of (2, sample), and targets of (2, second)


@dataclass(frozen=True)
class Examples:
    levelled: Floats  # (example, lead, sample)
    targets: Floats  # (example, 2, second)


class ExampleMaker:
    def __init__(
        self, sources: Sequence[RhythmRecord], noise: NoiseBank, seed: Sequence[int]
    ) -> None:
        self._rng, self._noise = np.random.default_rng(seed), noise
        self._ventricular = _pool(sources, lambda source: source.targets[0] > 0.5)
        self._organised = _pool(sources, _sustained_tachycardia)
        self._others = {
            database: _pool(
                [source for source in sources if source.database == database],
                lambda source: source.targets[0] == 0,
            )
            for database in _NEGATIVE_SHARES
        }
        self._with_beats = {
            symbols: [source for source in sources if len(source.beats.get(symbols, ())) >= 5]
            for symbols in BEAT_KINDS
        }

    def make(self, count: int) -> Examples:
        levelled, targets = zip(*(self._example() for _ in range(count)), strict=True)
        return Examples(np.stack(levelled), np.stack(targets))

    def _example(self) -> _Piece:
        rng = self._rng
        signals, targets = self._positive() if rng.random() < 0.35 else self._negative()
        if rng.random() < 0.25:
            other, other_targets = self._positive() if rng.random() < 0.4 else self._negative()
            first = rng.integers(1, SECONDS - 2)
            stop = rng.choice([SECONDS, int(rng.integers(first + 2, SECONDS + 1))])
            part = slice(first * CLEAN_RATE_HZ, stop * CLEAN_RATE_HZ)
            signals[:, part] = other[:, part] * self._log_uniform(0.2, 3)
            targets[:, first:stop] = other_targets[:, first:stop]
        if rng.random() < 0.4:
            loudest = 0.5 if np.nansum(targets[0]) else 3.0
            signals += self._noise.draw(rng, 2, _LENGTH) * self._log_uniform(0.05, loudest)
        if rng.random() < 0.2:
            # Beats in one lead outweigh an artefact like flutter in another.
            has_beats = (
                not np.nansum(targets[0]) and (signals[0] ** 4).mean() > 6 * signals[0].var() ** 2
            )
            fake = self._waves() if has_beats and rng.random() < 0.7 else self._mere_noise()
            signals[1] = fake[0][0]
        if rng.random() < 0.08:  # the amplifier cuts the peaks off
            signals = signals.clip(-rng.uniform(0.7, 2), rng.uniform(0.7, 2))
        if rng.random() < 0.06:
            first = rng.integers(SECONDS)
            stop = rng.integers(first + 1, SECONDS + 1)
            signals[:, first * CLEAN_RATE_HZ : stop * CLEAN_RATE_HZ] = 0
            targets[:, first:stop] = np.array(OTHER)[:, None]
        gains_mv = rng.choice([-1, 1], (2, 1)) * self._log_uniform(
            0.025 if np.nansum(targets[0]) else 0.01, 1.0
        )
        downsampled_mv = downsample((signals * gains_mv).astype(np.float32), CLEAN_RATE_HZ)
        return level(downsampled_mv, INPUTS.level_floor_mv), targets

    def _positive(self) -> _Piece:
        choice = self._rng.random()
        if choice < 0.7:
            return self._recorded(self._ventricular, 0.8, 1.3)
        if choice < 0.9:
            return self._train_of("V", self._rng.uniform(130, 215), TACHYCARDIA)
        return self._waves()

    def _negative(self) -> _Piece:
        rng = self._rng
        choice = rng.random()
        if choice < 0.03:
            signals = remove_baseline(np.stack([pulse(rng, _TIMES_S)] * 2), CLEANING)
            return self._mixed(signals), constant_targets(OTHER, SECONDS)
        if choice < 0.11:
            return self._mere_noise()
        if choice < 0.15:
            return self._train_of("NLR", rng.uniform(100, 190), BEATING)
        if choice < 0.22:
            return self._train_of("N", rng.uniform(160, 250), BEATING)
        if choice < 0.24:
            return self._p_waves()
        if choice < 0.31:  # down to the slow, broad complexes of a dying heart
            signals, targets = self._train_of("V", rng.uniform(60, 112), BEATING)
            speed = min(rng.uniform(0.4, 1.4), 1)
            return interpolate(signals, np.arange(_LENGTH, dtype=np.float64) * speed), targets
        if choice < 0.35:  # very wide complexes, slowed to an ordinary rate
            return self._recorded(self._organised, 0.45, 0.7)[0], constant_targets(BEATING, SECONDS)
        database = rng.choice(list(_NEGATIVE_SHARES), p=list(_NEGATIVE_SHARES.values()))
        signals, targets = self._recorded(self._others[database], 0.85, 1.4)
        if rng.random() < 0.12 and (signals**4).mean(axis=1).min() > 6:
            signals += self._waves()[0] * rng.uniform(0.2, 1.2)  # atrial flutter, or a tremor
        return signals, targets

    def _recorded(self, pool: "_Pool", slowest: float, fastest: float) -> _Piece:
        rng = self._rng
        source, seconds = pool.entries[np.searchsorted(pool.shares, rng.random())]
        duration_s = source.targets.shape[1]
        speed = min(self._log_uniform(slowest, fastest), duration_s / SECONDS)
        start_s = rng.choice(seconds) - rng.uniform(0, SECONDS * speed)
        start_s = min(max(start_s, 0), duration_s - SECONDS * speed)
        first = int(start_s * CLEAN_RATE_HZ)
        leads = rng.permutation(max(len(source.signals_mv), 2))[:2] % len(source.signals_mv)
        piece = source.signals_mv[leads, first : first + int(_LENGTH * speed) + 2]
        middles = (start_s + (np.arange(SECONDS) + 0.5) * speed).astype(int)
        signals = interpolate(piece, np.arange(_LENGTH) * speed)
        return self._mixed(signals), source.targets[:, middles]

    def _train_of(self, symbols: str, rate_bpm: float, kind: tuple[float, float]) -> _Piece:
        """One recorded beat, over and over. A faster heart has a shorter QT interval."""
        rng = self._rng
        source = self._with_beats[symbols][rng.integers(len(self._with_beats[symbols]))]
        lags = np.arange(-25, 90)
        squeeze = rng.uniform(1.0, 1.5)
        positions = np.where(lags < 15, lags, 15 + (lags - 15) * squeeze)
        beat = interpolate(source.signals_mv, rng.choice(source.beats[symbols]) + positions)
        beat = beat * np.minimum(1, np.minimum(lags + 25, 90 / squeeze + 5 - lags) / 12).clip(0)
        jitter = rng.choice([0.01, 0.04, 0.04 if kind == TACHYCARDIA else 0.2])
        intervals = 60 * CLEAN_RATE_HZ / rate_bpm * np.exp(rng.normal(0, jitter, 60))
        signals = np.zeros((2, _LENGTH + 3 * len(lags)), dtype=np.float32)
        for start in np.cumsum(intervals).astype(int):
            if start < _LENGTH + 2 * len(lags):
                signals[:, start : start + len(lags)] += beat * rng.normal(1, 0.06)
        signals = signals[:, 2 * len(lags) :][:, :_LENGTH]
        signals = self._mixed(signals - signals.mean(axis=1, keepdims=True))
        return signals, constant_targets(kind, SECONDS)

    def _waves(self) -> _Piece:
        """From the sine wave of flutter to waves that wander in rate and size."""
        rng = self._rng
        disorder = rng.choice([0, rng.uniform(0.2, 1), rng.uniform(0.5, 1)])
        rate_hz = rng.uniform(3.6, 8.5 if disorder else 6.5)
        rates_hz = rate_hz * np.exp(0.2 * disorder * self._wander(3))
        phases = 2 * np.pi * np.cumsum(rates_hz) / CLEAN_RATE_HZ
        leads = []
        for _ in range(2):
            own = (phases + rng.uniform(0, 7) + 0.5 * disorder * self._wander(2)).astype(np.float32)
            wave = np.sin(own) + rng.uniform(0, 0.35) * np.sin(2 * own + rng.uniform(0, 7))
            leads.append(wave * np.exp(0.45 * disorder * self._wander(2)))
        return self._mixed(np.array(leads)), constant_targets(FIBRILLATING, SECONDS)

    def _p_waves(self) -> _Piece:
        """Ventricular standstill."""
        rng = self._rng
        interval_s = rng.uniform(0.45, 1.2)
        lags_s = (_TIMES_S + rng.random()) % interval_s - interval_s / 2
        bumps = np.exp(-((lags_s / rng.uniform(0.02, 0.05)) ** 2))
        signals = bumps - bumps.mean() + rng.normal(0, rng.uniform(0.02, 0.2), (2, _LENGTH))
        return self._mixed(signals), constant_targets(OTHER, SECONDS)

    def _mere_noise(self) -> _Piece:
        signals = self._noise.draw(self._rng, 2, _LENGTH)
        if self._rng.random() < 0.1:  # sway, or chest compressions
            signals = 0.3 * signals + np.sin(2 * np.pi * self._rng.uniform(0.5, 1.8) * _TIMES_S)
        return self._mixed(signals), constant_targets(OTHER, SECONDS)

    def _mixed(self, signals: Floats | Doubles) -> Floats:
        """Another view of the same heart, at an RMS of 1."""
        if self._rng.random() < 0.5:
            signals = (np.eye(2) + self._rng.normal(0, 0.35, (2, 2))) @ signals
        return np.asarray(signals / (signals.std(axis=1, keepdims=True) + 1e-4), dtype=np.float32)

    def _wander(self, rate_hz: float) -> Doubles:
        knots = self._rng.normal(size=int(SECONDS * rate_hz) + 2)
        return np.asarray(np.interp(_TIMES_S * rate_hz, np.arange(len(knots)), knots))

    def _log_uniform(self, low: float, high: float) -> float:
        return float(np.exp(self._rng.uniform(np.log(low), np.log(high))))


def _sustained_tachycardia(source: RhythmRecord) -> Mask:
    organised = (source.targets[0] > 0.5) & (source.targets[1] == 0)
    return np.asarray(ndimage.binary_erosion(organised, iterations=2))


@dataclass(frozen=True)
class _Pool:
    entries: list[tuple[RhythmRecord, Indices]]  # with the seconds to draw from
    shares: Doubles  # cumulative


def _pool(sources: Sequence[RhythmRecord], wanted: Callable[[RhythmRecord], Mask]) -> _Pool:
    """A patient's share grows slowly with their seconds, so that none dominates."""
    entries = [(source, np.flatnonzero(wanted(source))) for source in sources]
    entries = [(source, seconds) for source, seconds in entries if len(seconds)]
    weights = np.cumsum([len(seconds) ** _PATIENT_POWER for _, seconds in entries])
    return _Pool(entries, weights / weights[-1])
