"""How every export words a reviewer's corrections."""

from spikebeat.result import Beats
from spikebeat.result.beats import ADDED, UNTOUCHED
from spikebeat.result.review import Review


def review_sentence(review: Review) -> str:
    changes = [
        (review.relabelled_beats, "beat", "relabelled"),
        (review.confirmed_beats, "beat", "confirmed"),
        (review.added_beats, "beat", "added"),
        (review.removed_beats, "beat", "removed"),
        (review.dismissed_episodes, "episode", "dismissed"),
        (review.marked_spans, "span", "marked unreadable"),
    ]
    told = [f"{count} {noun}{'s' * (count != 1)} {verb}" for count, noun, verb in changes if count]
    return f"Corrected by a reviewer: {', '.join(told) or 'no change remains'}."


def beat_corrections(beats: Beats) -> list[tuple[str, str]]:
    """For each beat, what a reviewer did to it and the model's label. Either may be empty."""
    labels = beats.labels.tolist()
    if beats.model_labels is None:
        return [("", label) for label in labels]
    return list(map(_correction, labels, beats.model_labels.tolist()))


def _correction(label: str, model_label: str) -> tuple[str, str]:
    if model_label == UNTOUCHED:
        return "", label
    if model_label == ADDED:
        return "added", ""
    return "confirmed" if model_label == label else "relabelled", model_label
