"""The express level: how the waves vary from cycle to cycle."""

from pydantic import Field

from spikebeat.result.base import Frozen

MAX_LISTED = 1000


class TimeMoments(Frozen):
    """The mean and the unbiased variance of a time. Null with fewer than two values."""

    count: int
    mean_ms: float | None
    variance_ms2: float | None


class AmplitudeMoments(Frozen):
    """The mean and the unbiased variance of an amplitude. Null with fewer than two values."""

    count: int
    mean_mv: float | None
    variance_mv2: float | None


class WaveVariability(Frozen):
    """How one wave differs from the same wave of the beat before."""

    time: TimeMoments = Field(description="Of the time from peak to peak.")
    amplitude: AmplitudeMoments = Field(description="Of the change in amplitude.")
    time_series_ms: list[float | None] = Field(
        description=f"One value for each of the first {MAX_LISTED} beats."
    )
    amplitude_series_mv: list[float | None]


class FlaggedSpan(Frozen):
    """From the first to the last of some flagged beats in a row."""

    start_s: float
    end_s: float


class Flag(Frozen):
    """The beats whose variability suggests one finding."""

    beat_count: int
    span_count: int
    spans: list[FlaggedSpan] = Field(description=f"The first {MAX_LISTED}.")


class Flags(Frozen):
    """A quick screen from the waves alone. Beat labels and `episodes` are the more accurate."""

    extrasystole: Flag
    atrial_fibrillation: Flag
    ventricular_tachycardia: Flag


class Variability(Frozen):
    """Time and amplitude variability of the five waves."""

    amplitude_lead: str
    p: WaveVariability
    q: WaveVariability
    r: WaveVariability
    s: WaveVariability
    t: WaveVariability
    flags: Flags
