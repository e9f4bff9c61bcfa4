"""Random, augmented windows of ECG with the detector's targets."""

from typing import NamedTuple

import numpy as np

from spikebeat.arrays import Doubles, Floats, Mask
from spikebeat.dsp.cleaning import CleaningParameters, remove_baseline, resample
from spikebeat.dsp.detection import DetectionParameters, level
from spikebeat_training.detector.artefacts import (
    bumps,
    pacing_spikes,
    pulse,
    square_pulses,
    tall_waves,
)
from spikebeat_training.detector.sources import ATRIAL, TARGET_HZ, MarkedSignal, Target
from spikebeat_training.noise import NoiseBank, interpolate, noise_rms_mv, saturate

_WINDOW_S = 8.0
_QRS_TARGET_S = 0.08  # frames this near to a beat are taught as QRS
_READABLE_SNR_DB = 2.0
_UNREADABLE_SNR_DB = -4.0  # between the two, either verdict is right
_QUIET_MV = (0.02, 0.05)  # RMS: below the first it is a pause, and above the second noise
_SHARES = {
    "holter": 0.34,
    "ludb": 0.04,
    "cudb": 0.03,
    "strip": 0.125,
    "AFIB": 0.075,
    "AFLT": 0.03,
    "PACE": 0.012,
    "STACH": 0.025,
    "played": 0.19,
    "handheld": 0.07,
    "noisy": 0.035,
    "vfdb": 0.025,
    "cinc2015": 0.02,
    "not_ecg": 0.03,
}
_SIMULATED_SHARE = 0.025
_PULSE_SHARE = 0.03
_MIN_CALIBRATION_S = 2.5  # a train of pulses this long is unreadable, and no pause


class Window(NamedTuple):
    signals: Floats
    targets: Floats  # (target, frame). NaN teaches nothing.


class _Excerpt(NamedTuple):
    signals_mv: Floats
    heights_mv: Floats
    beats_s: Doubles
    targets: Floats


class WindowSampler:
    def __init__(
        self,
        sources: dict[str, list[MarkedSignal]],
        noise: NoiseBank,
        cleaning: CleaningParameters,
        detection: DetectionParameters,
    ) -> None:
        self._sources = [source for group in sources.values() for source in group]
        shares = [_SHARES[name] / len(group) for name, group in sources.items() for _ in group]
        self._cumulative_share = np.cumsum(shares) / np.sum(shares)
        self._noise, self._cleaning, self._detection = noise, cleaning, detection
        self._times_s = np.arange(round(_WINDOW_S * cleaning.rate_hz)) / cleaning.rate_hz
        self._frame = detection.frame_samples
        self._frames_s = self._times_s[:: self._frame]

    def batch(self, rng: np.random.Generator, size: int) -> Window:
        leads = int(rng.choice([1, 2, 3, 8], p=[0.35, 0.57, 0.04, 0.04]))
        size = min(size, 4 * size // leads)
        windows = [self._window(rng, leads) for _ in range(size)]
        signals_mv, targets = (np.stack(part) for part in zip(*windows, strict=True))
        levelled = level(
            signals_mv.reshape(size * leads, -1), self._cleaning.rate_hz, self._detection
        )
        return Window(levelled.reshape(signals_mv.shape), targets)

    def _window(self, rng: np.random.Generator, leads: int) -> Window:
        choice = rng.random()
        if choice < _PULSE_SHARE:
            excerpt = self._pulse(rng, leads)
        elif choice < _PULSE_SHARE + _SIMULATED_SHARE:
            excerpt = self._simulated(rng, leads)
        else:
            source = self._sources[np.searchsorted(self._cumulative_share[:-1], rng.random())]
            excerpt = self._excerpt(rng, source, leads)
        signals_mv, heights_mv, beats_s, targets = excerpt
        if np.isnan(targets[Target.QRS]).all():
            # A signal that is no ECG may come in any unit.
            low, high = (-1, 4) if targets[Target.NO_ECG].all() else (-0.7, 1)
            signals_mv *= np.exp(rng.uniform(low, high, (leads, 1)))
            return Window(signals_mv, targets)
        if rng.random() < 0.12:
            beats_s = self._cut_pause(rng, excerpt)
        for chance, artefact in ((0.12, tall_waves), (0.1, pacing_spikes), (0.05, square_pulses)):
            if rng.random() < chance:
                signals_mv += self._cleaned(rng, artefact(rng, self._times_s, beats_s), heights_mv)
                if artefact is tall_waves:
                    targets[ATRIAL] = np.nan
        if rng.random() < 0.035:
            beats_s = self._calibrate(rng, signals_mv, heights_mv, beats_s, targets[Target.NOISE])
            targets[ATRIAL] = np.nan
        if rng.random() < 0.07:
            beats_s = self._lose(rng, signals_mv, beats_s, targets)
        elif rng.random() < 0.55:
            self._add_noise(rng, signals_mv, heights_mv, targets[Target.NOISE])
        if rng.random() < 0.08:
            signals_mv = self._filtered(saturate(rng, signals_mv, heights_mv))
        is_clear = (targets[Target.NOISE] == 0).all()
        if leads > 1 and rng.random() < 0.02:  # a monitor's other channel
            signals_mv[-1] = self._pulse(rng, 1).signals_mv[0]
        elif leads > 1 and is_clear and rng.random() < 0.14:
            self._loosen_last_lead(rng, signals_mv, heights_mv)
            targets[ATRIAL] = np.nan
        self._disturb_gain(rng, signals_mv)
        distance_s = np.abs(self._frames_s[:, None] - beats_s).min(axis=1, initial=np.inf)
        frame_hz = self._cleaning.rate_hz / self._frame
        targets[Target.QRS] += np.clip((_QRS_TARGET_S - distance_s) * frame_hz, 0, 1)
        return Window(signals_mv, targets)

    def _of_beats_alone(self) -> Floats:
        targets = np.zeros((len(Target), len(self._frames_s)), dtype=np.float32)
        targets[ATRIAL] = np.nan
        return targets

    def _pulse(self, rng: np.random.Generator, leads: int) -> _Excerpt:
        heights_mv, targets = np.ones(leads, np.float32), self._of_beats_alone() * np.nan
        targets[Target.NO_ECG] = 1
        signals_mv = self._cleaned(rng, pulse(rng, self._times_s), heights_mv)
        signals_mv += self._noise.draw(rng, *signals_mv.shape) * np.exp(rng.uniform(-7, -3.5))
        return _Excerpt(signals_mv, heights_mv, np.empty(0), targets)

    def _lose(
        self, rng: np.random.Generator, signals_mv: Floats, beats_s: Doubles, targets: Floats
    ) -> Doubles:
        """Put noise in place of the ECG, from the quiet of asystole to that of a loose lead."""
        lost = self._stretch(rng)
        drawn_mv = self._noise.draw(rng, *signals_mv.shape) * np.exp(rng.uniform(-5.5, 1))
        signals_mv[:, lost] = drawn_mv[:, lost]
        frames, quiet = lost[:: self._frame], drawn_mv.std() < _QUIET_MV[0]
        targets[:, frames] = np.nan
        for absent in (Target.QRS, Target.P_WAVE, Target.NO_ECG):
            targets[absent, frames] = 0
        if quiet or drawn_mv.std() > _QUIET_MV[1]:
            targets[Target.NOISE, frames] = not quiet
        return beats_s[np.interp(beats_s, self._times_s, lost) < 0.5]

    def _cleaned(self, rng: np.random.Generator, wave: Floats, heights_mv: Floats) -> Floats:
        """An artefact as it comes out of the filters, in each lead."""
        gains = rng.uniform(0.5, 1, len(heights_mv)) * rng.choice([-1, 1], len(heights_mv))
        return np.asarray((gains * heights_mv)[:, None] * self._filtered(wave[None]), np.float32)

    def _filtered(self, signals_mv: Floats) -> Floats:
        leads = [resample(lead, self._cleaning.rate_hz, self._cleaning) for lead in signals_mv]
        return remove_baseline(np.stack(leads), self._cleaning)

    def _calibrate(
        self,
        rng: np.random.Generator,
        signals_mv: Floats,
        heights_mv: Floats,
        beats_s: Doubles,
        noise_target: Floats,
    ) -> Doubles:
        """Put calibration pulses in place of the start or the end of the ECG."""
        length_s, width_s = rng.uniform(0.5, 11), rng.choice([0.08, 0.1, 0.1, 0.16, 0.2, 0.2, 0.5])
        from_edge_s = self._times_s[:: rng.choice([1, -1])]
        replaced = from_edge_s < length_s
        period_s = max(rng.choice([0, 0.5, 1, 1, 10]), 2 * width_s)
        is_train = period_s <= 1 and length_s > _MIN_CALIBRATION_S
        noise_target[replaced[:: self._frame]] = 1 if is_train else np.nan
        pulses = replaced & ((from_edge_s - rng.uniform(0, 0.5)) % period_s < width_s)
        signals_mv *= np.clip((from_edge_s - length_s) / 0.05, 0, 1)
        wave = (pulses * np.exp(rng.uniform(-0.7, 1))).astype(np.float32)
        signals_mv += self._cleaned(rng, wave, heights_mv)
        return beats_s[np.interp(beats_s, self._times_s, replaced) < 0.5]

    def _simulated(self, rng: np.random.Generator, leads: int) -> _Excerpt:
        """Idealised beats, as patient simulators and test signals have them."""
        interval_s = np.exp(rng.uniform(np.log(0.3), np.log(2.0)))
        beats_s = np.cumsum(interval_s * rng.normal(1, 0.05, 30)) - rng.uniform(1, 2) * interval_s
        beats_s = beats_s[beats_s < _WINDOW_S + 0.3]
        width_s, scale = rng.uniform(0.007, 0.022), min(np.sqrt(interval_s), 1.2)
        waves = [
            bumps(self._times_s, beats_s + lag_s, wave_s)
            for lag_s, wave_s in (
                (-0.18 * scale, 0.022),
                (-2.5 * width_s, width_s),
                (0, width_s),
                (2.5 * width_s, width_s),
                (rng.uniform(0.22, 0.32) * scale, rng.uniform(0.035, 0.06) * scale),
            )
        ]
        heights = rng.uniform(
            [-0.05, -0.3, 0.7, -0.6, -0.2], [0.25, 0.1, 1.3, 0.1, 0.6], (leads, 5)
        )
        signals_mv = self._filtered((heights @ waves).astype(np.float32))
        return _Excerpt(signals_mv, np.ptp(signals_mv, axis=1), beats_s, self._of_beats_alone())

    def _excerpt(self, rng: np.random.Generator, source: MarkedSignal, leads: int) -> _Excerpt:
        rate_hz = self._cleaning.rate_hz
        duration_s = source.signals_mv.shape[1] / rate_hz
        speed = np.exp(rng.normal(0, 0.14) if rng.random() < 0.88 else rng.uniform(-0.38, 0.52))
        speed = min(speed, duration_s / _WINDOW_S)
        latest_s = max(duration_s - speed * _WINDOW_S, 0)
        start_s = rng.uniform(0, latest_s)
        if len(source.ventricular_s) and rng.random() < 0.3:  # the beats most often missed
            start_s = np.clip(rng.choice(source.ventricular_s) - rng.uniform(1, 6), 0, latest_s)
        source_s = start_s + speed * self._times_s
        first = max(np.searchsorted(source.beats_s, start_s) - 1, 0)
        near_s = source.beats_s[first : first + 46]
        beats_s = (near_s - start_s) / speed
        if hurried := rng.random() < 0.1 and len(near_s) == 46:
            source_s, beats_s = self._hurry(rng, near_s[1:])
        steps = np.rint(source_s[:: self._frame] * TARGET_HZ).astype(int)
        targets = source.targets.take(steps, axis=1, mode="clip").astype(np.float32)
        if hurried:
            targets[ATRIAL] = np.nan
        mix = np.eye(len(source.signals_mv), dtype=np.float32)
        mix = np.resize(rng.permutation(mix), (leads, len(mix)))
        if rng.random() < 0.3 or leads > mix.shape[1]:
            mix += rng.normal(0, 0.7 / np.sqrt(mix.shape[1]), mix.shape)
        offset = int(source_s[0] * rate_hz)
        mixed_mv = mix @ source.signals_mv[:, offset : int(source_s[-1] * rate_hz) + 2]
        return _Excerpt(
            interpolate(mixed_mv, source_s * rate_hz - offset),
            np.sqrt(mix**2 @ source.heights_mv**2),
            beats_s[(beats_s > -0.4) & (beats_s < _WINDOW_S + 0.3)],
            targets,
        )

    def _hurry(self, rng: np.random.Generator, source_beats_s: Doubles) -> tuple[Doubles, Doubles]:
        """A tachycardia of up to 260 a minute: the time between QRS complexes shrinks."""
        intervals_s = rng.uniform(0.23, 0.45) * np.exp(rng.normal(0, rng.uniform(0, 0.15), 45))
        beats_s = np.cumsum(np.maximum(intervals_s, 0.22)) - 0.7
        edges_s = np.array([-0.07, 0.07])
        knots_s = [(times_s[:, None] + edges_s).ravel() for times_s in (beats_s, source_beats_s)]
        return np.interp(self._times_s, knots_s[0], knots_s[1]), beats_s

    def _cut_pause(self, rng: np.random.Generator, excerpt: _Excerpt) -> Doubles:
        """Drop some beats, and leave their P waves standing, as in heart block, or not."""
        signals_mv, heights_mv, beats_s, targets = excerpt
        if len(beats_s) < 3 or np.diff(beats_s).min() < 0.6:
            return beats_s
        first = rng.integers(len(beats_s)) * (rng.random() < 0.8)
        dropped = np.arange(len(beats_s))[first :: rng.choice([1, 1, 2])][: rng.integers(1, 14)]
        lead_in_s = rng.choice([0.09, 0.09, 0.3])
        next_s = np.r_[beats_s[1:], _WINDOW_S + 1]
        for beat in dropped:
            span_s = [beats_s[beat] - lead_in_s, next_s[beat] - max(lead_in_s, 0.26)]
            start, stop = np.searchsorted(self._times_s, span_s)
            ends = signals_mv.take([start, stop], axis=1, mode="clip")
            signals_mv[:, start:stop] = np.linspace(ends[:, 0], ends[:, 1], stop - start).T
            targets[Target.P_WAVE, start // self._frame + 1 : stop // self._frame] = 0
        targets[Target.FIBRILLATION : Target.NO_ECG] = np.nan
        signals_mv[:] = remove_baseline(signals_mv, self._cleaning)
        rest = self._noise.draw(rng, *signals_mv.shape)
        signals_mv += rest * heights_mv[:, None] * rng.uniform(0.002, 0.02)
        return np.delete(beats_s, dropped)

    def _add_noise(
        self, rng: np.random.Generator, signals_mv: Floats, heights_mv: Floats, target: Floats
    ) -> None:
        snr_db = rng.uniform(-2, 22) if rng.random() < 0.9 else rng.uniform(-20, -8)
        snrs_db = snr_db + rng.normal(0, 2, len(signals_mv))
        if len(signals_mv) > 1 and rng.random() < 0.35:
            snrs_db[0], snrs_db[1:] = rng.uniform(-15, 6), rng.uniform(10, 30)
        noisy = self._stretch(rng)
        noise_mv = self._noise.draw(rng, *signals_mv.shape)
        noise_mv *= noise_rms_mv(heights_mv, snrs_db)[:, None]
        signals_mv += noise_mv * np.convolve(noisy, np.full(15, 1 / 15), "same")
        # Cleaning removes most of some kinds of noise, so judge by what is left of it.
        left_mv = noise_mv[:, noisy].std(axis=1) + 1e-6
        best_db = 20 * np.log10((heights_mv / np.sqrt(8) / left_mv).max() + 1e-9)
        if best_db < _READABLE_SNR_DB:
            target[noisy[:: self._frame]] = 1 if best_db < _UNREADABLE_SNR_DB else np.nan

    def _loosen_last_lead(
        self, rng: np.random.Generator, signals_mv: Floats, heights_mv: Floats
    ) -> None:
        """It looks like a clean pause, or like flutter, while the other leads beat on."""
        wave = self._noise.draw(rng, 1, len(self._times_s))[0] * np.exp(rng.uniform(-6, -2.5))
        for start_s in rng.uniform(-1, _WINDOW_S, rng.choice([0, 1, 2, 5])):
            since_s = self._times_s - start_s
            wave += rng.normal(0, 3) * (since_s > 0) * (since_s < np.exp(rng.uniform(-3, 0.5)))
        if rng.random() < 0.15:
            wave += rng.uniform(0.3, 1.5) * np.sin(2 * np.pi * rng.uniform(2, 7) * self._times_s)
        loose = self._stretch(rng)
        signals_mv[-1, loose] = self._cleaned(rng, wave, heights_mv)[-1, loose]

    def _disturb_gain(self, rng: np.random.Generator, signals_mv: Floats) -> None:
        signals_mv *= np.exp(rng.normal(-0.1, 0.6, (len(signals_mv), 1)))
        if rng.random() < 0.07:  # low voltage
            signals_mv *= rng.uniform(0.15, 0.4)
        if rng.random() < 0.1:
            start, stop = np.sort(rng.integers(signals_mv.shape[1], size=2))
            signals_mv[:, start : stop if rng.random() < 0.5 else None] *= np.exp(
                rng.uniform(-1.8, 1.8)
            )
        if len(signals_mv) > 1 and rng.random() < 0.08:
            signals_mv[-1, self._stretch(rng)] = 0  # a dead lead

    def _stretch(self, rng: np.random.Generator) -> Mask:
        """All of the window, or a part of two seconds or more."""
        if rng.random() < 0.6:
            return np.ones(len(self._times_s), dtype=np.bool_)
        start_s = rng.uniform(0, _WINDOW_S - 2)
        return (self._times_s >= start_s) & (self._times_s < start_s + rng.uniform(2, 6))
