"""The peaks and heights of a beat's waves in one lead."""

import math
from collections.abc import Collection

import numpy as np

from spikebeat.arrays import Doubles, Floats, Indices, Mask, inner_kernel, kernel
from spikebeat.dsp.cleaning import CleaningParameters
from spikebeat.morphology.excerpts import Excerpt, cut
from spikebeat.recording import ReadableRecording

_LEAD_II_NAMES = ("ii", "mlii")  # it runs along the heart's axis, so it shows P and QRS best
_PROBES = 9
_PROBE_GAP_S = 10.0
_RATE_HZ = 500.0
_LOW_PASS_HZ = 100.0  # the network's narrower band would blunt R, and ring like a Q and an S
_LEVEL_SAMPLES = 10  # 20 ms: a whole period of mains hum
_MIN_DEFLECTION_MV = 0.02  # a fifth of a millimetre on paper
_MIN_DEFLECTION_NOISES = 3.0
_NOISE_SAMPLES = 60
_NOISE_LAG_SAMPLES = 3  # 6 ms: hum and muscle bend within it, and a P wave does not
_PEAK_REACH_S = 0.028  # about the network's largest usual error
_MIN_R_SHARE = 0.1  # of the deepest trough. A smaller R is not the peak of the QRS.


def choose_amplitude_lead(
    recording: ReadableRecording, times_s: Doubles, noisy: Collection[str | None] = ()
) -> int:
    """Lead II or else the first lead, unless it is noise, or faulty much more often than others."""
    if len(recording.leads) == 1 or len(times_s) == 0:
        return 0
    probes_s = np.unique(times_s[np.linspace(0, len(times_s) - 1, _PROBES).astype(int)])
    # Probes that lie near each other, as in a strip, share an excerpt.
    groups_s = np.split(probes_s, np.flatnonzero(np.diff(probes_s) > _PROBE_GAP_S) + 1)
    sound = np.hstack(
        [Excerpt.read(recording, at_s[0], at_s[-1]).is_sound(at_s, at_s) for at_s in groups_s]
    ).sum(axis=1)
    sound *= [name not in noisy for name in recording.leads[: len(sound)]]
    able = np.flatnonzero(sound > 0.75 * sound.max()).tolist() or [0]
    return int(min(able, key=lambda lead: recording.leads[lead].casefold() not in _LEAD_II_NAMES))


def top_of_wave_s(lead_mv: Floats, rate_hz: float, points_s: Doubles) -> Doubles:
    """`points_s` is (..., onset peak end). The peak stays if the lead has no top near it."""
    onsets_s, peaks_s, ends_s = points_s.reshape(-1, 3).T
    positions = _positions(points_s.reshape(-1, 3), rate_hz, len(lead_mv))
    reach = round(_PEAK_REACH_S * rate_hz)
    near_mv = cut(lead_mv[None], positions[:, 1], -reach, 2 * reach + 1)[:, 0]
    lags = (near_mv * np.sign(lead_mv[positions] @ [-1, 2, -1])[:, None]).argmax(axis=1) - reach
    tops_s = (positions[:, 1] + lags) / rate_hz
    found = (np.abs(lags) < reach) & (onsets_s < tops_s) & (tops_s < ends_s)
    return np.where(found, tops_s, peaks_s).reshape(points_s.shape[:-1])


def measure_amplitudes(
    excerpt: Excerpt, lead: int, points_s: Doubles, sound: Mask
) -> tuple[Doubles, Floats]:
    """The times of Q, R and S, and the heights of P, Q, R, S and T. NaN if a wave is absent.

    `points_s` is (beat, wave, point), and `sound` is (beat, wave).
    """
    parameters = CleaningParameters(
        rate_hz=_RATE_HZ,
        high_pass_hz=0.5,
        low_pass_hz=min(_LOW_PASS_HZ, 0.45 * excerpt.rate_hz),
        low_pass_length_s=0.1,
    )
    lead_mv = excerpt.clean(lead, parameters)
    positions = _positions(points_s - excerpt.start_s, _RATE_HZ, len(lead_mv))
    before_mv = cut(lead_mv[None], positions[:, 1, 0], 1 - _NOISE_SAMPLES, _NOISE_SAMPLES)[:, 0]
    levels_mv = before_mv[:, -_LEVEL_SAMPLES:].mean(axis=1)
    peaks = _find_deflections(lead_mv, positions, levels_mv, before_mv)
    tops_mv = cut(lead_mv[None], positions[:, ::2, 1].ravel(), -_LEVEL_SAMPLES // 2, _LEVEL_SAMPLES)
    p_mv, t_mv = tops_mv.mean(axis=2).reshape(-1, 2).T
    heights_mv = np.column_stack([p_mv, lead_mv[peaks], t_mv]) - levels_mv[:, None]
    known = (sound & np.isfinite(points_s[:, :, 0]))[:, [0, 1, 1, 1, 2]]
    known[:, 1:4] &= peaks >= 0
    peaks_s = np.where(known[:, 1:4], excerpt.start_s + peaks / _RATE_HZ, np.nan)
    return peaks_s, np.where(known, heights_mv, np.nan)


def qrs_peak_s(peaks_s: Doubles, heights_mv: Floats, fallback_s: Doubles) -> Doubles:
    """From the times and heights of Q, R and S: that of R, unless it is tiny beside a trough."""
    largest = (np.fmax(np.abs(heights_mv), 0) * [_MIN_R_SHARE, 1, _MIN_R_SHARE]).argmax(axis=1)
    main_s = peaks_s[np.arange(len(peaks_s)), largest]
    return np.where(np.isnan(main_s), fallback_s, main_s)


def _positions(times_s: Doubles, rate_hz: float, length: int) -> Indices:
    """The nearest samples within a signal. NaN gets the first."""
    return np.asarray(np.fmin(np.fmax(times_s * rate_hz, 0).round(), length - 1), dtype=np.int64)


@kernel
def _find_deflections(
    lead_mv: Floats, positions: Indices, levels_mv: Floats, before_mv: Floats
) -> Indices:
    """R is the highest peak. Q is the deepest trough before any peak, and S the deepest after."""
    found = np.empty((len(positions), 3), dtype=np.int64)
    for beat in range(len(positions)):
        q = r = s = -1
        noise_mv = _noise_mv(before_mv[beat])
        q_mv = r_mv = s_mv = max(_MIN_DEFLECTION_MV, _MIN_DEFLECTION_NOISES * noise_mv)
        for index in range(positions[beat, 1, 0] + 1, positions[beat, 1, 2]):
            height_mv = lead_mv[index] - levels_mv[beat]
            if height_mv > r_mv and lead_mv[index - 1] < lead_mv[index] >= lead_mv[index + 1]:
                r, r_mv = index, height_mv
            elif lead_mv[index - 1] > lead_mv[index] <= lead_mv[index + 1]:
                if r < 0 and -height_mv > q_mv:
                    q, q_mv = index, -height_mv
                elif r >= 0 and -height_mv > s_mv:
                    s, s_mv = index, -height_mv
        found[beat, 0], found[beat, 1], found[beat, 2] = q, r, s
    return found


@inner_kernel
def _noise_mv(stretch_mv: Floats) -> float:
    """About the RMS of the fast noise."""
    lag, power = _NOISE_LAG_SAMPLES, 0.0
    for index in range(len(stretch_mv) - 2 * lag):
        power += (
            stretch_mv[index + lag] - (stretch_mv[index] + stretch_mv[index + 2 * lag]) / 2
        ) ** 2
    return math.sqrt(power / (len(stretch_mv) - 2 * lag))
