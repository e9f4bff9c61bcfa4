"""What can be said only of a finished result: it rests on the waves, the clock or the warnings."""

from datetime import UTC, datetime, time, timedelta

import numpy as np

from spikebeat.arrays import Doubles
from spikebeat.clinical.conclusion import conclude, not_assessed
from spikebeat.clinical.intervals import has_pr, interval_findings
from spikebeat.clinical.morphologies import QrsShapes, morphology_of, ventricular_shapes
from spikebeat.clinical.spans import (
    beat_intervals_s,
    lengths_s,
    spans_of,
    subtract,
    unseen_spans_s,
)
from spikebeat.clinical.summary import SHORT_RECORDING_S, Periods
from spikebeat.result import Analysis, Episode, RecordingInfo
from spikebeat.result.clock import DAY_S
from spikebeat.result.summary import NIGHT_HOURS, SUSTAINED_KINDS, SUSTAINED_S, ConclusionLine

_SEEN_BEYOND_S = 1.0  # this much readable signal shows that a tachycardia was over


def complete(analysis: Analysis, shapes: QrsShapes | None) -> Analysis:
    episodes = _with_course(analysis, shapes)
    totals = dict(analysis.summary.episode_totals)
    for kind in totals.keys() & SUSTAINED_KINDS:
        count = sum(episode.kind == kind and bool(episode.sustained) for episode in episodes)
        totals[kind] = totals[kind].model_copy(update={"sustained_count": count})
    if (medians := analysis.summary.median_intervals) and not has_pr(analysis):
        analysis = analysis.with_summary(
            median_intervals=medians.model_copy(update={"pr_ms": None})
        )
    ventricular = ventricular_shapes(analysis.beats, shapes)
    analysis = with_day_and_night(analysis.model_copy(update={"episodes": episodes})).with_summary(
        episode_totals=totals,
        ventricular_morphologies=None if ventricular is None else len(ventricular),
        ventricular_shapes=ventricular or None,
    )
    return with_conclusion(analysis)


def with_conclusion(analysis: Analysis) -> Analysis:
    """The automatic conclusion and urgency, or a reviewer's in their place."""
    analysis = analysis.with_summary(interval_findings=interval_findings(analysis))
    lines, review = conclude(analysis), analysis.review
    text = " ".join(line.text for line in lines)
    if review and (own := review.conclusion):
        automatic = {"automatic_text": text, "automatic_urgency": lines[0].urgency}
        review = review.model_copy(update={"conclusion": own.model_copy(update=automatic)})
        analysis, text = analysis.model_copy(update={"review": review}), own.text
        parts = filter(None, map(str.strip, text.splitlines()))
        lines = [
            ConclusionLine(code="conclusion", text=each, urgency=own.urgency) for each in parts
        ]
    return analysis.with_summary(
        urgency=lines[0].urgency,
        conclusion=text,
        conclusion_lines=lines,
        not_assessed=not_assessed(analysis),
    )


def upgraded(stored: Analysis) -> Analysis:
    """A result of an earlier release gains an urgency, and keeps all that it says."""
    if stored.summary.urgency:
        return stored
    if stored.summary.conclusion is None:
        return with_conclusion(stored)
    lines = conclude(stored)
    return stored.with_summary(urgency=lines[0].urgency, conclusion_lines=lines)


def with_day_and_night(analysis: Analysis) -> Analysis:
    recording, beats = analysis.recording, analysis.beats
    if recording.duration_s <= SHORT_RECORDING_S or (nights_s := _nights_s(recording)) is None:
        return analysis
    intervals_s = beat_intervals_s(analysis)
    periods = Periods(beats, intervals_s, spans_of(analysis.unreadable), analysis.episodes)
    days_s = subtract(np.array([[0, recording.duration_s]]), nights_s)
    day, night = (periods.of(each) if len(each) else None for each in (days_s, nights_s))
    return analysis.with_summary(day=day, night=night)


def _nights_s(recording: RecordingInfo) -> Doubles | None:
    """By the local clock, so a night in which the clocks change is an hour shorter or longer."""
    if (start := recording.local_time(0)) is None:
        return None
    start = start if start.tzinfo else start.replace(tzinfo=UTC)

    def time_s(day: int, hour: int) -> float:
        moment = datetime.combine(start.date() + timedelta(day), time(hour), start.tzinfo)
        return moment.timestamp() - start.timestamp()

    evening, morning = NIGHT_HOURS
    days = range(-1, int(recording.duration_s // DAY_S) + 2)
    nights_s = np.array([(time_s(day, evening), time_s(day + 1, morning)) for day in days])
    nights_s = nights_s.clip(0, recording.duration_s)
    return np.asarray(nights_s[lengths_s(nights_s) > 0])


def _with_course(analysis: Analysis, shapes: QrsShapes | None) -> list[Episode]:
    if not any(each.kind in SUSTAINED_KINDS for each in analysis.episodes):
        return analysis.episodes
    unseen_s = unseen_spans_s(analysis)

    def judged(episode: Episode) -> Episode:
        sustained: bool | None = round(episode.end_s - episode.start_s, 3) >= SUSTAINED_S
        next_unseen = np.searchsorted(unseen_s[:, 1], episode.start_s - _SEEN_BEYOND_S)
        if not sustained and unseen_s[next_unseen, 0] < episode.end_s + _SEEN_BEYOND_S:
            sustained = None
        is_ventricular = episode.kind == "ventricular_tachycardia"
        morphology = morphology_of(episode, shapes) if is_ventricular else None
        return episode.model_copy(update={"sustained": sustained, "morphology": morphology})

    return [judged(each) if each.kind in SUSTAINED_KINDS else each for each in analysis.episodes]
