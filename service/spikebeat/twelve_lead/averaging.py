"""From a 12-lead recording to the one cycle that the autoencoder takes."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
import scipy
from pydantic import Field

from spikebeat.arrays import Doubles, Floats, Indices, Mask, Parameters
from spikebeat.dsp.beats import CleanSignal, FindingParameters, clean, find_beats
from spikebeat.dsp.runs import bridged
from spikebeat.errors import InputError
from spikebeat.models.network import Network
from spikebeat.morphology.excerpts import Excerpt
from spikebeat.morphology.median_beat import BeatWindow, median_beat
from spikebeat.recording import (
    INDEPENDENT_LEADS,
    MIN_DURATION_S,
    ReadableRecording,
    Recording,
    check_duration,
)
from spikebeat.result.base import Frozen
from spikebeat.twelve_lead.leads import find_leads, with_derived_leads

_MAX_DENOMINATOR = 200  # of the resampling ratio, which is then within 0.3% of the true one
_PADDING_S = 3.0  # lets the high-pass settle


class FilterParameters(Parameters):
    rate_hz: float = 500.0
    band_hz: tuple[float, float] = (0.5, 150.0)
    order: int = 5
    notch_hz: float = 50.0
    notch_quality: float = 50.0


class AveragingParameters(Parameters):
    finding: FindingParameters = FindingParameters()
    filters: FilterParameters = FilterParameters()
    samples: int = 500
    qrs_sample: int = 200  # 0.4 s hold the P wave, and the 0.6 s after it the T wave
    excerpt_s: float = 60.0  # over a longer time the heart rate changes, and blurs the T wave
    # Only format version 1 has these two. It takes the mean of the beats, and not their median.
    qrs_reach_s: float | None = None  # half of a wide QRS complex
    min_likeness: float | None = None  # the correlation of two QRS complexes of one origin


class CycleSource(Frozen):
    """The part of the recording that was averaged."""

    start_s: float
    end_s: float
    beats_found: int
    beats_averaged: int = Field(description="Those of the dominant shape, whole in every lead.")


def average_cycle(
    recording: ReadableRecording, detector: Network, parameters: AveragingParameters
) -> tuple[Floats, CycleSource]:
    """The dominant beat in each of LEADS, from the first excerpt that has a readable one."""
    rows = find_leads(recording.leads)
    rate_hz = recording.sampling_rate_hz
    check_duration(recording)
    shortest = min(int(MIN_DURATION_S * rate_hz), recording.sample_count)
    length = round(parameters.excerpt_s * rate_hz)
    faulty = np.zeros(len(INDEPENDENT_LEADS), dtype=np.bool_)
    for start in range(0, recording.sample_count - shortest + 1, length):
        excerpt_mv = recording.excerpt_mv(start, start + length)
        excerpt_mv = excerpt_mv[[rows[lead] for lead in INDEPENDENT_LEADS]]
        signal = clean(excerpt_mv, rate_hz, parameters.finding)
        found = find_beats(signal, detector, parameters.finding)
        times_s = found.centres / signal.rate_hz
        whole = _are_whole(signal, times_s, parameters)
        if whole.any():
            filtered = _filter(excerpt_mv, rate_hz, parameters.filters)
            cycle_mv, count = _dominant_cycle(
                filtered, times_s[whole], found.intervals_s[whole], parameters
            )
            cycle_mv -= np.median(cycle_mv, axis=1, keepdims=True)  # about the isoelectric line
            return with_derived_leads(cycle_mv), CycleSource(
                start_s=round(start / rate_hz, 3),
                end_s=round((start + excerpt_mv.shape[1]) / rate_hz, 3),
                beats_found=len(times_s),
                beats_averaged=count,
            )
        faulty |= signal.faults.any(axis=1)
    raise _nothing_to_average(faulty)


def _lags(parameters: AveragingParameters) -> Indices:
    return np.arange(parameters.samples) - parameters.qrs_sample


def _are_whole(signal: CleanSignal, times_s: Doubles, parameters: AveragingParameters) -> Mask:
    """Whether each beat's cycle lies inside the signal, with no fault in any lead."""
    lags_s = _lags(parameters) / parameters.filters.rate_hz
    samples = np.rint((times_s[:, None] + lags_s) * signal.rate_hz).astype(np.int64)
    sound = np.r_[False, ~signal.faults.any(axis=0), False]
    return np.asarray(sound.take(samples + 1, mode="clip").all(axis=1))


def _dominant_cycle(
    filtered: Recording, times_s: Doubles, intervals_s: Doubles, parameters: AveragingParameters
) -> tuple[Floats, int]:
    """And the number of its beats."""
    rate_hz, before = parameters.filters.rate_hz, parameters.qrs_sample
    if parameters.qrs_reach_s is None or parameters.min_likeness is None:
        window = BeatWindow(
            rate_hz=rate_hz,
            low_pass_hz=rate_hz / 2,
            samples_before=before,
            samples_after=parameters.samples - before,
        )
        beat = median_beat(Excerpt.read(filtered, 0, filtered.duration_s), times_s, window)
        if beat is None:
            raise _nothing_to_average(np.zeros(0, dtype=np.bool_))
        return beat.signals_mv, beat.beat_count
    samples = np.rint(times_s * filtered.sampling_rate_hz).astype(np.int64)[:, None]
    beats_mv = filtered.signals_mv.take(samples + _lags(parameters), 1, mode="clip").swapaxes(0, 1)
    near = np.abs(_lags(parameters)) <= parameters.qrs_reach_s * rate_hz
    shapes = beats_mv[:, :, near].astype(np.float64)
    shapes = (shapes - shapes.mean(axis=2, keepdims=True)).reshape(len(shapes), -1)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    alike = shapes @ shapes.T >= parameters.min_likeness
    dominant = alike[np.argmax(alike @ np.nan_to_num(intervals_s))]
    return beats_mv[dominant].mean(axis=0), int(dominant.sum())


def _filter(signals_mv: Floats, rate_hz: float, parameters: FilterParameters) -> Recording:
    """The paper's band and rate, with no delay. Each lead must hold a sample that is known."""
    ratio = Fraction(parameters.rate_hz / rate_hz).limit_denominator(_MAX_DENOMINATOR)
    bridged_mv = np.array([bridged(lead_mv) for lead_mv in signals_mv])
    bridged_mv -= bridged_mv.mean(axis=1, keepdims=True)  # an offset would ripple once resampled
    resampled_mv = scipy.signal.resample_poly(
        bridged_mv, ratio.numerator, ratio.denominator, axis=1, padtype="edge"
    )
    padding = min(round(_PADDING_S * parameters.rate_hz), resampled_mv.shape[1] - 1)
    filtered_mv = scipy.signal.sosfiltfilt(
        _sections(parameters), resampled_mv, padtype="even", padlen=padding
    )
    exact_hz = rate_hz * float(ratio)
    return Recording(signals_mv=filtered_mv, sampling_rate_hz=exact_hz, leads=INDEPENDENT_LEADS)


@lru_cache(maxsize=4)
def _sections(parameters: FilterParameters) -> Doubles:
    rate_hz = parameters.rate_hz
    band = scipy.signal.butter(
        parameters.order, parameters.band_hz, "bandpass", fs=rate_hz, output="sos"
    )
    notch = scipy.signal.iirnotch(parameters.notch_hz, parameters.notch_quality, fs=rate_hz)
    return np.vstack([band, np.concatenate(notch)])


def _nothing_to_average(faulty: Mask) -> InputError:
    if faulty.any():
        names = ", ".join(np.array(INDEPENDENT_LEADS)[faulty])
        return InputError(
            "unreadable_leads",
            f"No beat is readable in all leads at once. Flat, clipped or with gaps: {names}. "
            "Check the electrodes, and send leads that were recorded at the same time.",
        )
    return InputError(
        "no_beats", "No whole heartbeat was found. Send 10 s of ECG, and check the sampling rate."
    )
