"""A reviewer's own findings and notes, as a result shows them."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from spikebeat.arrays import Doubles
from spikebeat.clinical.intervals import by_urgency, count_and_rate, episode_of
from spikebeat.clinical.spans import covered_s, episode_spans_s, lengths_s, merge, spans_of
from spikebeat.result import Analysis, Beats, Episode
from spikebeat.result.beats import UNTOUCHED
from spikebeat.result.interpretation import STATEMENTS, Interpretation, Statement
from spikebeat.result.review import (
    DiaryEvent,
    Finding,
    MarkedSpan,
    Measurement,
    OwnConclusion,
    PickedStrip,
    Review,
    ReviewedStatement,
)
from spikebeat.review.corrected import REMOVED, CorrectedBeats
from spikebeat.review.corrections import (
    AddEpisode,
    AddStatement,
    Change,
    Comment,
    Conclusion,
    Correction,
    Diary,
    MarkUnreadable,
    Measure,
    PickStrip,
    RenameEpisode,
    StrikeStatement,
    standing,
)

STRIP_S = 7.0  # what fits across a page at 25 mm/s
DIARY_REACH_S = 30.0  # a patient notes a symptom to the minute


def with_findings(
    episodes: list[Episode],
    changes: Sequence[Change],
    beats: Beats,
    intervals_s: Doubles,
    unmarked: Callable[[Doubles], Doubles],
) -> list[Episode]:
    """The episodes that the rules found, with those that a reviewer added or renamed."""
    for change in changes:
        if not isinstance(change, AddEpisode | RenameEpisode):
            continue
        span_s, kind = np.array([[change.start_s, change.end_s]]), change.kind
        if isinstance(change, RenameEpisode):
            # Not by its very times: a later correction of a beat may have moved an end.
            episodes = [e for e in episodes if e.kind != kind or _share_in(span_s, e) < 0.5]
            kind = change.new_kind
        joined = [e for e in episodes if e.kind == kind and _share_in(span_s, e) > 0]
        spans_s = merge(spans_of(joined), unmarked(span_s))
        episodes = [each for each in episodes if each not in joined]
        episodes += [episode_of(kind, a, b, beats, intervals_s) for a, b in spans_s.tolist()]
    return by_urgency(episodes)


def with_review(
    analysis: Analysis,
    corrections: Sequence[Correction],
    corrected: CorrectedBeats,
    intervals_s: Doubles,
) -> Analysis:
    """`analysis` has the corrected beats and episodes, and gains the rest of a reviewer's work."""
    verdicts, in_force = corrected.verdicts, standing(corrections)
    reading, listed = _with_statements(analysis.interpretation, in_force)
    removed = int((verdicts == REMOVED).sum())
    confirmed = int((verdicts == corrected.own.labels).sum())
    # A diary is the patient's, and entering it corrects nothing.
    diary = {each.id for each in corrections if isinstance(each.change, Diary)}
    made = [e for e in corrections if getattr(e.change, "correction_id", e.id) not in diary]
    review = Review(
        correction_count=len(made),
        reviewers=list(dict.fromkeys(each.author for each in made if each.author)),
        corrected_at=corrections[-1].created_at,
        relabelled_beats=int((verdicts != UNTOUCHED).sum()) - removed - confirmed,
        confirmed_beats=confirmed,
        added_beats=len(corrected.added),
        removed_beats=removed,
        dismissed_episodes=sum(each.change.action == "dismiss" for each in corrections),
        marked_spans=len(corrected.marked_s),
        **_notes(analysis, in_force, intervals_s),
        **listed,
    )
    return analysis.model_copy(update={"review": review, "interpretation": reading})


def _notes(
    analysis: Analysis, corrections: Sequence[Correction], intervals_s: Doubles
) -> dict[str, Any]:
    """Fields of a `Review`."""
    recording = analysis.recording
    comment, conclusion = "", None
    findings: list[Finding] = []
    diary, measurements, strips, unreadable = [], [], [], []
    for correction in corrections:
        fields = {"id": correction.id, **correction.change.model_dump(exclude={"action"})}
        match change := correction.change:
            case Comment():
                comment = change.text.strip()
            case MarkUnreadable():
                unreadable.append(MarkedSpan(**fields))
            case AddEpisode():
                findings.append(Finding(**fields, renamed_from=None))
            case RenameEpisode():
                # A finding that is renamed again is told once, against the model's own name.
                span_s = np.array([[change.start_s, change.end_s]])
                old = [f for f in findings if f.kind == change.kind and _share_in(span_s, f) >= 0.5]
                findings = [each for each in findings if each not in old]
                fields["kind"], first = change.new_kind, old[0].renamed_from if old else change.kind
                if first != change.new_kind:
                    findings.append(Finding(**fields, renamed_from=first))
            case Conclusion():  # `with_conclusion` fills in the automatic one
                fields["text"] = change.text.strip()
                conclusion = OwnConclusion(**fields, automatic_text="", automatic_urgency="normal")
            case Diary():
                diary.append(_diary_event(correction.id, change, analysis, intervals_s))
            case Measure():
                fields["lead"] = None if change.lead is None else recording.leads[change.lead]
                duration_ms = round(1000 * (change.end_s - change.start_s))
                measurements.append(Measurement(**fields, duration_ms=duration_ms))
            case PickStrip():
                end_s = change.end_s or min(change.start_s + STRIP_S, recording.duration_s)
                strips.append(PickedStrip.model_validate(fields | {"end_s": end_s}))
    return {
        "comment": comment,
        "conclusion": conclusion,
        "findings": [each for each in findings if _stands(each, analysis.episodes)],
        "unreadable": sorted(unreadable, key=lambda each: each.start_s),
        "diary": sorted(diary, key=lambda each: each.time_s),
        "measurements": sorted(measurements, key=lambda each: each.start_s),
        "strips": sorted(strips, key=lambda each: each.start_s),
    }


def _diary_event(id: str, entry: Diary, analysis: Analysis, intervals_s: Doubles) -> DiaryEvent:
    start_s, end_s = entry.time_s - DIARY_REACH_S, entry.time_s + DIARY_REACH_S
    beats, span_s = analysis.beats, np.array([[start_s, end_s]])
    kinds = [e.kind for e in analysis.episodes if e.start_s <= end_s and e.end_s >= start_s]
    first, stop = np.searchsorted(beats.times_s, [start_s, end_s])
    rr_ms = 1000 * intervals_s[first : stop + 1]  # with those that reach over either end
    rr_ms = rr_ms[~np.isnan(rr_ms)]
    return DiaryEvent(
        id=id,
        time_s=entry.time_s,
        text=entry.text,
        heart_rate_bpm=count_and_rate(start_s, end_s, beats, intervals_s)[1],
        episodes=list(dict.fromkeys(kinds)),
        counts=Counter(beats.labels[first:stop].tolist()),
        rr_ms=(round(rr_ms.min()), round(rr_ms.max())) if len(rr_ms) else None,
        unreadable_s=round(covered_s(spans_of(analysis.unreadable), span_s)[0], 1),
    )


def _with_statements(
    reading: Interpretation | None, corrections: Sequence[Correction]
) -> tuple[Interpretation | None, dict[str, Any]]:
    """With a reviewer's statements, and the fields of a `Review` that list them.

    To strike every statement is not to call the ECG normal. The reviewer has to add that.
    """
    if reading is None:
        return None, {}
    own = {each.code: each for each in reading.statements}
    statements = dict(own)
    struck: dict[str, ReviewedStatement] = {}
    added: dict[str, ReviewedStatement] = {}
    for each in corrections:
        if isinstance(change := each.change, AddStatement):
            text = change.text or STATEMENTS[change.code].name
            struck.pop(change.code, None)
            statements[change.code] = Statement.of(change.code).model_copy(update={"text": text})
            added[change.code] = ReviewedStatement(id=each.id, code=change.code, text=text)
        elif isinstance(change, StrikeStatement) and (old := statements.pop(change.code, None)):
            added.pop(change.code, None)
            if change.code in own:
                struck[change.code] = ReviewedStatement(id=each.id, code=old.code, text=old.text)
    if len(statements) > 1:
        statements.pop("normal_ecg", None)
        added.pop("normal_ecg", None)
    if statements == own:
        return reading, {}
    ordered = [statements[code] for code in STATEMENTS if code in statements]
    listed = {"struck_statements": [*struck.values()], "added_statements": [*added.values()]}
    return reading.stating(ordered), listed


def _stands(finding: Finding, episodes: Sequence[Episode]) -> bool:
    """It does not if it was marked as unreadable."""
    own_s = episode_spans_s(episodes, finding.kind)
    return _share_in(own_s, finding) > 0


def _share_in(span_s: Doubles, episode: Episode | Finding) -> float:
    own_s = np.array([[episode.start_s, episode.end_s]])
    return float(covered_s(span_s, own_s)[0] / lengths_s(own_s)[0])
