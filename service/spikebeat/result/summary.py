"""The recording in a few numbers, and its episodes."""

from pydantic import Field

from spikebeat.result.base import Frozen, Label, on_request
from spikebeat.result.waves import MedianIntervals


class HeartRate(Frozen):
    """Beats a minute. The extremes are averages over eight intervals in a row."""

    min: float
    mean: float
    max: float


class Summary(Frozen):
    """The recording in a few numbers."""

    beat_count: int
    counts: dict[Label, int]
    heart_rate_bpm: HeartRate | None = Field(description="Null when most intervals are unknown.")
    median_intervals: MedianIntervals | None = on_request("waves")


class Episode(Frozen):
    """A stretch of one rhythm."""

    kind: str
    start_s: float
    end_s: float
