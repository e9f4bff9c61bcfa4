"""Find QRS complexes, atrial waves and what cannot be read, with a small convolutional network."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from spikebeat.arrays import Doubles, Floats, Indices, Parameters, inner_kernel, kernel
from spikebeat.dsp.runs import (
    NO_RUNS,
    centroids,
    drop_short_runs,
    find_peaks,
    find_runs,
    join_runs,
    moving_mean,
    roll,
    runs_holding,
)

# Levelled leads (lead, sample) -> QRS probability (frame), noise probability (frame) and
# the weight that each lead was given (lead, frame). A newer one adds the probabilities of
# a P wave, of fibrillation, of flutter, and that the signal is no ECG (4, frame).
DetectorNetwork = Callable[[Floats], Sequence[Floats]]

_QRS_SMOOTHING = np.array([0.25, 0.5, 0.25])
_NO_ECG_SMOOTHING_S = 8.0  # for a second or two, ventricular flutter looks like a pulse
_NO_ECG_LEVELS = (0.4, 0.85)  # a span lasts while above the first, and must reach the second
_MIN_CONTEXT_S = 3.0  # with less signal than this the network is never sure of noise,
_SHORT_NOISE = 0.2  # so this mean probability is enough
_NOISE_EDGE = 0.4  # smoothing lowers the ends of a noisy span, which lasts while above this
_CHUNK_FRAMES = 8192  # over all leads: keeps the activations near the processor's cache


class DetectionParameters(Parameters):
    frame_samples: int = 6
    context_frames: int = 64  # covers the network's reach, so chunk borders change nothing
    level_block_s: float = 0.5
    level_peak_blocks: int = 5  # holds a beat at any rate above 24 a minute
    level_median_blocks: int = 21
    level_dip_blocks: int = 61  # a dip shorter than this may be P waves alone, so it is
    level_dip_fill: float = 0.7  # mostly filled in, or they would be raised to the size of a QRS
    level_floor_mv: float = 0.1  # the noise of a pause is not raised to the size of a beat
    level_limit: float = 6.0
    qrs_threshold: float = 0.4
    refractory_s: float = 0.2  # ventricles cannot fire again sooner
    noise_threshold: float = 0.6
    noise_smoothing_s: float = 2.0
    min_noise_s: float = 2.0


@dataclass(frozen=True)
class Detection:
    positions: Doubles  # in samples, to within a frame
    lead_weights: Floats  # (beat, lead): how far each lead was trusted
    noisy_runs: Indices  # in samples
    no_ecg_runs: Indices
    atria: Floats | None  # (3, frame): the probabilities of a P wave, fibrillation and flutter


def detect(
    signals_mv: Floats,
    rate_hz: float,
    network: DetectorNetwork,
    parameters: DetectionParameters,
    past_mv: Floats | None = None,
) -> Detection:
    joined_mv = signals_mv if past_mv is None else np.concatenate([past_mv, signals_mv], axis=1)
    levelled = level(joined_mv, rate_hz, parameters)[:, -signals_mv.shape[1] :]
    qrs, noise, lead_weights, *more = _run_in_chunks(network, levelled, parameters)
    frame_rate_hz = rate_hz / parameters.frame_samples
    if more and len(noise) < _MIN_CONTEXT_S * frame_rate_hz and noise.mean() > _SHORT_NOISE:
        noise[:] = 1
    peaks = find_peaks(
        np.convolve(np.concatenate([[0], qrs, [0]]), _QRS_SMOOTHING),
        height=parameters.qrs_threshold,
        prominence=parameters.qrs_threshold / 2,
        distance=round(parameters.refractory_s * frame_rate_hz),
    )
    frames, frame = peaks - 2, parameters.frame_samples
    edge = _NOISE_EDGE if more else parameters.noise_threshold
    return Detection(
        positions=np.minimum(centroids(qrs, frames) * frame, signals_mv.shape[1] - 1),
        lead_weights=lead_weights.take(frames, axis=1, mode="clip").T.copy(),
        noisy_runs=_noisy_runs(noise, frame_rate_hz, parameters, edge) * frame,
        no_ecg_runs=_no_ecg_runs(more[0][3], frame_rate_hz) * frame if more else NO_RUNS,
        atria=more[0][:3] if more else None,
    )


def level(signals_mv: Floats, rate_hz: float, parameters: DetectionParameters) -> Floats:
    """Scale each lead so that its beats are about 1 high. A median follows a gain step at once."""
    block = round(parameters.level_block_s * rate_hz)
    levelled = np.abs(signals_mv)
    heights = np.maximum.reduceat(levelled, np.arange(0, signals_mv.shape[1], block), axis=1)
    gains = _find_gains(
        heights.astype(np.float64),
        parameters.level_peak_blocks // 2,
        parameters.level_median_blocks // 2,
        parameters.level_dip_blocks // 2,
        parameters.level_dip_fill,
        parameters.level_floor_mv,
    )
    _apply_gains(signals_mv, gains, block, parameters.level_limit, levelled)
    return levelled


@kernel
def _find_gains(
    heights: Doubles, peak_reach: int, median_reach: int, dip_reach: int, fill: float, floor: float
) -> Floats:
    gains = np.empty(heights.shape, dtype=np.float32)
    for lead in range(len(heights)):
        peaks = _spread(heights[lead], peak_reach, 1.0)[peak_reach:]
        usual = roll(peaks[: len(heights[lead])], median_reach, 50)
        filled = _spread(_spread(usual, dip_reach, 1.0), dip_reach, -1.0)[2 * dip_reach :]
        for block in range(len(usual)):
            gains[lead, block] = 1 / (max(usual[block], fill * filled[block]) + floor)
    return gains


@inner_kernel
def _spread(values: Doubles, reach: int, sign: float) -> Doubles:
    """The highest within `reach`, or with a negative sign the lowest, for `reach` more each way."""
    result = np.empty(len(values) + 2 * reach)
    for index in range(len(result)):
        result[index] = values[min(index, len(values) - 1)]
    for lag in range(1, 2 * reach + 1):
        later = result[lag:]
        for index in range(len(values)):
            own, other = later[index], values[index]
            later[index] = other if sign * other > sign * own else own
    return result


@kernel
def _apply_gains(signals: Floats, gains: Floats, block: int, limit: float, result: Floats) -> None:
    last, high = gains.shape[1] - 1, np.float32(limit)
    for lead in range(len(signals)):
        for index in range(last + 1):
            gain = gains[lead, index]
            slope = (gains[lead, min(index + 1, last)] - gain) / np.float32(block)
            source = signals[lead, index * block : (index + 1) * block]
            target = result[lead, index * block : (index + 1) * block]
            for sample in range(len(source)):
                scaled = source[sample] * (gain + slope * np.float32(sample))
                target[sample] = min(max(scaled, -high), high)


def _run_in_chunks(
    network: DetectorNetwork, levelled: Floats, parameters: DetectionParameters
) -> list[Floats]:
    frame, context = parameters.frame_samples, parameters.context_frames
    size, pieces = _CHUNK_FRAMES // len(levelled) // 16 * 16, []  # the network pools frames
    for start in range(0, -(-levelled.shape[1] // frame), size):
        first = max(start - context, 0)
        outputs = network(levelled[:, first * frame : (start + size + context) * frame])
        pieces.append([output[..., start - first :][..., :size] for output in outputs])
    return [np.concatenate(part, axis=-1) for part in zip(*pieces, strict=True)]


def _no_ecg_runs(no_ecg: Floats, frame_rate_hz: float) -> Indices:
    likely, sure = _NO_ECG_LEVELS
    if not np.count_nonzero(no_ecg >= sure):
        return NO_RUNS
    smooth = moving_mean(no_ecg, round(_NO_ECG_SMOOTHING_S * frame_rate_hz))
    return runs_holding(find_runs(smooth > likely), np.flatnonzero(smooth >= sure))


def _noisy_runs(
    noise: Floats, frame_rate_hz: float, parameters: DetectionParameters, edge: float
) -> Indices:
    if not np.count_nonzero(noise > parameters.noise_threshold):
        return NO_RUNS
    smooth = moving_mean(noise, round(parameters.noise_smoothing_s * frame_rate_hz))
    shortest = parameters.min_noise_s * frame_rate_hz
    cores = drop_short_runs(find_runs(smooth > parameters.noise_threshold), shortest)
    runs = find_runs(smooth > min(edge, parameters.noise_threshold))
    return join_runs(runs_holding(runs, cores[:, 0]), shortest)
