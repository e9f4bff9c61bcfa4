"""What a result says of a reviewer's corrections."""

from datetime import datetime

from pydantic import Field

from spikebeat.result.base import Frozen, Label


class BeatCorrection(Frozen):
    """A reviewer gave this beat its label, which then has the probability 1."""

    model_label: Label | None = Field(description="Null for a beat that the reviewer added.")


class Review(Frozen):
    """How a corrected result differs from the model's own."""

    correction_count: int
    corrected_at: datetime = Field(description="The time of the last correction.")
    relabelled_beats: int
    confirmed_beats: int = Field(description="Given the label that the model gave them.")
    added_beats: int
    removed_beats: int
    dismissed_episodes: int
    marked_spans: int = Field(description="Marked as unreadable.")
