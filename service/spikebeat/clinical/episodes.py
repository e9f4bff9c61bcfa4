"""Episodes, by rules from the beats and the rhythm spans."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import Doubles, Indices, Mask
from spikebeat.clinical.beat_features import MIN_REST_S
from spikebeat.clinical.findings import RhythmSpans
from spikebeat.clinical.spans import NO_SPANS, covered_s, holds, lengths_s, merge, subtract
from spikebeat.clinical.summary import AVERAGED_INTERVALS, SHORT_RECORDING_S
from spikebeat.clinical.ventricular import MIN_TACHYCARDIA_BPM
from spikebeat.dsp.runs import find_runs, moving_mean
from spikebeat.result import Beats, Episode, Thresholds
from spikebeat.result.findings import EPISODE_KINDS, EpisodeKind, Trait
from spikebeat.result.summary import SUSTAINED_S

MIN_WIDE_TACHYCARDIA_S = 4.0  # the labels of its beats tell a shorter run better

_BEAT_EXTENT_S = np.array([-0.1, 0.3])  # from the onset of a wide QRS to its T wave
_MAX_LINK_S = 2.0  # two beats further apart are no run
_MAX_REST_SHARE = 0.1
_ROUNDING_S = 1e-6
_MIN_RHYTHM_S = 10.0  # of paced or slow ventricular beats: fewer are a run, and no rhythm
_PACED_BEATS = 9  # most of so many in a row: a paced heart has beats of its own too
_ALTERNATIVES: dict[EpisodeKind, EpisodeKind] = {
    "ventricular_fibrillation": "ventricular_tachycardia",
    "ventricular_tachycardia": "ventricular_fibrillation",
}


def find_episodes(
    beats: Beats,
    intervals_s: Doubles,
    duration_s: float,
    unreadable_s: Doubles,
    rhythms: RhythmSpans,
    thresholds: Thresholds,
) -> list[Episode]:
    """The most urgent kind first, and within a kind the longest."""
    rules = _Rules(beats.labels, beats.times_s, intervals_s, duration_s, unreadable_s, thresholds)
    fibrillation_s = rhythms.ventricular_fibrillation_s
    spans = rules.ventricular_runs(rhythms)
    fast_s = spans["ventricular_tachycardia"]
    wide_s = subtract(rhythms.wide_complex_tachycardia_s, merge(fibrillation_s, fast_s))
    wide_s = wide_s[lengths_s(wide_s) >= MIN_WIDE_TACHYCARDIA_S]
    ventricular_s = merge(fast_s, spans["ventricular_run"], wide_s)
    seen_s = merge(fibrillation_s, rhythms.ventricular_tachycardia_s, wide_s)
    # Fibrillation and flutter turn into each other, so they make up the shortest length together.
    atrial_s = merge(rhythms.atrial_fibrillation_s, rhythms.atrial_flutter_s)
    atrial_s = long_enough(
        subtract(atrial_s, merge(fibrillation_s, wide_s)),
        thresholds.atrial_fibrillation_s,
        duration_s,
        unreadable_s,
    )
    flutter_s = subtract(atrial_s, rhythms.atrial_fibrillation_s)
    spans |= {
        "ventricular_fibrillation": fibrillation_s,
        "wide_complex_tachycardia": wide_s,
        "pause": find_pauses(beats.times_s, duration_s, unreadable_s, seen_s, thresholds.pause_s),
        "av_block_third_degree": rhythms.av_block_third_degree_s,
        "av_block_second_degree": rhythms.av_block_second_degree_s,
        "atrial_fibrillation": subtract(atrial_s, flutter_s),
        "atrial_flutter": flutter_s,
        "supraventricular_tachycardia": rules.fast(
            subtract(rhythms.supraventricular_tachycardia_s, merge(atrial_s, ventricular_s))
        ),
        "idioventricular_rhythm": rules.idioventricular(spans["ventricular_run"]),
        "paced_rhythm": rules.paced(rhythms.paced_rhythm_s),
        "supraventricular_run": rules.supraventricular_runs(merge(atrial_s, ventricular_s)),
        **rules.patterns(ventricular_s),
        **rules.rate_episodes(merge(fast_s, wide_s)),
    }
    return [
        episode
        for kind in EPISODE_KINDS
        if len(spans.get(kind, ()))
        for episode in rules.episodes(kind, spans[kind], rhythms.tachycardia_or_fibrillation_s)
    ]


def find_pauses(
    times_s: Doubles, duration_s: float, unreadable_s: Doubles, ventricular_s: Doubles, min_s: float
) -> Doubles:
    """Readable stretches between beats, ventricular rhythms and the ends of the recording."""
    gaps_s = subtract(long_intervals(times_s, duration_s, min_s), ventricular_s)
    if len(gaps_s) == 0 or len(times_s) == len(ventricular_s) == 0:
        return NO_SPANS
    readable = covered_s(unreadable_s, gaps_s) == 0
    return gaps_s.compress(readable & (lengths_s(gaps_s) >= min_s - _ROUNDING_S), axis=0)


def long_intervals(times_s: Doubles, duration_s: float, min_s: float) -> Doubles:
    """From beat to beat, or between a beat and an end of the recording."""
    edges_s = np.concatenate([[0], times_s, [duration_s]])
    (long,) = (edges_s[1:] - edges_s[:-1] >= min_s - _ROUNDING_S).nonzero()
    return np.column_stack([edges_s[long], edges_s[long + 1]]) if len(long) else NO_SPANS


def long_enough(
    spans_s: Doubles, min_s: float, duration_s: float, unreadable_s: Doubles
) -> Doubles:
    """A short recording shows only part of an episode, so one that fills half of it counts."""
    if len(spans_s) == 0:
        return spans_s
    if duration_s <= SHORT_RECORDING_S:
        min_s = min(min_s, (duration_s - lengths_s(unreadable_s).sum()) / 2)
    return spans_s[lengths_s(spans_s) - covered_s(unreadable_s, spans_s) >= min_s]


@dataclass(frozen=True)
class _Rules:
    """Each rule first asks whether it can find anything, since most strips are plain."""

    labels: NDArray[np.str_]
    times_s: Doubles
    intervals_s: Doubles
    duration_s: float
    unreadable_s: Doubles
    thresholds: Thresholds

    def ventricular_runs(self, rhythms: RhythmSpans) -> dict[EpisodeKind, Doubles]:
        """Runs of V beats, and the tachycardia seen in the signal, each by its own rate."""
        seen_s = rhythms.ventricular_tachycardia_s
        fibrillation_s = rhythms.ventricular_fibrillation_s
        chosen = self.labels == "V"
        # Fusion beats are a hallmark of ventricular tachycardia, so one does not end a run.
        chosen[1:-1] |= chosen[:-2] & (self.labels[1:-1] == "F") & chosen[2:]
        runs_s = subtract(self._runs_s(chosen, 2), fibrillation_s)
        if len(runs_s) == len(seen_s) == 0:
            return {"ventricular_tachycardia": NO_SPANS, "ventricular_run": NO_SPANS}
        seen_s = subtract(seen_s, merge(fibrillation_s, self._between_salvos(chosen)))
        fast_s = self._all_tachycardias(runs_s, seen_s)
        if len(rests_s := self._rests(chosen, rhythms.rests_s)):
            # Low complexes or a frozen signal pass for a rest, so a rare one ends no sustained run.
            long_s = fast_s[lengths_s(fast_s) >= SUSTAINED_S]
            whole_s = long_s[covered_s(rests_s, long_s) < _MAX_REST_SHARE * lengths_s(long_s)]
            rests_s = subtract(rests_s, whole_s)
            fast_s = self._all_tachycardias(subtract(runs_s, rests_s), subtract(seen_s, rests_s))
        slow_s = self._runs_s(chosen & self._outside(fast_s), 2)
        slow_s = subtract(slow_s, merge(fibrillation_s, fast_s))
        # Salvos that are each too short for a tachycardia do not add up to one run.
        slow_s = subtract(slow_s, rests_s[covered_s(self._tachycardias(slow_s), rests_s) > 0])
        counts = self._measure(slow_s)[0]
        return {
            "ventricular_tachycardia": fast_s,
            "ventricular_run": slow_s[counts >= 3],
            "ventricular_couplet": slow_s[counts == 2],
        }

    def _all_tachycardias(self, runs_s: Doubles, seen_s: Doubles) -> Doubles:
        fast_s = merge(self._tachycardias(seen_s), self._tachycardias(runs_s))
        return merge(fast_s, self._tachycardias(subtract(runs_s, fast_s)))

    def _tachycardias(self, spans_s: Doubles) -> Doubles:
        counts, rates_bpm = self._measure(spans_s)
        is_fast = rates_bpm > self.thresholds.ventricular_tachycardia_bpm
        return spans_s[is_fast & (counts >= self.thresholds.ventricular_tachycardia_beats)]

    def _between_salvos(self, ventricular: Mask) -> Doubles:
        """A conducted beat that comes late after a V beat shows that the run had ended."""
        late = self.intervals_s > 60 / self.thresholds.ventricular_tachycardia_bpm
        ends = np.flatnonzero(ventricular[:-1] & ~ventricular[1:] & late[1:])
        return merge(self.times_s[ends[:, None] + np.arange(2)] + _BEAT_EXTENT_S[1] / 2)

    def _rests(self, ventricular: Mask, rests_s: Doubles) -> Doubles:
        """Those between a V beat and an escape beat, unless a review has put a beat there."""
        is_long = self.intervals_s[1:] >= MIN_REST_S
        rows = np.flatnonzero(ventricular[:-1] & ventricular[1:] & is_long)
        gaps_s = self.times_s[rows[:, None] + np.arange(2)] + _BEAT_EXTENT_S[::-1]
        return np.asarray(gaps_s[covered_s(rests_s, gaps_s) > lengths_s(gaps_s) / 2])

    def fast(self, spans_s: Doubles) -> Doubles:
        if len(spans_s) == 0:
            return spans_s
        counts, rates_bpm = self._measure(spans_s)
        return spans_s[(rates_bpm > self.thresholds.tachycardia_bpm) & (counts >= 3)]

    def idioventricular(self, runs_s: Doubles) -> Doubles:
        slow = self._measure(runs_s)[1] <= self.thresholds.ventricular_tachycardia_bpm
        return long_enough(runs_s[slow], _MIN_RHYTHM_S, self.duration_s, self.unreadable_s)

    def paced(self, spikes_s: Doubles) -> Doubles:
        paced = (self.labels == "Q") | holds(spikes_s, self.times_s)
        if np.count_nonzero(paced) < 3:
            return NO_SPANS
        mostly = moving_mean(paced, _PACED_BEATS) > 0.5
        spans_s = self._spans(_runs_of(mostly, ~np.isnan(self.intervals_s), 3))
        return long_enough(spans_s, _MIN_RHYTHM_S, self.duration_s, self.unreadable_s)

    def supraventricular_runs(self, excluded_s: Doubles) -> Doubles:
        chosen = (self.labels == "S") & self._outside(excluded_s)
        return self._runs_s(chosen, self.thresholds.supraventricular_run_beats)

    def patterns(self, excluded_s: Doubles) -> dict[EpisodeKind, Doubles]:
        """Every second or third beat is ventricular, and none of them is part of a run."""
        (beats,), cycles = (self.labels == "V").nonzero(), self.thresholds.pattern_cycles
        if len(beats) < cycles:
            return {}
        steps = np.diff(np.concatenate([[-2], beats, [len(self.labels) + 1]]))
        alone = (steps[:-1] > 1) & (steps[1:] > 1)
        # The interval after a ventricular beat may be long, so only a pause ends a pattern.
        linked = (self.intervals_s < self.thresholds.pause_s) & self._outside(excluded_s)
        breaks = np.cumsum(~linked)[beats]
        steps[1:-1] *= breaks[1:] == breaks[:-1]
        return {
            kind: self._spans(beats[_runs_of(alone, steps[:-1] == period, cycles)])
            for kind, period in (("bigeminy", 2), ("trigeminy", 3))
        }

    def rate_episodes(self, ventricular_tachycardia_s: Doubles) -> dict[EpisodeKind, Doubles]:
        thresholds = self.thresholds
        usable = ~np.isnan(self.intervals_s) & self._outside(ventricular_tachycardia_s)
        # One long pause is not a slow rhythm.
        longest_s = max(thresholds.pause_s, 1.5 * 60 / thresholds.bradycardia_bpm)
        capped_s = np.minimum(self.intervals_s[usable], longest_s)
        rates_bpm = np.full(len(usable), np.nan)
        rates_bpm[usable] = (60 / moving_mean(capped_s, AVERAGED_INTERVALS)).round(1)
        return {
            "bradycardia": self._sustained(rates_bpm, np.less, thresholds.bradycardia_bpm),
            "tachycardia": self._sustained(rates_bpm, np.greater, thresholds.tachycardia_bpm),
        }

    def episodes(self, kind: EpisodeKind, spans_s: Doubles, unsure_s: Doubles) -> list[Episode]:
        spans_s = spans_s[np.argsort(-lengths_s(spans_s).round(4), kind="stable")]
        counts, rates_bpm = self._measure(spans_s)
        if Trait.BEATLESS in EPISODE_KINDS[kind].traits:
            counts[:], rates_bpm[:] = 0, np.nan
        if kind == "wide_complex_tachycardia":  # seen in the signal, so its beats may be missed
            rates_bpm[rates_bpm < MIN_TACHYCARDIA_BPM] = np.nan
        unsure = covered_s(unsure_s, spans_s) > lengths_s(spans_s) / 2
        return [
            Episode(
                kind=kind,
                start_s=start_s,
                end_s=end_s,
                beat_count=count,
                heart_rate_bpm=rate_bpm if rate_bpm > 0 else None,
                may_be=_ALTERNATIVES.get(kind) if is_unsure else None,
            )
            for (start_s, end_s), count, rate_bpm, is_unsure in zip(
                spans_s.round(4).tolist(), counts.tolist(), rates_bpm.tolist(), unsure, strict=True
            )
        ]

    def _sustained(self, rates_bpm: Doubles, is_beyond: np.ufunc, limit_bpm: float) -> Doubles:
        """A rate that hovers at its threshold is one episode, not many."""
        runs = find_runs(is_beyond(rates_bpm, limit_bpm))
        if len(runs) == 0:
            return NO_SPANS
        unusable = np.cumsum(np.isnan(rates_bpm))
        stops, starts = runs[:-1, 1], runs[1:, 0]
        apart = (starts - stops > AVERAGED_INTERVALS) | (unusable[starts] > unusable[stops - 1])
        firsts, stops = runs[np.append(True, apart), 0], runs[np.append(apart, True), 1]
        spans_s = self.times_s[np.column_stack([firsts - 1, stops - 1])]
        spans_s = long_enough(
            spans_s, self.thresholds.rate_episode_s, self.duration_s, self.unreadable_s
        )
        counts, means_bpm = self._measure(spans_s)
        return spans_s.compress((counts >= 3) & is_beyond(means_bpm, limit_bpm), axis=0)

    def _runs_s(self, chosen: Mask, min_beats: int) -> Doubles:
        if np.count_nonzero(chosen) < min_beats:
            return NO_SPANS
        linked = self.intervals_s < min(_MAX_LINK_S, self.thresholds.pause_s)
        return self._spans(_runs_of(chosen, linked, min_beats))

    def _spans(self, runs: Indices) -> Doubles:
        """From the first beat to the last, both whole, and never halfway to another beat."""
        if len(runs) == 0:
            return NO_SPANS
        times_s = self.times_s[runs]
        neighbours_s = self.times_s.take(runs + np.array([-1, 1]), mode="clip")
        room_s = np.abs(neighbours_s - times_s)
        room_s[room_s == 0] = np.inf
        margins_s = np.clip(_BEAT_EXTENT_S, -0.45 * room_s, 0.45 * room_s)
        return np.asarray((times_s + margins_s).clip(0, self.duration_s))

    def _measure(self, spans_s: Doubles) -> tuple[Indices, Doubles]:
        """The beats in each span, and their mean rate or NaN."""
        if len(spans_s) == 0:
            return np.empty(0, dtype=np.int64), np.empty(0)
        firsts = np.searchsorted(self.times_s, spans_s[:, 0])
        stops = np.searchsorted(self.times_s, spans_s[:, 1], "right")
        seconds = np.minimum(firsts + 1, stops)
        total_s, count = self._totals[:, stops] - self._totals[:, seconds]
        return stops - firsts, (60 * count / np.where(total_s > 0, total_s, np.nan)).round(1)

    @cached_property
    def _totals(self) -> Doubles:
        """The sum and the number of the known intervals before each beat."""
        known = np.zeros((2, len(self.times_s) + 1))
        known[:, 1:] = np.fmax(self.intervals_s, 0), self.intervals_s > 0
        return known.cumsum(axis=1)

    def _outside(self, spans_s: Doubles) -> Mask:
        return ~holds(spans_s, self.times_s)


def _runs_of(chosen: Mask, linked: Mask, min_beats: int) -> Indices:
    """(first, last) of chosen beats in a row. No break lies before a `linked` beat."""
    runs = find_runs(chosen[:-1] & chosen[1:] & linked[1:])
    return runs[runs[:, 1] - runs[:, 0] + 1 >= min_beats]
