"""The result of an analysis. These classes are also the schema of the JSON answer."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Label = Literal["N", "S", "V", "F", "Q"]
LABELS: tuple[Label, ...] = ("N", "S", "V", "F", "Q")
UnreadableReason = Literal["missing_samples", "flat_line", "clipping", "noise"]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class ModelInfo(_Frozen):
    """The model that gave the labels."""

    name: str
    version: str
    sha256: str = Field(description="Hash of the manifest, which holds the hash of every file.")


class RecordingInfo(_Frozen):
    """The recording, as it was read."""

    format: str
    sampling_rate_hz: float
    duration_s: float
    leads: list[str]
    start_time: datetime | None = None


class Beat(_Frozen):
    """One heartbeat."""

    sample: int = Field(description="Index of the QRS peak in the signal as it was uploaded.")
    time_s: float
    label: Label = Field(
        description="AAMI class: Normal, Supraventricular, Ventricular, Fusion, or Q for paced."
    )
    symbol: str = Field(description="The finer MIT-BIH beat type, always one of `label`'s class.")
    confidence: float = Field(description="The probability of `label`.")
    probabilities: dict[Label, float]


class HeartRate(_Frozen):
    """Beats a minute. The extremes are averages over eight intervals in a row."""

    min: float
    mean: float
    max: float


class Summary(_Frozen):
    """The recording in a few numbers."""

    beat_count: int
    counts: dict[Label, int]
    heart_rate_bpm: HeartRate | None = Field(description="Null when most intervals are unknown.")


class Episode(_Frozen):
    """A stretch of one rhythm."""

    kind: str
    start_s: float
    end_s: float


class UnreadableSpan(_Frozen):
    """A stretch in which no lead could be read. It holds no beats."""

    start_s: float
    end_s: float
    reason: UnreadableReason


class Notice(_Frozen):
    """Something that was assumed or left out, and that the caller should know."""

    code: str
    message: str


class Metrics(_Frozen):
    """The work that the analysis took."""

    input_spikes: int
    reservoir_spikes: int
    synaptic_operations: int = Field(description="Spikes, each times the synapses it reached.")
    stage_ms: dict[str, float]


class Analysis(_Frozen):
    """Every beat of a recording, with its class."""

    model: ModelInfo
    recording: RecordingInfo
    beats: list[Beat]
    summary: Summary
    episodes: list[Episode] = Field(
        description="Reserved: rhythms are not detected, so an empty list rules nothing out."
    )
    unreadable: list[UnreadableSpan]
    warnings: list[Notice]
    metrics: Metrics
