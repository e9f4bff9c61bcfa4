"""The recording in a few numbers, and its episodes."""

from typing import Literal, get_args

from pydantic import Field

from spikebeat.result.base import Frozen, Label, on_request
from spikebeat.result.waves import MedianIntervals

EpisodeKind = Literal[
    "ventricular_fibrillation",
    "ventricular_tachycardia",
    "pause",
    "atrial_fibrillation",
    "ventricular_run",
    "bradycardia",
    "tachycardia",
    "supraventricular_run",
    "ventricular_couplet",
    "bigeminy",
    "trigeminy",
]
EPISODE_KINDS: tuple[EpisodeKind, ...] = get_args(EpisodeKind)  # the most urgent first


class Episode(Frozen):
    """A stretch of one rhythm. Episodes of different kinds may overlap."""

    kind: EpisodeKind = Field(description="`ventricular_fibrillation` includes flutter.")
    start_s: float
    end_s: float
    beat_count: int = Field(description="0 in a pause and in ventricular fibrillation.")
    heart_rate_bpm: float | None = Field(description="The mean. Null where there are no beats.")


class EpisodeTotal(Frozen):
    """All episodes of one kind."""

    count: int
    duration_s: float = Field(description="Less the unreadable time within them.")
    longest_s: float
    burden_percent: float = Field(description="Of the analysable time.")


class HeartRate(Frozen):
    """Beats a minute. The extremes are averages over eight intervals in a row."""

    min: float
    mean: float
    max: float
    min_time_s: float = Field(description="The middle of the slowest intervals.")
    max_time_s: float = Field(description="The middle of the fastest intervals.")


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


class Hour(Frozen):
    """An hour counted from the start of the recording. The last one may be shorter."""

    start_s: float
    end_s: float
    analysable_s: float
    beat_count: int
    counts: dict[Label, int]
    heart_rate_bpm: HeartRate | None
    episode_counts: dict[EpisodeKind, int] = Field(description="Those that begin in this hour.")
    atrial_fibrillation_s: float


class Summary(Frozen):
    """The recording in a few numbers."""

    analysable_s: float = Field(description="The duration, less the unreadable spans.")
    beat_count: int
    counts: dict[Label, int]
    burden_percent: dict[Label, float] = Field(description="Each class's share of the beats.")
    heart_rate_bpm: HeartRate | None = Field(description="Null when most intervals are unknown.")
    heart_rate_variability: HeartRateVariability | None = Field(
        description="Null when there are too few intervals between normal beats."
    )
    episode_totals: dict[EpisodeKind, EpisodeTotal] = Field(
        description="The kinds that were found, the most urgent first."
    )
    hourly: list[Hour]
    median_intervals: MedianIntervals | None = on_request("waves")
