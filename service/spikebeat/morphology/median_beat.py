"""The median beat of each lead, and its wave boundaries over all leads.

A high-pass filter strong enough to remove wander would bend the ST segment. So the baseline is a
line from each beat's PR segment to the next one's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from spikebeat.arrays import Doubles, Floats, Indices, Mask, Parameters, kernel
from spikebeat.dsp.cleaning import CleaningParameters
from spikebeat.dsp.runs import medians
from spikebeat.models.delineator import Delineator, WaveParameters
from spikebeat.morphology.excerpts import Excerpt, cut_known
from spikebeat.result.waves import with_qtc

_MAINS_PERIOD_S = 0.02  # a mean over this long holds no hum
_QRS_REACH_S = 0.08  # half of a wide QRS complex
_PR_SEARCH_S = (-0.12, -0.05)  # from the middle of the QRS
_MAX_SHIFT_S = 0.02
_MIN_LIKENESS = 0.85  # the correlation of two QRS complexes of one origin, in most leads
_JUDGED_S = (-0.2, 0.36)  # from the P wave to the top of the T wave
_MAX_ERROR_MV = 0.1  # of the median: as much as an ST shift that matters
_MIN_QRS_MV = 0.05  # from peak to trough
_MIN_QRS_ERRORS = 5.0  # the median of mere noise has about three from peak to trough
# From three leads on, the delineator marks the median of the leads' boundaries. These steps, one
# for each of `Marks`, go on to the fourth outermost of twelve leads in LUDB's training records.
_OUTWARD_S = np.array([-0.0045, 0.0045, -0.0034, 0.005, 0.006])


class BeatWindow(Parameters):
    rate_hz: float = 250.0
    low_pass_hz: float = 100.0
    samples_before: int = 128  # 0.51 s: a PR interval of 0.4 s, and half a wide QRS
    samples_after: int = 192  # 0.77 s: the longest QT intervals


@dataclass(frozen=True)
class MedianBeat:
    signals_mv: Floats  # (lead, sample), zero in the PR segment
    window: BeatWindow  # the QRS has its middle at `samples_before`
    readable: Mask  # (lead)
    noise_mv: Floats  # (lead): the standard error of the median
    beat_count: int

    def between(self, start_s: float, end_s: float) -> Floats:
        """(lead, sample). Times count from the middle of the QRS."""
        start, end = (round(at_s * self.window.rate_hz) for at_s in (start_s, end_s))
        middle = self.window.samples_before
        return self.signals_mv[:, max(middle + start, 0) : middle + max(end, start + 1)]

    def level_mv(self, at_s: float, *, backwards: bool = False) -> Floats:
        """(lead): the mean of the 20 ms that begin then, or end then."""
        start_s = at_s - backwards * _MAINS_PERIOD_S
        return np.asarray(self.between(start_s, start_s + _MAINS_PERIOD_S).mean(axis=1))

    def sampled(self, lags_s: tuple[float, ...], low_pass_hz: float) -> Floats:
        """(lead, lag): the smoothed leads at these times."""
        return self.signals_mv @ _cached_sampling(self.window, lags_s, low_pass_hz)


class Marks(NamedTuple):
    """Boundaries over all leads, counted from the middle of the QRS. NaN if a wave is absent."""

    p_onset_s: float
    p_end_s: float
    qrs_onset_s: float
    qrs_end_s: float
    t_end_s: float

    @property
    def pr_ms(self) -> float:
        return 1000 * (self.qrs_onset_s - self.p_onset_s)

    @property
    def qrs_ms(self) -> float:
        return 1000 * (self.qrs_end_s - self.qrs_onset_s)

    @property
    def qt_ms(self) -> float:
        return 1000 * (self.t_end_s - self.qrs_onset_s)

    def intervals_ms(self, rr_s: float) -> dict[str, float]:
        return with_qtc(self.pr_ms, self.qrs_ms, self.qt_ms, rr_s)


NO_MARKS = Marks(*[np.nan] * 5)


def median_beat(
    excerpt: Excerpt, times_s: Doubles, window: BeatWindow | None = None
) -> MedianBeat | None:
    """The median of those beats that have the dominant shape. None if no beat is whole."""
    if len(times_s) == 0:
        return None
    window = window or BeatWindow()
    rate_hz = window.rate_hz
    low_pass_hz = min(window.low_pass_hz, 0.45 * excerpt.rate_hz)
    band = CleaningParameters(rate_hz=rate_hz, high_pass_hz=0.05, low_pass_hz=low_pass_hz)
    signals_mv = excerpt.clean_all(band)
    smooth_mv = _smooth_and_blank(
        signals_mv, excerpt.faulty, excerpt.rate_hz / rate_hz, round(_MAINS_PERIOD_S * rate_hz)
    )
    slopes = smooth_mv[:, 1:] - smooth_mv[:, :-1]

    def lags(start_s: float, end_s: float) -> tuple[int, int]:
        """The first, and their number."""
        return round(start_s * rate_hz), round(end_s * rate_hz) - round(start_s * rate_hz)

    def aligned(centres: Indices) -> Indices:
        """Lay each QRS on the median one, and centre that on its slopes, whatever found them."""
        reach = round(_MAX_SHIFT_S * rate_hz)
        near = cut_known(slopes, centres, qrs[0] - reach, qrs[1] + 2 * reach - 1)
        usual = medians(near)
        fits, middle = _fits(near, usual, np.vdot(usual, usual) / usual.size + 1e-12, reach)
        return np.asarray(centres + fits.argmax(axis=1) + (middle - reach))

    qrs = lags(-_QRS_REACH_S, _QRS_REACH_S)
    centres = aligned(((times_s - excerpt.start_s) * rate_hz).round().astype(np.int64))
    # The group of like beats that fills most time, so that the early beats of bigeminy lose.
    alike = medians(_correlations(cut_known(smooth_mv, centres, *qrs))) >= _MIN_LIKENESS
    intervals_s = times_s - np.concatenate([times_s[:1] - 0.1, times_s[:-1]])
    if len(centres := centres[alike[(alike @ intervals_s).argmax()]]) == 0:
        return None
    centres = aligned(centres)  # now on a sharper median
    first, count = lags(*_PR_SEARCH_S)
    quietest = np.abs(medians(cut_known(slopes, centres, first, count - 1))).sum(axis=0).argmin()
    _remove_baseline(signals_mv, smooth_mv, centres + first + quietest)
    before = window.samples_before
    median_mv = medians(cut_known(signals_mv, centres, -before, before + window.samples_after))

    judged_mv = cut_known(smooth_mv, centres, *lags(*_JUDGED_S))[:, :, ::4].copy()
    distances_mv = np.abs(judged_mv - medians(judged_mv)).mean(axis=2, keepdims=True)
    counts = np.isfinite(distances_mv).sum(axis=(0, 2), dtype=np.float32)
    # For Gaussian noise: mean distance to deviation, and deviation to the error of a median.
    noise_mv = 1.25**2 * medians(distances_mv)[:, 0] / np.sqrt(np.maximum(counts - 1, 1))
    noise_mv[counts == 0] = np.nan
    heights_mv = np.ptp(median_mv[:, before + qrs[0] : before - qrs[0]], axis=1)
    readable = (counts >= max(2, counts.max() / 3)) & (noise_mv <= _MAX_ERROR_MV)
    # In the band of the noise, or a lead of fast noise would pass for a QRS.
    smooth_heights_mv = np.ptp(medians(cut_known(smooth_mv, centres, *qrs)), axis=1)
    readable &= (heights_mv >= _MIN_QRS_MV) & (smooth_heights_mv >= _MIN_QRS_ERRORS * noise_mv)
    return MedianBeat(median_mv, window, readable, noise_mv, len(centres))


def delineate(beat: MedianBeat, delineator: Delineator, rr_s: float) -> Marks:
    """The boundaries over the readable leads. They lie within `rr_s` of the QRS."""
    if len(leads_mv := beat.signals_mv[beat.readable]) == 0:
        return NO_MARKS
    windows_mv = leads_mv @ _delineators_sampling(beat.window, delineator.parameters)
    usable = np.ones((1, len(leads_mv)), np.bool_)
    points_s = delineator.locate(windows_mv[None], usable, np.array([[-rr_s, rr_s]], np.float32))
    marks = Marks(*(points_s.take([0, 2, 3, 5, 8]) + _OUTWARD_S * (len(leads_mv) > 2)).tolist())
    if not marks.p_onset_s < marks.qrs_onset_s - _MAINS_PERIOD_S:
        marks = marks._replace(p_onset_s=np.nan, p_end_s=np.nan)
    if not marks.t_end_s > marks.qrs_end_s:
        marks = marks._replace(t_end_s=np.nan)
    return marks if marks.qrs_ms > 0 else NO_MARKS


@kernel
def _smooth_and_blank(signals_mv: Floats, faulty: Mask, stride: float, width: int) -> Floats:
    """The moving mean. It and the signals become NaN at faults."""
    smooth_mv, length = signals_mv.copy(), signals_mv.shape[1]
    for lead in range(len(signals_mv)):
        own_mv, means_mv = signals_mv[lead], smooth_mv[lead, width // 2 : length - (width - 1) // 2]
        for index in range(len(means_mv)):
            means_mv[index] = own_mv[index] / width
        for lag in range(1, width):
            later_mv = own_mv[lag:]
            for index in range(len(means_mv)):
                means_mv[index] += later_mv[index] / width
        for index in range(length):
            if faulty[lead, np.uint64(min(index * stride, faulty.shape[1] - 1))]:
                own_mv[index] = smooth_mv[lead, index] = np.nan
    return smooth_mv


@kernel
def _fits(slopes: Floats, usual: Floats, floor: float, reach: int) -> tuple[Floats, int]:
    """How well each (beat, shift) lies on the usual slopes, and how far those are off centre."""
    beats, leads, count = slopes.shape
    fits = np.empty((beats, 2 * reach + 1), dtype=np.float32)
    weight, moment = 1e-24, 0.0
    for lead in range(leads):
        error = np.float32(0)
        for beat in range(beats):
            for lag in range(count):
                slope = slopes[beat, lead, lag]
                error += np.float32(0) if np.isnan(slope) else (slope - usual[lead, lag]) ** 2
                slopes[beat, lead, lag] = 0 if np.isnan(slope) else slope
        trust = 1 / (error / (beats * count) + floor)  # a lead that is noisy gets little say
        for lag in range(count):
            weight += trust * usual[lead, lag] ** 2
            moment += trust * usual[lead, lag] ** 2 * (lag - count / 2)
        for beat in range(beats):
            for shift in range(2 * reach + 1):
                fit = np.float32(0)
                for lag in range(count - 2 * reach):
                    fit += (
                        usual[lead, np.uint64(reach + lag)]
                        * slopes[beat, lead, np.uint64(shift + lag)]
                    )
                fits[beat, shift] = trust * fit + (fits[beat, shift] if lead else 0)
    return fits, round(moment / weight)


def _correlations(complexes_mv: Floats) -> Floats:
    """(lead, beat, beat)."""
    shapes = (complexes_mv - complexes_mv.mean(axis=2, keepdims=True)).swapaxes(0, 1)
    shapes /= np.sqrt(np.vecdot(shapes, shapes))[:, :, None] + 1e-9
    return np.asarray(shapes @ shapes.swapaxes(1, 2))


@kernel
def _remove_baseline(signals_mv: Floats, smooth_mv: Floats, knots: Indices) -> None:
    """From both, straight lines through the smooth signal at the knots, level beyond them."""
    for lead in range(len(signals_mv)):
        own_mv, means_mv = signals_mv[lead], smooth_mv[lead]
        start, start_mv = 0, np.nan
        for knot in knots:
            end_mv = means_mv[knot] if start <= knot < len(means_mv) else np.nan
            if not np.isnan(end_mv):
                start_mv = end_mv if np.isnan(start_mv) else start_mv
                slope = (end_mv - start_mv) / (knot - start)
                for index in range(start, knot):
                    own_mv[index] -= start_mv + slope * (index - start)
                    means_mv[index] -= start_mv + slope * (index - start)
                start, start_mv = knot, end_mv
        for index in range(start, 0 if np.isnan(start_mv) else len(own_mv)):
            own_mv[index] -= start_mv
            means_mv[index] -= start_mv


def sampling_matrix(window: BeatWindow, lags_s: Sequence[float], low_pass_hz: float) -> Floats:
    """(sample, lag): a sinc filter in a Gaussian window, at each lag."""
    samples_s = np.arange(-window.samples_before, window.samples_after) / window.rate_hz
    distances_s = samples_s[:, None] - np.array(lags_s)
    taps = np.sinc(2 * low_pass_hz * distances_s) * np.exp(-((distances_s / 0.04) ** 2))
    taps[np.abs(taps) < 1e-9] = 0  # denormal numbers are slow
    return np.asarray(taps / taps.sum(axis=0), dtype=np.float32)


_cached_sampling = cache(sampling_matrix)


@cache
def _delineators_sampling(window: BeatWindow, parameters: WaveParameters) -> Floats:
    return sampling_matrix(window, parameters.lags_s.tolist(), parameters.cleaning.low_pass_hz)
