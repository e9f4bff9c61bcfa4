"""What a result says of a reviewer's work, and of its signature."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from spikebeat.result.base import Frozen, Label, Stretch, unless_empty, unless_null
from spikebeat.result.findings import EpisodeKind, Urgency

ReportStatus = Literal["preliminary", "final", "corrected"]


class BeatCorrection(Frozen):
    """A reviewer gave this beat its label, which then has the probability 1."""

    model_label: Label | None = Field(description="Null for a beat that the reviewer added.")


class _Note(Frozen):
    id: str = Field(description="Of the correction that made it.")


class Finding(_Note):
    """An episode that a reviewer added or renamed. It is among `episodes` too."""

    kind: EpisodeKind
    start_s: float
    end_s: float
    renamed_from: EpisodeKind | None


class DiaryEvent(_Note):
    """What the patient noted, and the rhythm from 30 s before it to 30 s after."""

    time_s: float
    text: str
    heart_rate_bpm: float | None
    episodes: list[EpisodeKind]
    counts: dict[Label, int] = unless_empty({}, "The beats of each class that occurs.")
    rr_ms: tuple[int, int] | None = unless_null("The shortest and the longest interval.")
    unreadable_s: float = unless_empty(0.0, "Of that minute.")


class Measurement(Stretch, _Note):
    """An interval that a reviewer measured with calipers."""

    duration_ms: int
    lead: str | None
    name: str | None
    amplitude_mv: float | None = unless_null("The height from start to end, with its sign.")


class PickedStrip(Stretch, _Note):
    """A stretch that a reviewer picked for the PDF."""

    title: str | None


class MarkedSpan(Stretch, _Note):
    """A stretch that a reviewer marked as unreadable."""


class ReviewedStatement(_Note):
    """A statement of a 12-lead ECG that a reviewer struck or added."""

    code: str
    text: str


class OwnConclusion(_Note):
    """A reviewer's conclusion, which stands in `summary` in place of the automatic one."""

    text: str
    urgency: Urgency
    automatic_text: str = Field(description="With all other corrections.")
    automatic_urgency: Urgency


class Review(Frozen):
    """How a corrected result differs from the model's own."""

    correction_count: int = Field(description="Diary entries do not count.")
    corrected_at: datetime = Field(description="The time of the last correction.")
    relabelled_beats: int
    confirmed_beats: int = Field(description="Given the label that the model gave them.")
    added_beats: int
    removed_beats: int
    dismissed_episodes: int
    marked_spans: int = Field(description="Marked as unreadable.")
    reviewers: list[str] = unless_empty([], "The named people who made the corrections.")
    conclusion: OwnConclusion | None = unless_null("Only if a reviewer wrote one.")
    comment: str = unless_empty("")
    findings: list[Finding] = unless_empty([])
    unreadable: list[MarkedSpan] = unless_empty([])
    struck_statements: list[ReviewedStatement] = unless_empty([])
    added_statements: list[ReviewedStatement] = unless_empty([])
    diary: list[DiaryEvent] = unless_empty([])
    measurements: list[Measurement] = unless_empty([])
    strips: list[PickedStrip] = unless_empty([])


class ReportVersion(Frozen):
    """Which version of a job's report this is."""

    id: str = Field(description="The job's, which lasts through all versions.")
    version: int = Field(default=0, description="Signed versions count from 1.")
    status: ReportStatus = "preliminary"
    signed_by: str | None = None
    signer_id: str | None = unless_null("The signer's identifier, if the sign-in gave one.")
    signed_at: datetime | None = None
