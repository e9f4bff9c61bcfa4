"""Refuse a correction that would mean nothing, or leave a result that contradicts itself."""

from dataclasses import replace

import numpy as np

from spikebeat.clinical.spans import (
    covered_s,
    episode_spans_s,
    holds,
    lengths_s,
    merge,
    spans_of,
    subtract,
)
from spikebeat.errors import InputError
from spikebeat.recording import MAX_LEADS
from spikebeat.result import Beats
from spikebeat.review.corrected import ROUNDING_S
from spikebeat.review.corrections import (
    Add,
    AddEpisode,
    AddStatement,
    Correction,
    Diary,
    Dismiss,
    MarkUnreadable,
    Measure,
    PickStrip,
    Relabel,
    RelabelBeats,
    RelabelFamily,
    Remove,
    RemoveFamily,
    RenameEpisode,
    Retract,
    Retractable,
    ReviewError,
    StrikeStatement,
    added_spans_s,
    standing,
)
from spikebeat.review.reread import Reviewed

_MIN_INTERVAL_S = 0.1  # nearer than this, two marks lie on one QRS complex
_MAX_NOTES = 100  # of each sort: each is a strip in the PDF
_MAX_NOTE_S = 60
_MAX_LISTED_IN_ALL = 100_000  # each request reads them


def with_correction(before: Reviewed, correction: Correction) -> Reviewed:
    after = replace(before, corrections=[*before.corrections, correction])
    match change := correction.change:
        case Relabel() | Remove():
            row_of(_beats_at(before, change.sample), change.sample)
        case RelabelBeats():
            _check_listed(before, change)
        case Add():
            _check_place(before, change.sample)
        case RelabelFamily() | RemoveFamily():
            for family in change.families:
                before.corrected.samples_of(family)
        case Dismiss():
            _check_dismissal(before, after, change)
        case MarkUnreadable():
            _check_span(before, change.start_s, change.end_s)
        case AddEpisode():
            _check_span(before, change.start_s, change.end_s)
            _check_finding(before, change.kind, change)
        case RenameEpisode():
            _check_episode(before, change)
            if change.new_kind == change.kind:
                raise _invalid("The episode is of that kind already.")
            _check_finding(before, change.new_kind, change)
        case Diary() | Measure() | PickStrip():
            _check_note(before, change)
        case StrikeStatement() | AddStatement():
            _check_statement(before, change)
        case Retract():
            _check_retraction(before, change)
    if after.corrected.added:
        _check_spacing(after)
    return after


def row_of(beats: Beats, sample: int) -> int:
    row = int(np.searchsorted(beats.samples, sample))
    if row == len(beats) or beats.samples[row] != sample:
        raise ReviewError(
            "beat_not_found", f"There is no beat at sample {sample}. Give a beat's own `sample`."
        )
    return row


def _beats_at(reviewed: Reviewed, sample: int) -> Beats:
    time_s = sample / reviewed.own.recording.sampling_rate_hz
    return reviewed.corrected.between(time_s - 1, time_s + 1)


def _check_listed(before: Reviewed, change: RelabelBeats) -> None:
    for sample in change.samples:
        row_of(before.corrected.beats, sample)
    lists = (each.samples for each in (*before.changes, change) if isinstance(each, RelabelBeats))
    if sum(map(len, lists)) > _MAX_LISTED_IN_ALL:
        raise _invalid(
            f"A job's corrections may list {_MAX_LISTED_IN_ALL:,} beats. Correct whole families."
        )


def _check_place(before: Reviewed, sample: int) -> None:
    recording = before.own.recording
    time_s = sample / recording.sampling_rate_hz
    # The duration is rounded to a millisecond.
    if time_s + 0.5 / recording.sampling_rate_hz > recording.duration_s:
        raise _invalid(f"Sample {sample} lies past the end of the recording.")
    if sample in _beats_at(before, sample).samples:
        raise _invalid(f"There is a beat at sample {sample} already. Relabel it.")
    beatless_s = merge(spans_of(before.unreadable), before.rhythms.ventricular_fibrillation_s)
    if holds(beatless_s, np.array([time_s]))[0]:
        raise _invalid(
            "An unreadable span or ventricular fibrillation holds no beats. Add it outside."
        )


def _check_spacing(after: Reviewed) -> None:
    """Also a family that is brought back may collide with a beat that was added meanwhile."""
    corrected = after.corrected
    times_s = corrected.beats.times_s
    by_hand = np.isin(corrected.beats.samples, list(corrected.added))
    close = (np.diff(times_s) < _MIN_INTERVAL_S) & (by_hand[:-1] | by_hand[1:])
    if close.any():
        raise _invalid(
            f"Two beats at {times_s[:-1][close][0]:.2f} s would lie within "
            f"{1000 * _MIN_INTERVAL_S:.0f} ms of each other. Remove one of them first."
        )


def _check_episode(before: Reviewed, change: Dismiss | RenameEpisode) -> None:
    span_s = np.array([change.start_s, change.end_s])
    if not any(
        each.kind == change.kind
        and np.abs(span_s - (each.start_s, each.end_s)).max() < ROUNDING_S / 2
        for each in before.analysis.episodes
    ):
        raise _invalid("There is no such episode. Give its own `kind`, `start_s` and `end_s`.")


def _check_dismissal(before: Reviewed, after: Reviewed, change: Dismiss) -> None:
    _check_episode(before, change)
    span_s = np.array([change.start_s, change.end_s])
    added_s = merge(np.array(added_spans_s(before.changes, change.kind)))
    if covered_s(added_s, span_s[None])[0] > 0:
        raise _invalid("A reviewer made this finding. Retract it.")
    remaining_s = episode_spans_s(after.analysis.episodes, change.kind)
    if covered_s(remaining_s, span_s[None])[0] > ROUNDING_S:
        raise _invalid(
            "Beats labelled V form a tachycardia here. Relabel or remove them first, or mark the "
            "episode as unreadable."
        )


def _check_finding(before: Reviewed, kind: str, change: AddEpisode | RenameEpisode) -> None:
    span_s = np.array([[change.start_s, change.end_s]])
    if lengths_s(subtract(span_s, before.corrected.marked_s)).sum() < _MIN_INTERVAL_S / 2:
        raise _invalid("A reviewer marked this span as unreadable. Retract that first.")
    inner_s = span_s + np.array([1, -1]) * _MIN_INTERVAL_S / 2  # its ends may lie on two beats
    if kind == "pause" and holds(inner_s, before.corrected.beats.times_s).any():
        raise _invalid("A pause holds no beats. Remove those within it, or give a shorter span.")


def _check_note(before: Reviewed, change: Diary | Measure | PickStrip) -> None:
    recording = before.own.recording
    if sum(type(each) is type(change) for each in before.changes) >= _MAX_NOTES:
        raise _invalid(f"A report takes {_MAX_NOTES} of these. Retract one first.")
    start_s = change.time_s if isinstance(change, Diary) else change.start_s
    if start_s >= recording.duration_s:
        raise _invalid(f"Give a time before the recording's end at {recording.duration_s:.3f} s.")
    if isinstance(change, Diary) or change.end_s is None:
        return
    _check_span(before, start_s, change.end_s, ROUNDING_S)
    if change.end_s - start_s > _MAX_NOTE_S + ROUNDING_S:
        raise _invalid(f"Give a span of at most {_MAX_NOTE_S} s.")
    count = min(len(recording.leads), MAX_LEADS)
    if isinstance(change, Measure) and (change.lead or 0) >= count:
        raise _invalid(f"Give `lead` as a number from 0 to {count - 1}.")


def _check_statement(before: Reviewed, change: StrikeStatement | AddStatement) -> None:
    if (reading := before.analysis.interpretation) is None:
        raise _invalid("Only a 12-lead ECG has statements.")
    codes = {each.code for each in reading.statements}
    if isinstance(change, StrikeStatement) and change.code not in codes:
        raise _invalid("There is no such statement. Give the `code` of one.")
    if isinstance(change, AddStatement) and change.code == "normal_ecg" and codes - {change.code}:
        raise _invalid("Other statements stand against a normal ECG. Strike them first.")


def _check_retraction(before: Reviewed, change: Retract) -> None:
    found = [each for each in standing(before.corrections) if each.id == change.correction_id]
    if not found:
        raise ReviewError(
            "correction_not_found", "The job has no such correction. It may be retracted already."
        )
    if not isinstance(found[0].change, Retractable):
        raise _invalid("A correction of beats, a dismissal or a comment cannot be retracted.")


def _check_span(
    before: Reviewed, start_s: float, end_s: float, shortest_s: float = _MIN_INTERVAL_S
) -> None:
    duration_s = before.own.recording.duration_s
    if not start_s + shortest_s <= end_s <= duration_s + ROUNDING_S:
        raise _invalid(f"Give a span of at least {shortest_s:g} s that ends by {duration_s:.3f} s.")


def _invalid(detail: str) -> InputError:
    return InputError("invalid_correction", detail)
