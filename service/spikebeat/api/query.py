"""The query parameters of the routes."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from fastapi import Query
from fastapi.datastructures import QueryParams
from fastapi.exceptions import RequestValidationError
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from spikebeat.errors import InputError
from spikebeat.export import ExportFormat, References
from spikebeat.formats.options import DecimalMark, Limits, ReadOptions, split_names
from spikebeat.formats.text import quote
from spikebeat.formats.units import require_voltage_unit
from spikebeat.models import Model
from spikebeat.models.artifact import choose_model
from spikebeat.result import Label, OptionalPart, Thresholds
from spikebeat.result.findings import Urgency
from spikebeat.review.trends import TREND_BINS
from spikebeat.store.records import JOB_ID, Options, State, Status

_Part = TypeVar("_Part", bound=BaseModel)

_REPEATABLE = ("leads", "include", "label", "lead", "state", "urgency", "deliver_to")
_DATE_AND_TIME = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d"
# A start may lack its zone, which the format date-time does not allow.
START_SCHEMA = {"type": "string", "pattern": _DATE_AND_TIME}


def _date_and_time(text: object) -> datetime:
    """pydantic would also take a number, or a date alone for its midnight."""
    if isinstance(text, str) and re.match(_DATE_AND_TIME, text):
        with suppress(ValueError):
            # A plus that was not escaped in a query arrives as a space.
            return datetime.fromisoformat(re.sub(r"(?<=.{16}) (?=\d\d:?\d\d$)", "+", text))
    raise ValueError("Give a date and a time, as in 2024-05-17T08:30:00 or with a zone, +02:00")


def refuse_future_birth(text: str | None) -> str | None:
    """Not in `References`, since a file or a stored job with such a date must still open."""
    tomorrow = date.today() + timedelta(days=1)  # which is today in another time zone
    if text and text[:4].isdigit() and text.replace("-", "") > f"{tomorrow:%Y%m%d}":
        raise ValueError("Give a date that is not in the future")
    return text


StartTime = Annotated[datetime, BeforeValidator(_date_and_time), WithJsonSchema(START_SCHEMA)]


class BaseQuery(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator(*_REPEATABLE, mode="before", check_fields=False)
    @classmethod
    def _split_at_commas(cls, values: Any) -> list[str]:
        return list(split_names(values))


Params = Annotated[_Part, Query()]
NoQuery = Params[BaseQuery]  # of a route that takes no parameter


def refuse_contradictions(sent: QueryParams) -> None:
    """FastAPI would silently take the last of two values."""
    for name, value in sent.multi_items():
        if name not in _REPEATABLE and value != sent[name]:
            detail = f"The parameter {quote(name)} has several values. Give one."
            raise InputError("invalid_parameter", detail)


def _several(description: str) -> Any:
    return Field([], description=f"{description}: repeated, or with commas.")


class ReadQuery(BaseQuery):
    """How to read a file."""

    sampling_rate_hz: float | None = Field(
        None, description="100 to 10000. Needed if the file states no rate; must agree if it does."
    )
    units: str | None = Field(None, description="mV, uV, nV or V. Overrides the file's.")
    leads: list[str] = _several("The channels to analyse, by name")
    decimal_mark: DecimalMark | None = Field(
        None, description="For a table in which 1,234 can be read in two ways."
    )

    def read_options(self, limits: Limits) -> ReadOptions:
        return ReadOptions(**self.reading(), limits=limits)

    def reading(self) -> dict[str, Any]:
        return {
            "sampling_rate_hz": self.sampling_rate_hz,
            "units": None if self.units is None else require_voltage_unit(self.units),
            "leads": tuple(self.leads),
            "decimal_mark": self.decimal_mark,
        }


class ReanalysisQuery(ReadQuery):
    discard_corrections: bool = Field(
        False, description="Needed if the job has corrections, which would not fit."
    )


class _InputQuery(ReadQuery):
    model: str | None = Field(None, description="A name from /v1/models.")
    format: ExportFormat = Field(
        "json",
        description="The format of the answer. A generated client gets files from /export.",
    )
    include: list[OptionalPart] = _several("Optional parts of the answer")
    start_time: StartTime | None = Field(
        None, description="When the recording began. Overrides the file's."
    )
    identity: Literal["file"] | None = Field(
        None, description="Take the patient's ID, name, birth date and sex from the file."
    )


class AnalysisQuery(Thresholds, References, _InputQuery):
    """Of /v1/classify and of a new job."""

    _check_birth = field_validator("patient_birth_date")(refuse_future_birth)

    @classmethod
    def of(cls, sent: QueryParams) -> Self:
        """As `Params` would give it, which is slow for so many parameters, even if absent."""
        values = {name: sent.getlist(name) if name in _REPEATABLE else sent[name] for name in sent}
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            faults = [{**fault, "loc": ("query", *fault["loc"])} for fault in error.errors()]
            raise RequestValidationError(faults) from None

    def thresholds(self) -> Thresholds:
        return self._part(Thresholds)

    def references(self) -> References:
        return self._part(References)

    def options(self, models: Mapping[str, Model], **more: Any) -> Options:
        return Options(
            model=choose_model(models, self.model).info.name,
            **self.reading(),
            start_time=self.start_time,
            identity=self.identity,
            include=tuple(sorted(set(self.include))),
            format=self.format,
            thresholds=self.thresholds().model_dump(mode="json", exclude_defaults=True),
            references=self.references().model_dump(mode="json", exclude_defaults=True),
            **more,
        )

    def _part(self, kind: type[_Part]) -> _Part:
        given = self.model_fields_set & kind.model_fields.keys()
        return kind(**{name: getattr(self, name) for name in given})


class SubmitQuery(AnalysisQuery):
    deliver_to: list[str] = _several("Names from /v1/destinations")


class OverviewQuery(BaseQuery):
    corrected: bool = Field(
        True, description="False gives the model's own result, without corrections."
    )


class ResultQuery(OverviewQuery):
    format: ExportFormat | None = Field(
        None,
        description="Without it: the format that the job was sent with. A generated client gets "
        "files from /export.",
    )
    version: int | None = Field(
        None, description="A signed version. Without it: the report as it stands.", ge=1
    )


class JobQuery(BaseModel):
    identity: Literal["file"] | None = Field(None, description="Adds `file_patient`.")


class JobListQuery(BaseQuery):
    status: Status | None = Field(None, description="Only the jobs with this status.")
    limit: int = Field(100, ge=1, le=1000)
    before: str | None = Field(
        None, description="Only jobs older than the one of this id.", pattern=f"^{JOB_ID}$"
    )
    state: list[State] = _several("Only the jobs in these states")
    urgency: list[Urgency] = _several("Only the jobs of these urgencies")
    unread: bool | None = Field(None, description="Only the unread jobs, or the others.")
    order: Literal["newest", "urgency"] = Field(
        "newest", description="`urgency` puts unread critical jobs first."
    )
    before_rank: int | None = Field(
        None, description="`next` sets it, beside `before`, to page by urgency.", ge=0, le=9
    )
    patient_id: str | None = Field(None, description="Only this patient's jobs.")
    order_id: str | None = Field(None, description="Only this order's jobs.")
    search: str = Field(
        "",
        max_length=200,
        description="Words, each a part of the patient's ID, name or birth date, the order or "
        "accession number, or a file's name. Case, accents and apostrophes do not count.",
    )


class AuditQuery(BaseQuery):
    after_revision: int | None = Field(
        None, description="Only the changes that were made since this revision.", ge=0
    )


class BeatsQuery(OverviewQuery):
    start_s: float = Field(0, ge=0, description="Beats from this time on.")
    end_s: float | None = Field(None, description="Beats before this time.", ge=0)
    label: list[Label] = _several("Only beats of these classes")
    max_confidence: float | None = Field(
        None, description="Only beats whose confidence is below this.", ge=0, le=1
    )
    family: int | None = Field(None, description="Only the beats of this family.", ge=0)
    order: Literal["asc", "desc"] = Field("asc", description="By time.")
    limit: int = Field(1000, ge=1, le=10_000)


_Lead = Annotated[int, Field(ge=0, description="A place in `recording.leads`, from 0.")]


class _SpanQuery(BaseQuery):
    usual_s: ClassVar[float]
    longest_s: ClassVar[float]

    start_s: float = Field(0, ge=0)
    end_s: float | None = None

    @property
    def span_s(self) -> tuple[float, float]:
        return self.start_s, self.start_s + self.usual_s if self.end_s is None else self.end_s

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        start_s, end_s = self.span_s
        if not 0 <= round(end_s - start_s, 6) <= self.longest_s:
            raise ValueError(f"`end_s` must lie from 0 to {self.longest_s:g} s after `start_s`")
        return self


class SignalQuery(_SpanQuery):
    usual_s, longest_s = 10, 60

    end_s: float | None = Field(None, description="10 s after `start_s`, or up to 60 s.")
    baseline: Literal["removed", "kept"] = Field(
        "removed", description="It is removed by a 0.5 Hz high-pass filter without delay."
    )


class DisclosureQuery(_SpanQuery):
    usual_s, longest_s = 3600, 86_400

    end_s: float | None = Field(None, description="An hour after `start_s`, or up to 24.")
    lead: list[_Lead] = Field([], max_length=1, description="By default II, if there is one.")


class CyclesQuery(_SpanQuery):
    usual_s, longest_s = 300, 600

    end_s: float | None = Field(None, description="300 s after `start_s`, or up to 600 s.")


class TrendQuery(BaseQuery):
    bins: int = Field(TREND_BINS, ge=1, le=5000, description="Fewer, if one would be under 2 s.")


class FamiliesQuery(BaseQuery):
    lead: list[_Lead] = Field([], description="Repeated, or with commas. Else the first two.")
    overlays: int = Field(20, ge=1, le=50, description="The beats shown of each family.")


class InspectionQuery(BaseQuery):
    format: Literal["json", "svg"] = "json"
    lead: list[_Lead] = Field(
        [], max_length=1, description="The one lead of the picture. Else the clearest."
    )
