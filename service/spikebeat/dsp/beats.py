"""From a recording to its beats and the spans that cannot be read."""

from dataclasses import dataclass

import numpy as np

from spikebeat.arrays import Floats, Indices, Mask, Parameters, Times, kernel
from spikebeat.dsp.cleaning import CleaningParameters, clean_lead
from spikebeat.dsp.detection import DetectionParameters, DetectorNetwork, detect
from spikebeat.dsp.faults import Fault, FaultCodes, FaultParameters, find_faults
from spikebeat.dsp.runs import drop_short_runs, find_runs

_T_WAVE_END_S = 0.5


class CentringParameters(Parameters):
    width_s: float = 0.035  # about a third of a QRS complex
    rounds: int = 4
    fault_margin_s: float = 0.05  # nearer to a fault than this, part of the QRS is lost


class FindingParameters(Parameters):
    faults: FaultParameters = FaultParameters()
    cleaning: CleaningParameters = CleaningParameters()
    detection: DetectionParameters = DetectionParameters()
    centring: CentringParameters = CentringParameters()
    min_beatless_s: float = 4.0  # longer than the pause after any ectopic beat
    min_restless_share: float = 0.7  # of the recording's RMS: a true pause is much quieter


@dataclass(frozen=True)
class CleanSignal:
    """Leads at the model's rate, zero wherever they have a fault."""

    signals_mv: Floats
    faults: FaultCodes
    rate_hz: float


@dataclass(frozen=True)
class FoundBeats:
    centres: Times  # of each QRS, in samples of the clean signal
    lead_weights: Floats  # (beat, lead): how clear each lead is, 0 where it has a fault
    intervals_s: Times  # since the beat before; NaN at the start and across an unreadable span
    unreadable: FaultCodes  # for each sample of the clean signal
    beatless: Indices  # long runs of samples that hold a signal but no beat


def clean(signals_mv: Floats, rate_hz: float, parameters: FindingParameters) -> CleanSignal:
    leads, codes = [], []
    stride = rate_hz / parameters.cleaning.rate_hz
    for lead_mv in signals_mv:
        faults = find_faults(lead_mv, rate_hz, parameters.faults)
        cleaned = clean_lead(lead_mv, faults != Fault.NONE, rate_hz, parameters.cleaning)
        if faults.any():
            faults = faults.take((np.arange(len(cleaned)) * stride).astype(int), mode="clip")
            cleaned[faults != Fault.NONE] = 0
        else:
            faults = np.zeros(len(cleaned), dtype=np.uint8)
        leads.append(cleaned)
        codes.append(faults)
    return CleanSignal(np.stack(leads), np.stack(codes), parameters.cleaning.rate_hz)


def find_beats(
    signal: CleanSignal, network: DetectorNetwork, parameters: FindingParameters
) -> FoundBeats:
    detection = detect(signal.signals_mv, signal.rate_hz, network, parameters.detection)
    unreadable = signal.faults.max(axis=0) * signal.faults.all(axis=0)
    for start, stop in detection.noisy_runs:
        _mark_noise(unreadable[start:stop], signal.rate_hz * parameters.detection.min_noise_s)

    centring = parameters.centring
    centres = _centre_on_qrs(
        signal.signals_mv,
        detection.positions,
        detection.lead_weights,
        centring.width_s * signal.rate_hz,
        centring.rounds,
    )
    margin = round(centring.fault_margin_s * signal.rate_hz)
    nearby = np.rint(centres).astype(int)[:, None] + [-margin, 0, margin]
    sound = ~signal.faults.take(nearby, axis=1, mode="clip").any(axis=2).T
    keep = sound.any(axis=1) & ~unreadable.take(nearby, mode="clip").any(axis=1)
    # Two detections on one wide complex end up at the same centre.
    keep &= (
        np.diff(centres, prepend=-np.inf)
        > 0.75 * parameters.detection.refractory_s * signal.rate_hz
    )
    centres, sound = centres[keep], sound[keep]
    beatless = _beatless_runs(centres, unreadable, parameters.min_beatless_s * signal.rate_hz)
    _mark_restless(unreadable, signal, beatless, parameters.min_restless_share)
    if len(centres) == 0:  # nothing shows that the rest is an ECG at all
        unreadable[unreadable == Fault.NONE] = Fault.NOISE
    weights = (detection.lead_weights[keep] + np.float32(1e-6)) * sound
    return FoundBeats(
        centres=centres,
        lead_weights=weights / weights.sum(axis=1, keepdims=True),
        intervals_s=_intervals(centres, find_runs(unreadable != Fault.NONE)) / signal.rate_hz,
        unreadable=unreadable,
        beatless=beatless,
    )


def _mark_noise(unreadable: FaultCodes, shortest: float) -> None:
    """Mark what has no other fault as noise. A mere fringe of a fault stays readable."""
    for start, stop in find_runs(unreadable == Fault.NONE):
        if stop - start >= shortest:
            unreadable[start:stop] = Fault.NOISE


def _beatless_runs(centres: Times, unreadable: FaultCodes, shortest: float) -> Indices:
    empty = (unreadable == Fault.NONE) | (unreadable == Fault.NOISE)
    empty[centres.astype(int)] = False
    return drop_short_runs(find_runs(empty), shortest)


def _mark_restless(
    unreadable: FaultCodes, signal: CleanSignal, beatless: Indices, min_share: float
) -> None:
    """A large signal without beats, such as ventricular flutter, must not pass for a pause."""
    margin = round(_T_WAVE_END_S * signal.rate_hz)
    usual_mv = signal.signals_mv.std(axis=1) if len(beatless) else 0
    for start, stop in beatless:
        inside = slice(start + margin, stop - margin)
        large = signal.signals_mv[:, inside].std(axis=1) >= min_share * usual_mv
        if large.all() and not unreadable[inside].any():
            unreadable[inside] = Fault.NOISE


def _intervals(centres: Times, unreadable_runs: Indices) -> Times:
    spans_before = np.searchsorted(unreadable_runs[:, 0], centres)
    unbroken: Mask = np.diff(spans_before, prepend=-1) == 0
    return np.where(unbroken, np.diff(centres, prepend=0), np.nan)


@kernel
def _centre_on_qrs(
    signals: Floats, positions: Times, lead_weights: Floats, width: float, rounds: int
) -> Times:
    """Move each position to the centre of the slopes around it.

    Unlike a peak, that point does not jump between R and S, and is finer than a sample.
    """
    reach = int(4 * width)
    centres = positions.copy()
    for beat in range(len(positions)):
        first = max(int(positions[beat]) - reach, 1)
        slopes = np.zeros(max(min(int(positions[beat]) + reach, signals.shape[1] - 1) - first, 0))
        for lead in range(len(signals)):
            near = signals[lead, first - 1 : first + len(slopes) + 1]
            energy = (near[2:] - near[:-2]) ** 2
            slopes += energy * (lead_weights[beat, lead] / (energy.sum() + 1e-12))
        for _ in range(rounds):
            total = moment = 0.0
            for index in range(len(slopes)):
                lag = first + index - centres[beat]
                weight = slopes[index] * max(1 - (lag / (3 * width)) ** 2, 0.0) ** 3
                total += weight
                moment += weight * lag
            centres[beat] += moment / (total + 1e-12)
    return centres
