"""The whole result."""

import textwrap
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field

from spikebeat.errors import InputError, research_library
from spikebeat.result.base import (
    LABELS,
    Entry,
    Frozen,
    Stretch,
    on_request,
    unless_empty,
    unless_null,
)
from spikebeat.result.beats import Beats
from spikebeat.result.findings import EPISODE_KINDS
from spikebeat.result.interpretation import Comparison, Interpretation
from spikebeat.result.references import References
from spikebeat.result.review import ReportVersion, Review
from spikebeat.result.summary import Episode, HeartRateVariability, IntervalTrends, Period, Summary
from spikebeat.result.thresholds import Thresholds
from spikebeat.result.variability import Cycles, Variability
from spikebeat.result.waves import Intervals

Row = dict[str, Any]
UnreadableReason = Literal["missing_samples", "flat_line", "clipping", "noise", "no_ecg"]


class ModelInfo(Frozen):
    """A model, or another trained network."""

    name: str
    version: str
    sha256: str = Field(description="Hash of the manifest, which holds the hash of every file.")


class RecordingInfo(Frozen):
    """The recording, as it was read."""

    format: str
    sampling_rate_hz: float
    duration_s: float
    leads: list[str]
    start_time: datetime | None = None
    start_time_of_day: time | None = unless_null(
        "Only if the file gives the time of its start, but no date."
    )
    has_scale: bool = Field(
        default=True,
        description="Only if false: the values are of unknown gain, so no amplitude is given.",
        exclude_if=lambda v: v,
    )
    time_zone: str | None = unless_null("The site's, such as Europe/Berlin, if one is set.")

    def local_time(self, time_s: float) -> datetime | None:
        """What a clock beside the patient showed. Without `start_time`, the date means nothing."""
        start, elapsed = self.start_time, timedelta(seconds=time_s)
        if start is None:
            of_day = self.start_time_of_day
            return None if of_day is None else datetime.combine(date(2000, 1, 1), of_day) + elapsed
        if start.year in (date.min.year, date.max.year):  # a placeholder, at the calendar's edge
            return None
        if self.time_zone is None:
            return start + elapsed
        zone = ZoneInfo(self.time_zone)
        start = start if start.tzinfo else start.replace(tzinfo=zone)
        # UTC says nothing of where the patient was. Another offset than the site's does.
        if start.utcoffset() not in (timedelta(0), start.astimezone(zone).utcoffset()):
            return start + elapsed
        return (start.astimezone(UTC) + elapsed).astimezone(zone)


class UnreadableSpan(Entry, Stretch):
    """A stretch in which no lead could be read. It holds no beats."""

    reason: UnreadableReason


class Notice(Entry):
    """Something that was assumed or left out, and that the caller should know."""

    code: str
    message: str
    lead: str | None = unless_null(
        "Only of `lead_unreadable`, if that lead holds mere noise or hum."
    )
    stretches: tuple[Stretch, ...] = unless_empty(
        (), "Only of `possible_asystole` and `beatless_stretch`: where, the longest first."
    )


class Metrics(Frozen):
    """The work that the analysis took."""

    input_spikes: int
    reservoir_spikes: int
    synaptic_operations: int = Field(description="Spikes, each times the synapses it reached.")
    stage_ms: dict[str, float]


class Analysis(Frozen):
    """Every beat of a recording, with its class."""

    model: ModelInfo = Field(description="Found the beats and gave the labels.")
    networks: dict[str, ModelInfo] = unless_empty(
        {},
        "The other networks that made this result: `rhythm`, which can also change "
        "labels, `waves` and `twelve_lead`. A job stored by the first release has none.",
    )
    recording: RecordingInfo
    beats: Beats
    summary: Summary
    episodes: list[Episode] = Field(description="The most urgent come first.")
    interpretation: Interpretation | None = unless_null("Only of a 12-lead ECG.")
    comparison: Comparison | None = unless_null("Only if the patient has an earlier 12-lead ECG.")
    thresholds: Thresholds = Field(description="By which the episodes were found.")
    unreadable: list[UnreadableSpan]
    warnings: list[Notice]
    metrics: Metrics
    interval_trends: IntervalTrends | None = unless_null("Only of 90 s or more.")
    variability: Variability | None = on_request("variability")
    cycles: Cycles | None = on_request("cycles")
    review: Review | None = unless_null("Only if a job has corrections.")
    references: References | None = unless_null("Only if the caller gave any.")
    report: ReportVersion | None = Field(
        default=None,
        description="Only of a signed version.",
        exclude_if=lambda v: v is None or not v.version,
    )

    def with_summary(self, **fields: object) -> Self:
        return self.model_copy(update={"summary": self.summary.model_copy(update=fields)})

    def to_pandas(
        self, part: Literal["beats", "episodes", "unreadable", "hourly", "summary"] = "beats"
    ) -> Any:
        """One part as a DataFrame. The summary is a single row, to join with other recordings'."""
        frame = research_library("pandas").DataFrame
        if part == "beats":
            return self.beats.to_pandas()
        if part in ("hourly", "summary"):
            return frame(_hour_rows(self) if part == "hourly" else [summary_row(self)])
        if part not in ("episodes", "unreadable"):
            raise InputError(
                "invalid_parameter", "Give beats, episodes, unreadable, hourly or summary."
            )
        names = (Episode if part == "episodes" else UnreadableSpan).model_fields
        spans = frame([dict(each) for each in getattr(self, part)], columns=list(names))
        return spans.assign(duration_s=(spans["end_s"] - spans["start_s"]).round(4))

    def __repr__(self) -> str:
        recording, summary = self.recording, self.summary
        counts = ", ".join(f"{label} {count:,}" for label, count in summary.counts.items() if count)
        lines = [
            f"Analysis of {recording.duration_s:,.1f} s in {', '.join(recording.leads)}, by the "
            f"model {self.model.name}: {summary.beat_count:,} beats{f' ({counts})' * bool(counts)}",
            *textwrap.wrap(summary.conclusion or "", 98),
        ]
        if self.warnings:
            lines.append(f"Warnings: {', '.join(notice.code for notice in self.warnings)}")
        return "\n  ".join(lines)

    __str__ = __repr__


def summary_row(analysis: Analysis) -> Row:
    """Every recording has the same columns."""
    summary = analysis.summary
    row: Row = {"duration_s": analysis.recording.duration_s, "rhythm": summary.rhythm}
    row["urgency"] = summary.urgency
    row["not_assessed"] = " ".join(summary.not_assessed or ())  # `normal` alone clears too much
    row |= _beats_and_rates(summary)
    row["ventricular_morphologies"] = summary.ventricular_morphologies
    for kind in EPISODE_KINDS:
        total = summary.episode_totals.get(kind)
        row[f"{kind}_count"] = total.count if total else 0
        row[f"{kind}_duration_s"] = total.duration_s if total else 0.0
    for names, part in (
        (HeartRateVariability.model_fields, summary.heart_rate_variability),
        (Intervals.model_fields, summary.median_intervals),
    ):
        row |= {name: getattr(part, name, None) for name in names}
    warnings = " ".join(dict.fromkeys(notice.code for notice in analysis.warnings))
    return row | {"warnings": warnings, "conclusion": summary.conclusion}


def _hour_rows(analysis: Analysis) -> list[Row]:
    return [
        {"start_s": hour.start_s, "end_s": hour.end_s, **_beats_and_rates(hour)}
        | {"atrial_fibrillation_s": hour.atrial_fibrillation_s}
        | {f"{kind}_count": hour.episode_counts.get(kind, 0) for kind in EPISODE_KINDS}
        for hour in analysis.summary.hourly
    ]


def _beats_and_rates(part: Period | Summary) -> Row:
    rate = part.heart_rate_bpm
    return {
        "analysable_s": part.analysable_s,
        "beat_count": part.beat_count,
        **{f"count_{label}": part.counts[label] for label in LABELS},
        **{f"{name}_bpm": getattr(rate, name, None) for name in ("min", "mean", "max")},
        "longest_pause_s": part.longest_pause_s,
    }
