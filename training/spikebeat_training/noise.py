"""Recorded noise from the MIT-BIH Noise Stress Test Database, and signal-to-noise ratios."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

from spikebeat.arrays import Doubles, Floats, kernel
from spikebeat.dsp.cleaning import CleaningParameters, clean_lead
from spikebeat.recording import Recording
from spikebeat_training.records import AnnotatedRecord, read_recording

NOISE_RECORDS = ("em", "ma", "bw")  # electrode motion, muscle, baseline wander
_QRS_REACH_S = 0.05
_TRIMMED_SHARE = 0.05


def read_noise(data_dir: Path, name: str, *, test: bool) -> Recording:
    """The second half of a noise record for tests, the first for training. Its RMS is 1."""
    recording = read_recording(data_dir, "nstdb", name)
    half = np.array_split(recording.signals_mv, 2, axis=1)[int(test)]
    second = round(recording.sampling_rate_hz)
    seconds = half[:, : half.shape[1] // second * second].reshape(len(half), -1, second)
    rms = stats.trim_mean(seconds.std(axis=2), _TRIMMED_SHARE, axis=1)
    return replace(recording, signals_mv=(half - half.mean(axis=1, keepdims=True)) / rms[:, None])


def qrs_heights_mv(signals_mv: Floats, rate_hz: float, beat_times_s: Doubles) -> Floats:
    """The usual peak-to-peak height of a QRS complex in each lead."""
    reach = round(_QRS_REACH_S * rate_hz)
    samples = np.rint(beat_times_s * rate_hz).astype(int)[:, None] + np.arange(-reach, reach + 1)
    heights = np.ptp(signals_mv.take(samples, axis=1, mode="clip"), axis=2)
    trimmed = int(_TRIMMED_SHARE * len(samples))
    kept = np.sort(heights, axis=1)[:, trimmed : len(samples) - trimmed]
    return np.asarray(kept.mean(axis=1), dtype=np.float32)


def noise_rms_mv(heights_mv: Floats, snr_db: float | Doubles) -> Floats:
    """As in WFDB's nst, the signal's power is that of a sine wave as high as the QRS."""
    return np.asarray(heights_mv / np.sqrt(8) / 10 ** (snr_db / 20), dtype=np.float32)


def add_noise(record: AnnotatedRecord, noise: Recording, snr_db: float) -> AnnotatedRecord:
    """Add noise to every lead from start to end, each lead from its own noise channel."""
    recording = record.recording
    rate_hz = recording.sampling_rate_hz
    heights_mv = qrs_heights_mv(recording.signals_mv, rate_hz, record.reference.times_s)
    # Played forwards, then backwards, the noise repeats without a jump.
    loop = np.hstack([noise.signals_mv, noise.signals_mv[:, ::-1]])
    samples = np.arange(recording.signals_mv.shape[1]) * noise.sampling_rate_hz / rate_hz
    channels = np.arange(len(heights_mv)) % len(loop)
    added = loop[channels].take(np.rint(samples).astype(int), axis=1, mode="wrap")
    noisy = recording.signals_mv + added * noise_rms_mv(heights_mv, snr_db)[:, None]
    return replace(record, recording=replace(recording, signals_mv=noisy))


def clean_recording(recording: Recording, parameters: CleaningParameters) -> Floats:
    sound = np.zeros(recording.signals_mv.shape[1], dtype=np.bool_)
    rate_hz = recording.sampling_rate_hz
    return np.stack([clean_lead(lead, sound, rate_hz, parameters) for lead in recording.signals_mv])


class NoiseBank:
    """Endless varied training noise, already cleaned, so that it adds to a cleaned signal."""

    def __init__(self, data_dir: Path | None, parameters: CleaningParameters) -> None:
        """Without `data_dir`, white noise stands in for the recorded kinds."""
        self._sources = [
            clean_recording(read_noise(data_dir, name, test=False), parameters)
            for name in NOISE_RECORDS
            if data_dir
        ]
        white = np.random.default_rng(0).standard_normal((2, 200_000), dtype=np.float32)
        recording = Recording(signals_mv=white, sampling_rate_hz=250, leads=("a", "b"))
        self._sources.append(clean_recording(recording, parameters))

    def draw(self, rng: np.random.Generator, leads: int, length: int) -> Floats:
        """Noise of one kind at an RMS of about 1, with a random speed, direction and lead mix."""
        source = self._sources[rng.choice(4, p=[0.55, 0.25, 0.07, 0.13]) % len(self._sources)]
        speed = np.exp(rng.uniform(-0.3, 0.3)) * rng.choice([1, 1, -1])
        noise = np.empty((leads, length), dtype=np.float32)
        together = rng.random() < 0.6  # one movement shakes every electrode
        positions = rng.uniform(0, source.shape[1]) + speed * np.arange(length)
        for lead in range(leads):
            if not together:
                positions = positions + rng.uniform(0, source.shape[1])
            angle = rng.uniform(0, 2 * np.pi)
            noise[lead] = np.array([np.cos(angle), np.sin(angle)]) @ interpolate(source, positions)
        return noise


def interpolate(signals: Floats, positions: Doubles) -> Floats:
    """Values at fractional positions. Beyond the end the signals start again."""
    values = np.empty((len(signals), positions.size), dtype=signals.dtype)
    _interpolate(np.ascontiguousarray(signals), np.ravel(positions).astype(np.float64), values)
    return values.reshape(len(signals), *positions.shape)


@kernel
def _interpolate(signals: Floats, positions: Doubles, values: Floats) -> None:
    length = signals.shape[1]
    for index in range(len(positions)):
        first = int(np.floor(positions[index]))
        share = positions[index] - first
        if not 0 <= first < length:
            first %= length
        second = first + 1 if first + 1 < length else 0
        for lead in range(len(signals)):
            before = signals[lead, first]
            values[lead, index] = before + share * (signals[lead, second] - before)


def saturate(rng: np.random.Generator, signals_mv: Floats, heights_mv: Floats) -> Floats:
    """An amplifier at the end of its range cuts the large beats square, on one side or both."""
    spreads = np.exp(rng.normal(0, rng.choice([0.1, 0.5]), (2, len(signals_mv))))
    below, above = (heights_mv * np.exp(rng.uniform(-2.1, -0.4)) * spreads)[..., None]
    return np.asarray(signals_mv.clip(-below, above), dtype=np.float32)
