"""How every export words a reviewer's corrections and notes."""

import numpy as np
from numpy.typing import NDArray

from spikebeat.result import Beats
from spikebeat.result.beats import ADDED, UNTOUCHED
from spikebeat.result.findings import EPISODE_KINDS
from spikebeat.result.review import DiaryEvent, Finding, Measurement, Review


def review_sentence(review: Review) -> str:
    renamed = sum(each.renamed_from is not None for each in review.findings)
    changes = [
        (review.relabelled_beats, "beat", "relabelled"),
        (review.confirmed_beats, "beat", "confirmed"),
        (review.added_beats, "beat", "added"),
        (review.removed_beats, "beat", "removed"),
        (review.dismissed_episodes, "episode", "dismissed"),
        (len(review.findings) - renamed, "episode", "added"),
        (renamed, "episode", "renamed"),
        (review.marked_spans, "span", "marked unreadable"),
        (len(review.struck_statements), "statement", "struck"),
        (len(review.added_statements), "statement", "added"),
    ]
    told = [f"{count} {noun}{'s' * (count != 1)} {verb}" for count, noun, verb in changes if count]
    if not told:
        return "Reviewed, with no change to beats or episodes."
    return f"Corrected by a reviewer: {', '.join(told)}."


def in_words(note: Finding | Measurement | DiaryEvent) -> str:
    """Of a diary event: what the heart did around it."""
    if isinstance(note, Finding):
        old = note.renamed_from and f"in place of {EPISODE_KINDS[note.renamed_from].in_sentence}"
        return f"{EPISODE_KINDS[note.kind].name}, {old or 'added'}"
    if isinstance(note, Measurement):
        height = "" if note.amplitude_mv is None else f", {note.amplitude_mv:+.2f} mV"
        lead = f" in {note.lead}" if note.lead else ""
        return f"{note.name or 'Interval'}: {note.duration_ms} ms{height}{lead}"
    parts = [EPISODE_KINDS[kind].in_sentence for kind in note.episodes]
    if note.heart_rate_bpm:
        parts = [*(parts or ["no episode"]), f"mean {note.heart_rate_bpm:.0f}/min"]
    if note.rr_ms:
        parts.append("RR {:,} to {:,} ms".format(*note.rr_ms))
    parts += [f"{count} {label}" for label, count in note.counts.items()]
    if note.unreadable_s:
        parts.append(f"{note.unreadable_s:g} s unreadable")
    return ", ".join(parts) or "no rhythm could be read"


def note_lines(review: Review) -> list[str]:
    """For an export that holds text."""
    return [
        *filter(str.strip, review.comment.splitlines()),
        *(f"From {e.start_s:.1f} to {e.end_s:.1f} s: {in_words(e)}." for e in review.findings),
        *(f"Diary at {e.time_s:.0f} s: {e.text} ({in_words(e)})." for e in review.diary),
        *(f"At {e.start_s:.1f} s, {in_words(e)}." for e in review.measurements),
    ]


def beat_corrections(beats: Beats) -> tuple[NDArray[np.str_], NDArray[np.str_]]:
    """For each beat, what a reviewer did to it, and the model's label. Either may be empty."""
    marks = np.full(len(beats), UNTOUCHED) if beats.model_labels is None else beats.model_labels
    cases = [marks == UNTOUCHED, marks == ADDED, marks == beats.labels]
    actions = np.select(cases, ["", "added", "confirmed"], "relabelled")
    return actions, np.select(cases[:2], [beats.labels, ""], marks)
