"""An ECG in memory: what every reader produces and the analysis consumes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from spikebeat.errors import InputError
from spikebeat.result import Notice, RecordingInfo

MIN_SAMPLING_RATE_HZ = 100.0  # below this a QRS complex has too few samples to show its shape
MAX_SAMPLING_RATE_HZ = 10_000.0
MIN_DURATION_S = 2.0
MAX_LEADS = 12  # that are analysed
_MAX_VALUE_MV = 1e10  # admits raw 32-bit counts, whose squares still fit a float32

LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
# Einthoven's and Goldberger's leads as weights of I and II, which is why carts store eight leads.
DERIVED_LEADS = {"III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}
INDEPENDENT_LEADS = tuple(lead for lead in LEADS if lead not in DERIVED_LEADS)

Sex = Literal["female", "male", "other"]


@dataclass(frozen=True, kw_only=True, repr=False)
class DicomStudy:
    """What puts a report beside the ECG in an archive, just as the file spells it."""

    study_instance_uid: str
    study_id: str = ""
    study_date: str = ""
    study_time: str = ""
    referring_physician: str = ""
    patient_name: str = ""
    patient_id: str = ""
    series_instance_uid: str = ""
    sop_class_uid: str = ""
    sop_instance_uid: str = ""


@dataclass(frozen=True, kw_only=True, repr=False)
class Identity:
    """Whose recording a file says it is. No result, error or log holds any of it unasked."""

    patient_id: str | None = None
    patient_id_authority: str | None = None
    patient_id_system: str | None = None  # a URI
    family_name: str | None = None  # the whole name, if the file does not part it
    given_name: str | None = None
    birth_date: date | None = None
    age_years: float | None = None  # as the file states it
    sex: Sex | None = None
    order_id: str | None = None
    order_id_system: str | None = None  # a URI
    accession_number: str | None = None
    study: DicomStudy | None = None

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def age_on(self, day: date) -> float | None:
        """In years: by the birth date, or else as the file states it."""
        if self.birth_date is None or self.birth_date > day:
            return self.age_years
        return (day - self.birth_date).days / 365.2425


@dataclass(frozen=True, kw_only=True, eq=False)
class ReadableRecording(ABC):
    """An ECG that can be read piece by piece, from memory or from disk."""

    sampling_rate_hz: float
    leads: tuple[str, ...]
    format: str = "array"
    start_time: datetime | None = field(default=None, repr=False)
    start_time_of_day: time | None = field(default=None, repr=False)
    has_scale: bool = True
    identity: Identity = field(default=Identity(), repr=False)
    file_name: str = field(default="", repr=False)  # of several files, the one that names it
    warnings: tuple[Notice, ...] = ()

    @property
    @abstractmethod
    def sample_count(self) -> int: ...

    @property
    def duration_s(self) -> float:
        return self.sample_count / self.sampling_rate_hz

    @abstractmethod
    def excerpt_mv(self, start: int, stop: int) -> NDArray[np.float32]:
        """(lead, sample), cut off at the recording's end. Several threads may call it at once."""


def info_of(recording: ReadableRecording) -> RecordingInfo:
    return RecordingInfo(
        format=recording.format,
        sampling_rate_hz=recording.sampling_rate_hz,
        duration_s=round(recording.duration_s, 3),
        leads=list(recording.leads),
        start_time=recording.start_time,
        start_time_of_day=recording.start_time_of_day,
        has_scale=recording.has_scale,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording(ReadableRecording):
    """Simultaneous ECG leads.

    Args:
        signals_mv: One row a lead, with NaN for a missing sample.
        sampling_rate_hz: From 100 to 10,000.
        leads: A name for each row.
        format: What it was read from.
        start_time: Of the first sample.
        start_time_of_day: For a start whose date is unknown.
        has_scale: False if the values are in arbitrary units, of about an ECG's size.
        identity: What the file says of the patient and the order.
        file_name: Of the file that it was read from.
        warnings: What was assumed or left out in reading it.

    Example:
        >>> import numpy as np
        >>> from spikebeat import Recording
        >>> Recording(signals_mv=np.zeros((1, 3600)), sampling_rate_hz=360, leads=["II"]).duration_s
        10.0
    """

    signals_mv: NDArray[np.float32] = field(repr=False)

    def __post_init__(self) -> None:
        with np.errstate(over="ignore"):
            is_plain = type(self.signals_mv) is np.ndarray  # another may hold a mask
            filled = (
                self.signals_mv
                if is_plain
                else np.ma.asarray(self.signals_mv, np.float32).filled(np.nan)
            )
            signals_mv = np.ascontiguousarray(np.atleast_2d(filled), np.float32)
        object.__setattr__(self, "signals_mv", signals_mv)
        is_one_name = isinstance(self.leads, str) and len(signals_mv) == 1
        object.__setattr__(self, "leads", (self.leads,) if is_one_name else tuple(self.leads))
        if not self.leads:
            raise InputError("no_ecg_leads", "The recording has no ECG lead. Send at least one.")
        if signals_mv.ndim != 2 or len(signals_mv) != len(self.leads):
            raise InputError(
                "invalid_signal",
                f"{len(self.leads)} lead names came with signals of shape {signals_mv.shape}. "
                "Give one row of samples for each lead.",
            )
        check_rate(self.sampling_rate_hz)
        check_values(signals_mv)

    @property
    def sample_count(self) -> int:
        return int(self.signals_mv.shape[1])

    def excerpt_mv(self, start: int, stop: int) -> NDArray[np.float32]:
        return self.signals_mv[:, start:stop]


def check_rate(rate_hz: float) -> None:
    if not MIN_SAMPLING_RATE_HZ <= rate_hz <= MAX_SAMPLING_RATE_HZ:
        raise InputError(
            "unsupported_sampling_rate",
            f"The sampling rate is {rate_hz:g} Hz. Send a recording sampled at "
            f"{MIN_SAMPLING_RATE_HZ:g} to {MAX_SAMPLING_RATE_HZ:g} Hz.",
        )


def check_duration(recording: ReadableRecording) -> None:
    if recording.duration_s < MIN_DURATION_S * (1 - 1e-4):  # a rate from time stamps is not exact
        raise InputError(
            "too_short",
            f"The recording lasts {recording.duration_s:.3g} s. Send at least "
            f"{MIN_DURATION_S:g} s, and check the sampling rate.",
        )


def check_values(values_mv: NDArray[np.floating]) -> None:
    highest, lowest = (each.reduce(values_mv, None, initial=0) for each in (np.fmax, np.fmin))
    if max(highest, -lowest) > _MAX_VALUE_MV:
        raise InputError(
            "invalid_signal",
            "The signal holds an infinite or absurdly large value. "
            "Mark a missing sample as null, NaN or an empty cell.",
        )
