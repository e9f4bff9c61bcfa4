"""The documents in a job's folder. docs/jobs.md describes the folder."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from spikebeat.export import ExportFormat
from spikebeat.formats import Limits, ReadOptions
from spikebeat.formats.options import DecimalMark
from spikebeat.result import OptionalPart
from spikebeat.result.base import Frozen

# Covers the whole folder. Raise it when an older release would misread what a newer one stores.
FORMAT_VERSION = 1

Status = Literal["queued", "running", "done", "failed"]


class Options(Frozen):
    """What the caller asked for."""

    model: str
    sampling_rate_hz: float | None = None
    units: str | None = None
    leads: tuple[str, ...] = ()
    decimal_mark: DecimalMark | None = None
    include: tuple[OptionalPart, ...] = ()
    format: ExportFormat = "json"
    thresholds: dict[str, Any] = Field(default_factory=dict)
    references: dict[str, Any] = Field(default_factory=dict, repr=False)

    def read_options(self, limits: Limits) -> ReadOptions:
        return ReadOptions(
            sampling_rate_hz=self.sampling_rate_hz,
            units=self.units,
            leads=self.leads,
            decimal_mark=self.decimal_mark,
            limits=limits,
        )


class Submission(Frozen):
    """job.json, which never changes."""

    format_version: int = FORMAT_VERSION
    created_at: datetime
    retention_s: float  # kept with the job, so that every process agrees on when it expires
    options: Options
    file_names: list[str]  # of upload/0, upload/1 and so on
    size_bytes: int
    fingerprint: str | None = None  # of files and options, if an idempotency key came with them


class Failure(Frozen):
    """Why a job failed."""

    code: str = Field(description="As in a problem document.")
    detail: str = Field(description="The cause and the cure, for people. It may quote the input.")


class Outcome(Frozen):
    """outcome/outcome.json."""

    finished_at: datetime
    error: Failure | None = None
