"""The main rhythm, counts, heart rate and totals, for the whole recording and for each hour."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from spikebeat.arrays import Doubles, Indices, Mask
from spikebeat.clinical.findings import RhythmSpans
from spikebeat.clinical.hrv import heart_rate_variability, normal_to_normal
from spikebeat.clinical.spans import (
    covered_s,
    episode_spans_s,
    holds,
    lengths_s,
    merge,
    spans_of,
    subtract,
)
from spikebeat.result import LABELS, Beats, Episode, HeartRate, Stretch, Summary
from spikebeat.result.findings import EPISODE_KINDS, RHYTHMS, Rhythm, Trait, kinds_with
from spikebeat.result.summary import (
    EpisodeTotal,
    FibrillationRate,
    Hour,
    Period,
    RateBin,
)

SHORT_RECORDING_S = 65.0  # a recording up to this long shows only a glimpse of a rhythm
MIN_BEATS = 3  # two intervals, to see whether they are alike
AVERAGED_INTERVALS = 8  # one early beat is not a fast heart rate

_HOUR_S = 3600.0
_ENOUGH_S = 300.0  # this much shows a rhythm, however much else is unreadable
_MAX_TACHYCARDIA_INTERVAL_S = 1.0  # a longer one in ventricular tachycardia holds missed complexes
_RIVALS = [rhythm for rhythm in RHYTHMS if any(k.rhythm == rhythm for k in EPISODE_KINDS.values())]
_CONVERSION_S = np.array([-10, 3])  # around a pause: the network often ends an arrhythmia early
_RESUMING_S = 10.0  # within which a beat must show the rhythm after it
_RATE_BIN_BPM = 10
_ROUNDING_S = 0.001


def summarise(
    beats: Beats,
    intervals_s: Doubles,
    duration_s: float,
    unreadable_s: Doubles,
    episodes: Sequence[Episode],
    rhythms: RhythmSpans,
    centres_s: Doubles | None = None,
) -> Summary:
    """`intervals_s` is the time before each beat, or NaN where that is unknown.

    `centres_s` are the detector's times of the complexes, which are finer than a sample.
    """
    by_kind = defaultdict(list)
    for episode in episodes:
        by_kind[episode.kind].append(episode)
    not_sinus_s = spans_of(e for e in episodes if EPISODE_KINDS[e.kind].rhythm)
    periods = Periods(beats, intervals_s, unreadable_s, episodes)
    whole = periods.of(np.array([[0, duration_s]]))
    hours_s = list(pairwise([*np.arange(0, duration_s, _HOUR_S).tolist(), duration_s]))
    hours = [whole] if len(hours_s) == 1 else [periods.of(np.array([each])) for each in hours_s]
    rhythm = _main_rhythm(whole, duration_s, unreadable_s, episodes, rhythms.undetermined_s)
    sinus = normal_to_normal(beats, intervals_s, merge(not_sinus_s, rhythms.undetermined_s))
    sinus_rate = None
    if rhythm == "sinus" or np.count_nonzero(sinus) >= AVERAGED_INTERVALS:
        is_all = sinus[1:].all() and not len(not_sinus_s)
        sinus_rate = whole.heart_rate_bpm if is_all else _rates_of(beats, intervals_s, sinus).of()
    totals = {
        kind: total_of(by_kind[kind], unreadable_s, whole.analysable_s)
        for kind in EPISODE_KINDS
        if kind in by_kind
    }
    fibrillation = _fibrillation_rate(beats, intervals_s, episodes)
    if fibrillation:  # the mean of a long episode hides how fast it got
        atrial_s = spans_of(by_kind["atrial_fibrillation"])
        start_s = float(atrial_s[atrial_s[:, 0] <= fibrillation.max_time_s, 0][-1])
        fastest = {"fastest_bpm": fibrillation.max, "fastest_start_s": start_s}
        totals["atrial_fibrillation"] = totals["atrial_fibrillation"].model_copy(update=fastest)
    return Summary(
        rhythm=rhythm,
        analysable_s=whole.analysable_s,
        beat_count=whole.beat_count,
        counts=whole.counts,
        burden_percent={label: _percent(n, len(beats)) for label, n in whole.counts.items()},
        heart_rate_bpm=whole.heart_rate_bpm,
        sinus_rate_bpm=sinus_rate,
        fibrillation_rate_bpm=fibrillation,
        heart_rate_variability=heart_rate_variability(beats, intervals_s, not_sinus_s, centres_s),
        episode_totals=totals,
        longest_pause_s=whole.longest_pause_s,
        conversion_pauses=_conversion_pauses(episodes, beats.times_s) or None,
        hourly=[
            Hour(start_s=start_s, end_s=end_s, **vars(hour))
            for (start_s, end_s), hour in zip(hours_s, hours, strict=True)
        ],
    )


def _main_rhythm(
    whole: Period,
    duration_s: float,
    unreadable_s: Doubles,
    episodes: Sequence[Episode],
    undetermined_s: Doubles,
) -> Rhythm:
    """Other rhythms must fill half of the analysable time, or any part of a short recording."""

    def spans_s(*rhythms: Rhythm) -> Doubles:
        own_s = spans_of(e for e in episodes if EPISODE_KINDS[e.kind].rhythm in rhythms)
        return subtract(own_s, unreadable_s)

    analysable_s, counts = whole.analysable_s, whole.counts
    if analysable_s < min(duration_s / 2, _ENOUGH_S):
        return "inconclusive"
    named_s = spans_s(*_RIVALS)
    if lengths_s(named_s).sum() > (0 if duration_s <= SHORT_RECORDING_S else analysable_s / 2):
        return max(_RIVALS, key=lambda rhythm: lengths_s(spans_s(rhythm)).sum())
    if whole.beat_count < MIN_BEATS:
        return "inconclusive"
    if counts["Q"] > whole.beat_count / 2:
        return "paced"
    if counts["N"] <= whole.beat_count / 3:  # bigeminy leaves half
        return "other"
    unsure_s = lengths_s(subtract(undetermined_s, merge(named_s, unreadable_s))).sum()
    return "undetermined" if 2 * unsure_s > analysable_s - lengths_s(named_s).sum() else "sinus"


def _rates_of(beats: Beats, intervals_s: Doubles, chosen: Mask) -> "Rates":
    """From the runs of eight or more chosen intervals, if there are any."""
    rows, reach = np.flatnonzero(chosen), AVERAGED_INTERVALS - 1
    if (unbroken := rows[reach:] - rows[:-reach] == reach).any():
        rows = rows[np.convolve(unbroken, np.ones(AVERAGED_INTERVALS)) > 0]
    rates = Rates(beats.times_s[rows], intervals_s[rows], ())
    if unbroken.any():
        rates.averages_s[reach // 2 + np.flatnonzero(rows[reach:] - rows[:-reach] > reach)] = np.nan
    return rates


def _fibrillation_rate(
    beats: Beats, intervals_s: Doubles, episodes: Sequence[Episode]
) -> FibrillationRate | None:
    """Pauses and ventricular tachycardia within the fibrillation are left out."""
    atrial_s = episode_spans_s(episodes, "atrial_fibrillation")
    if len(atrial_s) == 0:
        return None
    others_s = spans_of(e for e in episodes if EPISODE_KINDS[e.kind].rhythm == "other")
    inside = holds(subtract(atrial_s, others_s), beats.times_s - intervals_s / 2)
    rates = _rates_of(beats, intervals_s, inside & ~np.isnan(intervals_s))
    if (rate := rates.of()) is None:
        return None
    averages_s = rates.averages_s[~np.isnan(rates.averages_s)]
    bins = ((60 / averages_s).round(1) // _RATE_BIN_BPM).astype(int)
    distribution = [
        RateBin(from_bpm=row * _RATE_BIN_BPM, to_bpm=(row + 1) * _RATE_BIN_BPM, percent=percent)
        for row, time_s in enumerate(np.bincount(bins, averages_s).tolist())
        if (percent := _percent(time_s, float(averages_s.sum()))) or row >= bins.min()
    ]
    return FibrillationRate(**dict(rate), distribution=distribution)


def _conversion_pauses(episodes: Sequence[Episode], times_s: Doubles) -> list[Stretch]:
    """The pauses at which an atrial arrhythmia ends and another rhythm follows, longest first."""
    atrial_s = episode_spans_s(episodes, *kinds_with(Trait.ATRIAL))

    def converts(pause: Episode) -> bool:
        window_s = _CONVERSION_S + np.array([pause.start_s, pause.end_s])
        first, stop = atrial_s[:, 1].searchsorted(window_s)
        # The end of the recording or of the readable signal ends an episode too.
        after_s = times_s[times_s.searchsorted(window_s[1]) :][:1]
        is_over = (after_s < window_s[1] + _RESUMING_S) & ~holds(atrial_s, after_s)
        return bool(first < stop and is_over.any())

    pauses = (each for each in episodes if each.kind == "pause" and converts(each))
    return [Stretch(start_s=each.start_s, end_s=each.end_s) for each in pauses]


def _with_open_pauses(
    times_s: Doubles, intervals_s: Doubles, pauses_s: Doubles
) -> tuple[Doubles, Doubles]:
    """A pause that no two beats enclose, as at the recording's end, counts as an interval too."""
    nexts = np.searchsorted(times_s, pauses_s[:, 1] - _ROUNDING_S)
    is_open = np.isnan(np.append(intervals_s, np.nan)[nexts])
    places, open_s = nexts[is_open], pauses_s[is_open]
    times_s = np.insert(times_s, places, open_s.mean(axis=1).round(4))
    return times_s, np.insert(intervals_s, places, lengths_s(open_s))


class Rates:
    """An hour takes its extremes from the same averages as the whole, so the two agree."""

    def __init__(self, times_s: Doubles, intervals_s: Doubles, episodes: Sequence[Episode]) -> None:
        tachycardia_s = episode_spans_s(
            episodes, "ventricular_tachycardia", "wide_complex_tachycardia"
        )
        if len(tachycardia_s):
            inside = holds(tachycardia_s, times_s - intervals_s / 2)
            missed = inside & (intervals_s > _MAX_TACHYCARDIA_INTERVAL_S)
            intervals_s = np.where(missed, np.nan, intervals_s)
        if len(times_s) and len(pauses_s := _pauses_s(episodes)):
            times_s, intervals_s = _with_open_pauses(times_s, intervals_s, pauses_s)
        self.times_s, self.intervals_s = times_s, intervals_s
        known = np.flatnonzero(~np.isnan(intervals_s))
        count = min(AVERAGED_INTERVALS, len(known))
        self.averages_s = np.full(len(times_s), np.nan)
        if count:
            middles = known[(count - 1) // 2 :][: len(known) - count + 1]
            self.averages_s[middles] = np.convolve(
                intervals_s[known], np.full(count, 1 / count), "valid"
            )

    def of(self, part: slice | Indices = slice(None)) -> HeartRate | None:
        intervals_s, averages_s = self.intervals_s[part], self.averages_s[part]
        known_s = intervals_s[~np.isnan(intervals_s)]
        # Between frequent gaps only the short intervals survive, and would give too fast a rate.
        if len(known_s) < (len(intervals_s) - 1) / 2 or np.isnan(averages_s).all():
            return None
        mean_s = float(known_s.sum()) / len(known_s)
        slowest, fastest = np.fmax(averages_s, 0).argmax(), np.fmin(averages_s, np.inf).argmin()
        return HeartRate(
            min=round(60 / max(float(averages_s[slowest]), mean_s), 1),
            mean=round(60 / mean_s, 1),
            max=round(60 / min(float(averages_s[fastest]), mean_s), 1),
            min_time_s=self.times_s[part][slowest],
            max_time_s=self.times_s[part][fastest],
        )


class Periods:
    """The figures of any part of a recording: an hour, or all its nights."""

    def __init__(
        self, beats: Beats, intervals_s: Doubles, unreadable_s: Doubles, episodes: Sequence[Episode]
    ) -> None:
        self.rates = Rates(beats.times_s, intervals_s, episodes)
        self._beats, self._unreadable_s, self._pauses_s = beats, unreadable_s, _pauses_s(episodes)
        atrial_s = episode_spans_s(episodes, "atrial_fibrillation")
        self._atrial_s = subtract(atrial_s, unreadable_s)
        episodes = sorted(episodes, key=lambda episode: episode.start_s)
        self._starts_s = np.array([episode.start_s for episode in episodes])
        self._kinds = np.array([episode.kind for episode in episodes], dtype=object)

    def of(self, spans_s: Doubles) -> Period:
        labels = self._beats.labels[_rows_within(self._beats.times_s, spans_s)]
        begun = Counter(self._kinds[_rows_within(self._starts_s, spans_s)].tolist())
        readable_s = (lengths_s(spans_s) - covered_s(self._unreadable_s, spans_s)).tolist()
        pauses_s = lengths_s(self._pauses_s)[covered_s(spans_s, self._pauses_s) > 0]
        return Period(
            analysable_s=round(max(sum(readable_s), 0), 3),
            beat_count=len(labels),
            counts={label: int(np.count_nonzero(labels == label)) for label in LABELS},
            heart_rate_bpm=self.rates.of(_rows_within(self.rates.times_s, spans_s)),
            episode_counts={kind: begun[kind] for kind in EPISODE_KINDS if kind in begun},
            atrial_fibrillation_s=round(sum(covered_s(self._atrial_s, spans_s).tolist()), 3),
            longest_pause_s=round(float(pauses_s.max()), 3) if len(pauses_s) else None,
        )


def _rows_within(times_s: Doubles, spans_s: Doubles) -> slice | Indices:
    ends = times_s.searchsorted(spans_s).tolist()
    return slice(*ends[0]) if len(ends) == 1 else np.concatenate([np.arange(*e) for e in ends])


def _pauses_s(episodes: Sequence[Episode]) -> Doubles:
    """Not merged: two in a row share a beat."""
    rows = sorted((e.start_s, e.end_s) for e in episodes if e.kind == "pause")
    return np.array(rows).reshape(-1, 2)


def total_of(
    episodes: Sequence[Episode], unreadable_s: Doubles, analysable_s: float
) -> EpisodeTotal:
    spans_s = np.array([(episode.start_s, episode.end_s) for episode in episodes])
    readable_s = float((lengths_s(spans_s) - covered_s(unreadable_s, spans_s)).sum())
    fastest = max(episodes, key=lambda episode: episode.heart_rate_bpm or 0)
    has_fastest = fastest.heart_rate_bpm and Trait.FAST in EPISODE_KINDS[fastest.kind].traits
    return EpisodeTotal(
        count=len(episodes),
        duration_s=round(readable_s, 3),
        longest_s=round(float(lengths_s(spans_s).max()), 3),
        burden_percent=_percent(readable_s, analysable_s),
        fastest_bpm=fastest.heart_rate_bpm if has_fastest else None,
        fastest_start_s=fastest.start_s if has_fastest else None,
    )


def _percent(part: float, whole: float) -> float:
    return round(min(100 * part / whole, 100.0), 3) if whole else 0.0
