"""From a recording to its beats and the spans that cannot be read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from spikebeat.arrays import Doubles, Floats, Indices, Mask, Parameters, kernel
from spikebeat.dsp.cleaning import CleaningParameters, clean_lead
from spikebeat.dsp.detection import DetectionParameters, DetectorNetwork, detect
from spikebeat.dsp.faults import Fault, FaultCodes, FaultParameters, baseline_of, find_faults
from spikebeat.dsp.p_waves import PWaveParameters, blocked_p_waves
from spikebeat.dsp.plausibility import plain_beat_runs
from spikebeat.dsp.runs import find_runs, mask_runs, unbroken_intervals

_MAX_INTERVAL_S = 30.0  # a longer one is no part of any rhythm, and outreaches a chunk's margin
_EDGE_SAMPLES = 2  # at either end of the signal, mains hum leaves a step that passes for a QRS
_NOISE = int(Fault.NOISE)
_CENTRE_GRID = 1024  # parts of a sample: on this grid a centre is the same in every chunk


class CentringParameters(Parameters):
    width_s: float = 0.035  # about a third of a QRS complex
    rounds: int = 4
    fault_margin_s: float = 0.05  # nearer to a fault than this, part of the QRS is lost


class FindingParameters(Parameters):
    faults: FaultParameters = FaultParameters()
    cleaning: CleaningParameters = CleaningParameters()
    detection: DetectionParameters = DetectionParameters()
    centring: CentringParameters = CentringParameters()
    p_waves: PWaveParameters = PWaveParameters()
    # Manifests hold these two, and nothing reads them.
    min_beatless_s: float = 4.0
    min_restless_share: float = 0.7


@dataclass(frozen=True)
class CleanSignal:
    """Leads at the model's rate, zero wherever they have a fault."""

    signals_mv: Floats
    faults: FaultCodes
    rate_hz: float

    def shared_faults(self) -> FaultCodes:
        """For each sample: the highest fault, where no lead is without one."""
        if not np.count_nonzero(self.faults[0]):
            return np.zeros(len(self.faults[0]), np.uint8)
        return np.asarray(self.faults.max(axis=0) * self.faults.all(axis=0))


@dataclass(frozen=True)
class FoundBeats:
    centres: Doubles  # of each QRS, in samples of the clean signal
    lead_weights: Floats  # (beat, lead): how clear each lead is, 0 where it has a fault
    intervals_s: Doubles  # since the beat before; NaN at the start and across an unreadable span
    unreadable: FaultCodes  # for each sample of the clean signal
    atria: Floats | None = None  # as in `Detection`
    frame_hz: float = 0  # of `atria`
    hidden: Doubles = field(default_factory=lambda: np.empty(0))  # complexes in unreadable noise


def clean(
    signals_mv: Floats,
    rate_hz: float,
    parameters: FindingParameters,
    *,
    start: int = 0,
    baselines_mv: Sequence[float] | None = None,
) -> CleanSignal:
    """For an excerpt, `start` is as in `clean_lead`, and the baselines are the recording's."""
    cleaning, leads = parameters.cleaning, []
    for row, lead_mv in enumerate(signals_mv):
        baseline_mv = baselines_mv[row] if baselines_mv else baseline_of(lead_mv)
        faults = find_faults(lead_mv, rate_hz, parameters.faults, baseline_mv)
        faulty = faults.astype(np.bool_)
        cleaned = clean_lead(
            lead_mv, faulty, rate_hz, cleaning, start=start, baseline_mv=baseline_mv
        )
        if row == 0:
            codes = np.zeros((len(signals_mv), len(cleaned)), dtype=np.uint8)
        if np.count_nonzero(faulty):
            sources = (
                np.arange(start, start + len(cleaned)) * (rate_hz / cleaning.rate_hz)
            ).astype(int)
            codes[row] = faults.take(sources - sources[0], mode="clip")
            cleaned[codes[row] > 0] = 0
        leads.append(cleaned)
    return CleanSignal(np.array(leads), codes, cleaning.rate_hz)


def find_beats(
    signal: CleanSignal,
    network: DetectorNetwork,
    parameters: FindingParameters,
    *,
    past_mv: Floats | None = None,
) -> FoundBeats:
    """`past_mv` is the clean signal before a short excerpt. It tells how high beats usually are."""
    detection = detect(signal.signals_mv, signal.rate_hz, network, parameters.detection, past_mv)
    unreadable = signal.shared_faults()
    for start, stop in detection.no_ecg_runs.tolist():
        unreadable[start:stop][unreadable[start:stop] == Fault.NONE] = Fault.NO_ECG
    centring = parameters.centring
    centres = centred(signal, detection.positions, detection.lead_weights, centring)
    margin = round(centring.fault_margin_s * signal.rate_hz)
    if len(detection.noisy_runs):
        nearby = np.rint(centres).astype(int)[:, None] + [-margin, 0, margin]
        noisy = mask_runs(detection.noisy_runs, len(unreadable))
        plain = plain_beat_runs(signal.signals_mv, centres, signal.rate_hz, noisy)
        # The edges of noise are vague, so they make room for a beat that lies just outside.
        touched = noisy.take(nearby, mode="clip")
        rooms = nearby[touched.any(axis=1) & ~touched[:, 1], ::2] + [0, 1]
        for start, stop in find_runs(noisy & ~mask_runs(np.vstack([plain, rooms]), len(noisy))):
            _mark_noise(unreadable[start:stop], signal.rate_hz * parameters.detection.min_noise_s)

    # Two detections on one wide complex end up at the same centre.
    min_step = 0.75 * parameters.detection.refractory_s * signal.rate_hz
    weights = detection.lead_weights
    keep, hidden = _sift(centres, weights, signal.faults, unreadable, margin, min_step)
    if detection.atria is None:
        keep[keep] = ~blocked_p_waves(
            signal.signals_mv, centres[keep], signal.rate_hz, parameters.p_waves
        )
    breaks = find_runs(unreadable.astype(np.bool_))[:, 0]
    return FoundBeats(
        centres=centres[keep],
        lead_weights=weights.compress(keep, axis=0),
        intervals_s=unbroken_intervals_s(centres[keep], breaks, signal.rate_hz),
        unreadable=unreadable,
        atria=detection.atria,
        frame_hz=signal.rate_hz / parameters.detection.frame_samples,
        hidden=centres[hidden],
    )


def centred(
    signal: CleanSignal, positions: Doubles, lead_weights: Floats, centring: CentringParameters
) -> Doubles:
    width = centring.width_s * signal.rate_hz
    return _centre_on_qrs(signal.signals_mv, positions, lead_weights, width, centring.rounds)


def unbroken_intervals_s(centres: Doubles, breaks: Indices, rate_hz: float) -> Doubles:
    """The time since the beat before, or NaN if it is too long or one of `breaks` lies between."""
    intervals_s = unbroken_intervals(centres, breaks) / rate_hz
    intervals_s[intervals_s > _MAX_INTERVAL_S] = np.nan
    return intervals_s


def _mark_noise(unreadable: FaultCodes, shortest: float) -> None:
    """Mark what has no other fault as noise. A mere fringe of a fault stays readable."""
    for start, stop in find_runs(unreadable == Fault.NONE):
        if stop - start >= shortest:
            unreadable[start:stop] = Fault.NOISE


@kernel
def _sift(
    centres: Doubles,
    weights: Floats,
    faults: FaultCodes,
    unreadable: FaultCodes,
    margin: int,
    min_step: float,
) -> tuple[Mask, Mask]:
    """Which complexes are beats, and which lie in noise. A faulty lead loses its weight."""
    keep, hidden = np.empty(len(centres), np.bool_), np.empty(len(centres), np.bool_)
    last = len(unreadable) - 1
    for beat, centre in enumerate(centres):
        at = min(max(round(centre), 0), last)
        before, after, total = max(at - margin, 0), min(at + margin, last), np.float32(0)
        for lead in range(len(faults)):
            is_sound = faults[lead, before] == faults[lead, at] == faults[lead, after] == 0
            weights[beat, lead] = (weights[beat, lead] + np.float32(1e-6)) * is_sound
            total += weights[beat, lead]
        for lead in range(len(faults)):
            weights[beat, lead] /= total
        codes = unreadable[before], unreadable[at], unreadable[after]
        hidden[beat] = codes[0] == _NOISE or codes[1] == _NOISE or codes[2] == _NOISE
        keep[beat] = (
            total > 0
            and codes[0] == codes[1] == codes[2] == 0
            and _EDGE_SAMPLES < centre < last - _EDGE_SAMPLES
            and (beat == 0 or centre - centres[beat - 1] > min_step)
        )
    return keep, hidden


@kernel
def _centre_on_qrs(
    signals: Floats, positions: Doubles, lead_weights: Floats, width: float, rounds: int
) -> Doubles:
    """Move each position to the centre of the slopes around it.

    Unlike a peak, that point does not jump between R and S, and is finer than a sample.
    """
    reach = int(4 * width)
    centres = np.empty(len(positions))
    energies, all_slopes = np.empty(2 * reach, dtype=np.float32), np.empty(2 * reach)
    for beat in range(len(positions)):
        first = max(int(positions[beat]) - reach, 1)
        slopes = all_slopes[
            : max(min(int(positions[beat]) + reach, signals.shape[1] - 1) - first, 0)
        ]
        for index in range(len(slopes)):
            slopes[index] = 0
        for lead in range(len(signals)):
            near = signals[lead, first - 1 :]
            total = 1e-12
            for index in range(len(slopes)):
                energies[index] = (near[index + 2] - near[index]) ** 2
                total += energies[index]
            share = lead_weights[beat, lead] / total
            for index in range(len(slopes)):
                slopes[index] += energies[index] * share
        centre = positions[beat] - first
        for _ in range(rounds):
            total = moment = 0.0
            for index in range(len(slopes)):
                lag = index - centre
                nearness = max(1 - lag * lag * (1 / (3 * width) ** 2), 0.0)
                weight = slopes[index] * nearness * nearness * nearness
                total += weight
                moment += weight * lag
            centre += moment / (total + 1e-12)
        centres[beat] = np.rint((first + centre) * _CENTRE_GRID) / _CENTRE_GRID
    return centres
