"""Which stretches of a recording the report shows as strips, and under what titles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spikebeat.clinical.conclusion import listed_episodes, listed_stretches
from spikebeat.clinical.spans import holds, lengths_s, spans_of, subtract
from spikebeat.export.corrections import in_words
from spikebeat.result import LABELS, Analysis, Episode, Label
from spikebeat.result.beats import CLASS_NAMES, ECTOPIC_LABELS
from spikebeat.result.clock import duration
from spikebeat.result.findings import EPISODE_KINDS, warning_kind
from spikebeat.review.corrected import ROUNDING_S
from spikebeat.review.notes import DIARY_REACH_S, STRIP_S

LEADS_SHOWN = 3  # in a strip, unless it `shows_all_leads`
_EPISODES_SHOWN = {"high": 3, "medium": 2, "low": 1}  # of each kind, by its urgency
_APART_S = 60  # episodes that are closer may be one event, or one artefact
_LEAD_IN_S = 1.5  # shows the rhythm from which an episode arose
_SAME_STRIP_S = 0.5
_BEAT_REACH_S = 0.2
_USUAL_BEATS = 10


@dataclass(frozen=True)
class Example:
    title: str
    detail: str
    start_s: float  # of what it is an example of
    end_s: float
    strip_s: float  # where its strip starts
    is_urgent: bool = False
    leads: Sequence[str] = ()  # that must be shown
    shows_all_leads: bool = False
    has_bar: bool = False
    has_calipers: bool = False
    context_s: float | None = None  # the minute around this time is shown too
    also: list[str] = field(default_factory=list)  # other findings in the same strip

    @property
    def is_long(self) -> bool:
        return self.end_s - self.start_s > STRIP_S - 0.6


class _Chosen(list[Example]):
    def showing(self, example: Example) -> Example | None:
        """The chosen strip that shows what this one would. An urgent finding must be whole."""
        margin_s = 0 if example.is_urgent and not example.is_long else _LEAD_IN_S
        first_s = max(example.start_s, example.strip_s + margin_s)
        last_s = min(example.end_s, example.strip_s + STRIP_S - margin_s)
        for other in self:
            is_shown = other.strip_s <= first_s and last_s <= other.strip_s + STRIP_S
            if is_shown or abs(other.strip_s - example.strip_s) < _SAME_STRIP_S:
                return other
        return None

    def add(self, example: Example) -> bool:
        """False if a chosen strip shows it already. That one then names it too."""
        if other := self.showing(example):
            other.also.append(f"{example.title} ({example.detail})")
        else:
            self.append(replace(example, also=[]))
        return other is None


def choose_examples(analysis: Analysis) -> list[Example]:
    """The most urgent first. No stretch comes twice, unless a reviewer asked for it."""
    chosen = _Chosen()
    for episodes in listed_episodes(analysis).values():
        _add_episodes(chosen, analysis, episodes)
    for notice in (each for each in analysis.warnings if each.stretches):
        for span in listed_stretches(analysis, notice)[: _EPISODES_SHOWN["high"]]:
            title, detail = warning_kind(notice.code).title, duration(span.end_s - span.start_s)
            example = _around(analysis, title, detail, span.start_s, span.end_s)
            for each in _edges(analysis, replace(example, is_urgent=True)):
                chosen.add(each)
    chosen.sort(key=lambda example: not example.is_urgent)
    chosen += [*picked_strips(analysis), *_of_the_notes(analysis, chosen)]
    single_beats = [each for label in ECTOPIC_LABELS for each in _single_beat(analysis, label)]
    for example in (*_rates(analysis), *single_beats):
        chosen.add(example)
    if analysis.unreadable:
        worst = max(analysis.unreadable, key=lambda each: each.end_s - each.start_s)
        detail = f"{duration(worst.end_s - worst.start_s)}, {worst.reason.replace('_', ' ')}"
        chosen.add(_around(analysis, "Longest unreadable span", detail, worst.start_s, worst.end_s))
    usual, reading = _usual_rhythm(analysis), analysis.interpretation
    if reading and reading.urgency == "critical":
        chosen.insert(0, replace(usual, is_urgent=True))
    elif len(analysis.recording.leads) > LEADS_SHOWN or not chosen.showing(usual):
        chosen.append(usual)
    return chosen


def picked_strips(analysis: Analysis) -> Iterator[Example]:
    """Just as the reader saw them."""
    for strip in analysis.review.strips if analysis.review else []:
        starts_s = np.arange(strip.start_s, strip.end_s - ROUNDING_S / 2, STRIP_S).tolist()
        for number, start_s in enumerate(starts_s, start=1):
            detail = "picked by the reader" + f", {number} of {len(starts_s)}" * (len(starts_s) > 1)
            end_s = min(start_s + STRIP_S, strip.end_s)
            yield Example(strip.title or "Strip", detail, start_s, end_s, start_s)


def _around(analysis: Analysis, title: str, detail: str, start_s: float, end_s: float) -> Example:
    strip_s = _strip_at(analysis, (start_s + end_s - STRIP_S) / 2)
    return Example(title, detail, start_s, end_s, strip_s, has_bar=end_s > start_s)


def _strip_at(analysis: Analysis, start_s: float) -> float:
    """Within the recording, and such that each second falls on a heavy line of the paper."""
    return round(5 * max(min(start_s, analysis.recording.duration_s - STRIP_S), 0)) / 5


def _add_episodes(chosen: _Chosen, analysis: Analysis, episodes: list[Episode]) -> None:
    """The longest, the fastest, the longest conversion pause, and then the next longest."""
    kind = episodes[0].kind
    total, urgency = analysis.summary.episode_totals[kind], EPISODE_KINDS[kind].urgency
    ranks = {episodes[0].start_s: ["the longest"]}
    if kind == "ventricular_couplet":  # the longest would be the most harmless
        ranks = {episodes[-1].start_s: ["the fastest"]}
    if total.fastest_start_s is not None and urgency != "low" and not EPISODE_KINDS[kind].gradual:
        ranks.setdefault(total.fastest_start_s, []).append("the fastest")
    if kind == "pause" and analysis.summary.conversion_pauses:
        ranks.setdefault(analysis.summary.conversion_pauses[0].start_s, [])
    shown: list[Episode] = []
    for episode in sorted(episodes, key=lambda each: each.start_s not in ranks):
        if episode.start_s not in ranks:
            if len(shown) >= _EPISODES_SHOWN[urgency]:
                return
            gaps_s = (max(episode.start_s - e.end_s, e.start_s - episode.end_s) for e in shown)
            if min(gaps_s, default=np.inf) < _APART_S:
                continue
        rank = " and ".join(ranks.get(episode.start_s, [])) or "one"
        place = f", {rank} of {len(episodes):,}" * (len(episodes) > 1)
        examples = _of_episode(analysis, episode, place)
        if sum(map(chosen.add, examples if not shown or urgency == "high" else examples[:1])):
            shown.append(episode)


def _title(analysis: Analysis, episode: Episode) -> str:
    if episode.may_be:
        return "Ventricular tachycardia or fibrillation"
    conversions = analysis.summary.conversion_pauses or []
    if episode.kind == "pause" and any(each.start_s == episode.start_s for each in conversions):
        return "Conversion pause"
    kind = EPISODE_KINDS[episode.kind]
    shape = episode.morphology
    return f"{shape.capitalize()} {kind.in_sentence}" if shape else kind.name


def _of_episode(analysis: Analysis, episode: Episode, rank: str) -> list[Example]:
    kind = EPISODE_KINDS[episode.kind]
    details = [
        duration(episode.end_s - episode.start_s),
        episode.beat_count and not kind.gradual and f"{episode.beat_count:,} beats",
        episode.heart_rate_bpm and f"mean {episode.heart_rate_bpm:.0f}/min",
        episode.sustained and "sustained",
        episode.st_shift_mv and f"up to {episode.st_shift_mv:+.2f} mV",
        episode.qtc_ms and f"QTc up to {episode.qtc_ms:.0f} ms",
    ]
    detail = ", ".join(str(each) for each in details if each) + rank
    example = _around(analysis, _title(analysis, episode), detail, episode.start_s, episode.end_s)
    example = replace(example, is_urgent=kind.urgency == "high", leads=episode.leads or ())
    readable_s = subtract(spans_of([episode]), spans_of(analysis.unreadable))
    if not (kind.gradual and example.is_long and len(readable_s)):
        return _edges(analysis, example)[: 1 if kind.urgency == "low" else 2]
    middle_s = float(readable_s[lengths_s(readable_s).argmax()].mean())
    middle_s = _worst_s(analysis, episode) or middle_s
    middle = replace(example, strip_s=_strip_at(analysis, middle_s - STRIP_S / 2))
    if not kind.rhythm:  # of a rhythm, a reader wants the onset and the end too
        return [middle]
    edges = [
        replace(_edge(analysis, example, name, time_s - STRIP_S / 2), context_s=time_s)
        for name, time_s in (("onset", episode.start_s), ("end", episode.end_s))
        if STRIP_S < time_s < analysis.recording.duration_s - STRIP_S
    ]
    edges.insert(int(episode.start_s > STRIP_S), middle)
    return edges


def _worst_s(analysis: Analysis, episode: Episode) -> float | None:
    """Where an ST shift or a long QT is greatest."""
    if (trends := analysis.interval_trends) is None or not (episode.qtc_ms or episode.leads):
        return None
    rows: Sequence[Sequence[float | None]] = [trends.st_mv[lead] for lead in episode.leads or ()]
    first, stop = (round(each / trends.step_s) for each in (episode.start_s, episode.end_s))
    values = np.array([row[first:stop] for row in rows or [trends.qtc_ms]], dtype=float)
    if np.isnan(values).all():
        return None
    step = np.nanargmax(-values if episode.kind == "st_depression" else values) % values.shape[1]
    return (first + int(step) + 0.5) * trends.step_s


def _edges(analysis: Analysis, example: Example) -> list[Example]:
    """Its onset and its end, if one strip cannot hold both."""
    if not example.is_long:
        return [example]
    onset = _edge(analysis, example, "onset", example.start_s - _LEAD_IN_S)
    last_s = max(example.end_s + _LEAD_IN_S - STRIP_S, onset.strip_s + STRIP_S)
    return [onset, _edge(analysis, example, "end", last_s)]


def _edge(analysis: Analysis, example: Example, name: str, strip_s: float) -> Example:
    return replace(example, title=f"{example.title}: {name}", strip_s=_strip_at(analysis, strip_s))


def _of_the_notes(analysis: Analysis, chosen: _Chosen) -> Iterator[Example]:
    for event in analysis.review.diary if analysis.review else []:
        title, detail, time_s = f"Diary: {event.text}", in_words(event), event.time_s
        example = _around(analysis, title, detail, time_s, time_s)
        # A patient notes a symptom to the minute, so the strip goes to the gravest episode that
        # starts near it, unless that has a strip already.
        near = (e for e in analysis.episodes if abs(e.start_s - time_s) <= DIARY_REACH_S)
        if episode := next(near, None):
            onset = _of_episode(analysis, episode, "")[0]
            if abs(onset.strip_s - episode.start_s) < STRIP_S and not chosen.showing(onset):
                example = replace(example, strip_s=onset.strip_s)
        yield replace(example, context_s=time_s)
    for each in analysis.review.measurements if analysis.review else []:
        title = in_words(each)
        whole = _around(analysis, title, "by calipers", each.start_s, each.end_s)
        first = _edges(analysis, whole)[0]
        yield replace(first, title=title, has_calipers=True, leads=[each.lead or ""])


def _rates(analysis: Analysis) -> Iterator[Example]:
    """An extreme of the whole recording is titled by any tachycardia or block that it lies in."""
    summary, seen = analysis.summary, set()
    arrhythmias = [e for e in analysis.episodes if EPISODE_KINDS[e.kind].rhythm == "other"]
    for name, rates, among in (
        ("sinus rate", summary.sinus_rate_bpm, []),
        ("rate in atrial fibrillation", summary.fibrillation_rate_bpm, []),
        ("heart rate", summary.heart_rate_bpm, arrhythmias),
    ):
        for word, end in (("Slowest", "min"), ("Fastest", "max")) if rates else ():
            bpm, time_s = getattr(rates, end), getattr(rates, f"{end}_time_s")
            title, detail = f"{word} {name}", f"{bpm:.0f}/min"
            reach_s = 4 * 60 / bpm  # the rate is of eight intervals
            within = (e for e in among if e.start_s - reach_s <= time_s <= e.end_s + reach_s)
            if episode := next(within, None):
                if not episode.beat_count:  # a pause has strips of its own
                    continue
                title, detail = _title(analysis, episode), f"{detail}, the {title.lower()}"
            if time_s not in seen:
                seen.add(time_s)
                yield _around(analysis, title, detail, time_s, time_s)


def _single_beat(analysis: Analysis, label: Label) -> Iterator[Example]:
    """The surest of those with the calmest neighbours."""
    beats = analysis.beats
    places = np.flatnonzero(beats.labels == label)
    # In a paced rhythm, a lone paced beat is the least typical.
    if len(places) == 0 or (label == "Q" and "paced_rhythm" in analysis.summary.episode_totals):
        return
    around = sliding_window_view(np.pad(beats.labels, 2, constant_values=""), 5)[places]
    is_isolated = np.isin(around[:, [1, 3]], ["N", "Q", ""]).sum(axis=1) == 2
    sureness = beats.probabilities[places, LABELS.index(label)]
    best = np.lexsort((sureness, (around == "N").sum(axis=1), is_isolated))[-1]
    isolated = "isolated " if label in ("V", "S") and is_isolated[best] else ""
    name = f"{isolated}{CLASS_NAMES[label]} beat".capitalize()
    time_s = float(beats.times_s[places[best]])
    count = len(places)
    detail = f"one of {count:,} {label} beats" if count > 1 else f"the only {label} beat"
    yield _around(analysis, name, detail, time_s - _BEAT_REACH_S, time_s + _BEAT_REACH_S)


def _usual_rhythm(analysis: Analysis) -> Example:
    beats, counts = analysis.beats, analysis.summary.counts
    title, detail, time_s = "Start of the recording", "", 0.0
    if read := analysis.interpretation:
        title, time_s = "The stretch that was interpreted", (read.start_s + read.end_s) / 2
    elif len(beats) >= 3 * _USUAL_BEATS:
        label = max(counts, key=lambda each: counts[each])
        sureness = np.where(beats.labels == label, beats.probabilities[:, LABELS.index(label)], 0)
        sureness[holds(spans_of(analysis.episodes), beats.times_s)] /= 2
        totals = sliding_window_view(sureness, _USUAL_BEATS).sum(axis=1)
        lengths = np.ptp(sliding_window_view(beats.times_s, _USUAL_BEATS)[:, [0, -1]], axis=1)
        totals -= _USUAL_BEATS * np.abs(lengths / np.median(lengths) - 1)  # at the usual rate
        title, detail = "Usual beats", f"the commonest class is {label}"
        time_s = float(beats.times_s[totals.argmax() + _USUAL_BEATS // 2])
    return replace(_around(analysis, title, detail, time_s, time_s), shows_all_leads=True)
