"""The recording in a few numbers, and its episodes."""

from collections.abc import Callable
from typing import Any, Literal

from pydantic import Field

from spikebeat.result.base import Entry, Frozen, Label, Stretch, unless_null
from spikebeat.result.findings import EpisodeKind, NotAssessed, Rhythm, Trait, Urgency, kinds_with
from spikebeat.result.waves import MedianIntervals

SUSTAINED_S = 30.0
SUSTAINED_KINDS = kinds_with(Trait.SUSTAINABLE)
NIGHT_HOURS = (22, 6)


class Episode(Entry):
    """A stretch of one rhythm. Episodes of different kinds may overlap."""

    kind: EpisodeKind = Field(description="`ventricular_fibrillation` includes flutter.")
    start_s: float
    end_s: float
    beat_count: int = Field(description="0 in a pause and in ventricular fibrillation.")
    heart_rate_bpm: float | None = Field(description="The mean. Null where there are no beats.")
    sustained: bool | None = unless_null(
        "Of ventricular and supraventricular tachycardia: whether it lasts 30 s. Absent from a "
        "shorter one whose start or end was not seen."
    )
    morphology: Literal["monomorphic", "polymorphic"] | None = unless_null(
        "Of ventricular tachycardia: whether its beats have one shape or many."
    )
    may_be: EpisodeKind | None = unless_null("A kind that it cannot be told apart from.")
    leads: list[str] | None = unless_null("Of ST elevation and depression: where it is seen.")
    st_shift_mv: float | None = unless_null("Its largest shift from the patient's own ST level.")
    qtc_ms: float | None = unless_null("Of long QT: the longest QTc, by Fridericia.")


class ConclusionLine(Frozen):
    """One finding of the conclusion, or what was not assessed."""

    code: str = Field(description="Of its episode, statement, warning or rhythm, or another word.")
    text: str
    urgency: Urgency = Field(description="`normal` for a line that reports no abnormality.")
    time_s: float | None = unless_null("The moment that the line names.")


class VentricularShape(Frozen):
    """The V beats of one morphology."""

    count: int
    coupling_ms: float | None = Field(description="The median time since a beat that is not V.")
    example_time_s: float = Field(description="Of the most typical beat.")


class IntervalTrends(Frozen):
    """Value i is of the time from i * `step_s` on. Up to five steps share their intervals."""

    step_s: float
    pr_ms: list[int | None]
    qrs_ms: list[int | None]
    qt_ms: list[int | None]
    qtc_ms: list[int | None] = Field(description="By Fridericia.")
    st_mv: dict[str, list[float | None]] = Field(
        description="By lead: the level 60 ms after the QRS, from that of the PR segment."
    )

    def mapped(self, change: Callable[[list[Any]], list[Any]]) -> "IntervalTrends":
        """With that change to each of its lists."""
        lists = {name: change(row) for name, row in self if isinstance(row, list)}
        st_mv = {lead: change(row) for lead, row in self.st_mv.items()}
        return self.model_copy(update={**lists, "st_mv": st_mv})


class EpisodeTotal(Frozen):
    """All episodes of one kind."""

    count: int
    duration_s: float = Field(description="Less the unreadable time within them.")
    longest_s: float
    burden_percent: float = Field(description="Of the analysable time.")
    fastest_bpm: float | None = unless_null(
        "Of a fast rhythm: the highest mean of an episode. Of atrial fibrillation: the highest "
        "average over eight intervals."
    )
    fastest_start_s: float | None = unless_null("Of that episode.")
    sustained_count: int | None = unless_null("The episodes that are `sustained`.")


class IntervalFinding(Frozen):
    """A median interval of the conducted beats that is beyond its limit."""

    code: Literal["long_pr", "wide_qrs", "long_qtc"]
    value_ms: float = Field(description="QTc is by Fridericia.")
    limit_ms: float


class HeartRate(Frozen):
    """Beats a minute. The extremes are averages over eight intervals in a row."""

    min: float
    mean: float
    max: float
    min_time_s: float = Field(description="The middle of the slowest intervals.")
    max_time_s: float = Field(description="The middle of the fastest intervals.")


class RateBin(Frozen):
    """A range of the heart rate, and the share of the time that was spent in it."""

    from_bpm: int
    to_bpm: int
    percent: float


class FibrillationRate(HeartRate):
    """The ventricular rate in atrial fibrillation."""

    distribution: list[RateBin]


class HeartRateVariability(Frozen):
    """From the intervals between two normal beats, outside atrial fibrillation."""

    interval_count: int
    mean_nn_ms: float
    sdnn_ms: float
    rmssd_ms: float
    pnn50_percent: float
    lf_ms2: float | None = Field(description="Power at 0.04 to 0.15 Hz. Null if too short.")
    hf_ms2: float | None = Field(description="Power at 0.15 to 0.4 Hz. Null if too short.")
    lf_hf_ratio: float | None
    sdann_ms: float | None = Field(
        default=None, description="The deviation of five-minute means. Null if too short."
    )
    triangular_index: float | None = Field(
        default=None, description="All intervals over those in the fullest bin. Null if too short."
    )


class Period(Entry):
    """A part of the recording in a few numbers."""

    analysable_s: float
    beat_count: int
    counts: dict[Label, int]
    heart_rate_bpm: HeartRate | None
    episode_counts: dict[EpisodeKind, int] = Field(description="Those that begin in it.")
    atrial_fibrillation_s: float
    longest_pause_s: float | None = unless_null("Of those that reach into it, at its whole length.")


class Hour(Stretch, Period):
    """An hour counted from the start of the recording. The last one may be shorter."""


class Summary(Frozen):
    """The recording in a few numbers."""

    urgency: Urgency | None = unless_null("How soon a person should look at the recording.")
    conclusion: str | None = unless_null("The findings in a few sentences, for a person to read.")
    conclusion_lines: list[ConclusionLine] | None = unless_null("The same, the gravest first.")
    not_assessed: list[NotAssessed] | None = unless_null("What the result says nothing of.")
    rhythm: Rhythm | None = Field(
        default=None, description="The main rhythm. Null in a job stored by the first release."
    )
    analysable_s: float = Field(description="The duration, less the unreadable spans.")
    beat_count: int
    counts: dict[Label, int]
    burden_percent: dict[Label, float] = Field(description="Each class's share of the beats.")
    heart_rate_bpm: HeartRate | None = Field(description="Null when most intervals are unknown.")
    sinus_rate_bpm: HeartRate | None = unless_null("Outside every arrhythmia and pause.")
    fibrillation_rate_bpm: FibrillationRate | None = unless_null("Only if there is any.")
    conversion_pauses: list[Stretch] | None = unless_null(
        "Those that end an atrial arrhythmia, the longest first."
    )
    heart_rate_variability: HeartRateVariability | None = Field(
        description="Null when there are too few intervals between normal beats."
    )
    episode_totals: dict[EpisodeKind, EpisodeTotal] = Field(
        description="The kinds that were found, the most urgent first."
    )
    longest_pause_s: float | None = unless_null("Only if there is a pause.")
    ventricular_morphologies: int | None = unless_null("The distinct shapes of the V beats.")
    ventricular_shapes: list[VentricularShape] | None = unless_null("Each, the commonest first.")
    hourly: list[Hour]
    day: Period | None = unless_null("06:00 to 22:00, if the time of day is known.")
    night: Period | None = unless_null("22:00 to 06:00, if the time of day is known.")
    median_intervals: MedianIntervals | None = unless_null("Absent if they could not be measured.")
    interval_findings: list[IntervalFinding] | None = unless_null(
        "Absent if the beats are paced or mostly ectopic."
    )
