"""Delineate a few beats, and carry their boundaries over to the beats that look like them.

Each wave is compared apart, and is shifted to fit best. So PR and QT still change from beat to
beat. The oddest beats are delineated themselves.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spikebeat.arrays import Doubles, Floats, Indices, kernel

_EVEN_TEMPLATES = 24
_FURTHER_TEMPLATES = 12  # of the kinds of beats that fit those badly, and as many of the oddest
_STEP = 2  # every second sample holds the delineator's whole band
_NEIGHBOURS_QRS_S = (0.12, -0.08)  # the end of the one before, and the onset of the one after
_MIN_HEIGHT_MV = 0.05
_MIN_DISTANCE = 0.01  # beats that differ less are the same
_BLEND = 0.3  # a template that is this share further off than the nearest weighs 1/e of it
_MARGIN_S = 0.016  # around a wave, so that its ends are compared too
_MIN_P_EVIDENCE = 1.05  # the share of templates with a P, plus the beat's correlation with theirs


class _Search(NamedTuple):
    """Where one wave is looked for, and how."""

    span_s: tuple[float, float]
    reach: int  # samples each way, over which a slope is taken
    knee: float  # a share of the QRS's height. Steeper slopes count little more.
    rr_weight: float  # of the interval before the beat, beside the shape
    max_shift_s: float  # further, a shift is not linear


_P = _Search((-0.44, -0.04), reach=4, knee=0.1, rr_weight=4, max_shift_s=0.016)
_QRS = _Search((-0.1, 0.14), reach=2, knee=0.5, rr_weight=0, max_shift_s=0.012)
_T = _Search((0.08, 0.6), reach=4, knee=0.2, rr_weight=4, max_shift_s=0.024)


def locate_by_templates(
    windows_mv: Floats, lags_s: Doubles, neighbours_s: Floats, locate: Callable[[Indices], Floats]
) -> Floats:
    """(beat, wave, point) for windows of (beat, lead, lag). `locate` delineates the given rows."""
    complexes_mv = windows_mv[::8, :, slice(*lags_s.searchsorted(_QRS.span_s))]
    heights_mv = np.ptp(complexes_mv, axis=2).mean(axis=0) + _MIN_HEIGHT_MV
    waves = [_Wave(each, windows_mv, heights_mv, lags_s, neighbours_s) for each in (_P, _QRS, _T)]
    templates, distances = _choose_templates(waves)
    known_s = locate(templates)
    points_s = np.empty((len(windows_mv), 3, 3), dtype=np.float32)
    for index, wave in enumerate(waves):
        points_s[:, index] = wave.carry_over(templates, distances[index], known_s[:, index])
    points_s[templates] = known_s
    return points_s


class _Wave:
    """One wave of every beat, as its slopes, which wander hardly changes."""

    def __init__(
        self,
        search: _Search,
        windows_mv: Floats,
        heights_mv: Floats,
        lags_s: Doubles,
        neighbours_s: Floats,
    ) -> None:
        first, stop = lags_s.searchsorted(search.span_s)
        self.search, self.lags_s = search, lags_s[first:stop:_STEP]
        clear_s = neighbours_s + (_NEIGHBOURS_QRS_S if search is not _QRS else (-1.0, 1.0))
        clear, knees_mv = self.lags_s.searchsorted(clear_s), search.knee * heights_mv
        slopes = _slopes(windows_mv, first, len(self.lags_s), search.reach, clear, knees_mv)
        # A noisy lead gets little say. In bigeminy, a beat is like the last but one.
        changes = [slopes[2::8] - slopes[2 - back : -back : 8] for back in (1, 2)]
        noises = np.sort(np.square(changes).sum(axis=3).min(axis=0), axis=0)
        slopes /= np.sqrt(noises[len(noises) // 2] + _MIN_DISTANCE)[:, None]
        intervals = search.rr_weight * np.log(-neighbours_s[:, :1].clip(-2, -0.1))
        self.slopes = slopes  # (beat, lead, lag)
        self.features = np.hstack([slopes.reshape(len(slopes), -1), intervals])
        self.powers = np.vecdot(self.features, self.features)

    def distances(self, templates: Indices) -> Floats:
        """(template, beat), squared."""
        squares: Floats = self.powers + self.powers[templates, None]
        squares -= 2 * self.features[templates] @ self.features.T
        return np.maximum(squares, np.float32(_MIN_DISTANCE))

    def carry_over(self, templates: Indices, distances: Floats, known_s: Floats) -> Floats:
        """(beat, point): the mean over the nearest templates, moved by the beat's own shift."""
        # The floor keeps out denormal numbers, which are slow.
        weights = np.exp(np.maximum((1 - distances / distances.min(axis=0)) / _BLEND, -30))
        has_wave = np.isfinite(known_s[:, 0])
        totals, weights = weights.sum(axis=0), weights[has_wave]
        shares = weights.sum(axis=0) / totals
        weights /= shares * totals
        points_s: Floats = weights.T @ known_s[has_wave]
        usual = np.tensordot(weights.T, self.slopes[templates[has_wave]], 1)
        spans = self.lags_s[:-1].searchsorted(points_s[:, ::2] + (-_MARGIN_S, _MARGIN_S))
        steps, likenesses = _fit(self.slopes, usual, spans)
        limit_s = self.search.max_shift_s
        points_s += (steps * (self.lags_s[1] - self.lags_s[0])).clip(-limit_s, limit_s)[:, None]
        absent = shares + likenesses < _MIN_P_EVIDENCE if self.search is _P else shares < 0.5
        points_s[absent] = np.nan
        return points_s


def _choose_templates(waves: list[_Wave]) -> tuple[Indices, Floats]:
    """Their rows, and the distances of (wave, template, beat)."""

    def in_proportion(misfits: Floats) -> Indices:
        places = (np.arange(_FURTHER_TEMPLATES) + 0.5) / _FURTHER_TEMPLATES
        return np.asarray(misfits.cumsum().searchsorted(places * misfits.sum()))

    def oddest(misfits: Floats) -> Indices:
        return misfits.argsort()[-_FURTHER_TEMPLATES:]

    templates = np.arange(_EVEN_TEMPLATES) * len(waves[0].slopes) // _EVEN_TEMPLATES
    distances = np.array([wave.distances(templates) for wave in waves])
    for choose in (in_proportion, oddest):
        squares = distances.min(axis=1) ** 2
        further = np.setdiff1d(choose((1 / squares.sum(axis=1)) @ squares), templates)
        templates = np.append(templates, further)
        distances = np.hstack([distances, [wave.distances(further) for wave in waves]])
    return templates, distances


@kernel
def _slopes(
    windows_mv: Floats, first: int, count: int, reach: int, clear: Indices, knees_mv: Floats
) -> Floats:
    """Squashed to between -1 and 1, and 0 outside each beat's `clear` lags."""
    slopes = np.empty((len(windows_mv), len(knees_mv), count), dtype=np.float32)
    for beat in range(len(windows_mv)):
        start, stop = clear[beat]
        for lead, knee_mv in enumerate(knees_mv):
            earlier, later = (
                windows_mv[beat, lead, first - reach :],
                windows_mv[beat, lead, first + reach :],
            )
            for lag in range(count):
                rise_mv = later[lag * _STEP] - earlier[lag * _STEP]
                slopes[beat, lead, lag] = rise_mv / (abs(rise_mv) + knee_mv) * (start <= lag < stop)
    return slopes


@kernel
def _fit(own: Floats, usual: Floats, spans: Indices) -> tuple[Floats, Floats]:
    """Each beat's shift in steps, and its correlation with `usual`, over its span of lags.

    By least squares: a wave that is shifted a little is its template plus some of its slope.
    """
    shifts, likenesses = np.empty(len(own), np.float32), np.empty(len(own), np.float32)
    for beat in range(len(own)):
        moved, shared = 0.0, 0.0
        bent = own_power = usual_power = 1e-9
        for lead in range(own.shape[1]):
            one, other = own[beat, lead], usual[beat, lead]
            for lag in range(max(spans[beat, 0], 1), spans[beat, 1]):
                bend = (other[lag + 1] - other[lag - 1]) / 2
                moved += bend * (other[lag] - one[lag])
                bent += bend**2
                shared += one[lag] * other[lag]
                own_power += one[lag] ** 2
                usual_power += other[lag] ** 2
        shifts[beat], likenesses[beat] = moved / bent, shared / np.sqrt(own_power * usual_power)
    return shifts, likenesses
