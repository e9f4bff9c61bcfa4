"""The answers of the routes other than /v1/classify."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, create_model

from spikebeat.api.service import Call
from spikebeat.export import ExportFormat
from spikebeat.formats.options import DecimalMark
from spikebeat.jobs import rules
from spikebeat.jobs.deliveries import of_route
from spikebeat.jobs.people import Role, SignIn
from spikebeat.models.figures import Figures
from spikebeat.result import Analysis, Beat, Label, ModelInfo, OptionalPart, References
from spikebeat.result.base import unless_empty, unless_null
from spikebeat.result.findings import Kind, Rhythm, RhythmKind, Urgency, WarningKind
from spikebeat.review.corrections import Correction
from spikebeat.store.records import (
    DeliveryState,
    Detail,
    Failure,
    GravestFinding,
    State,
    Status,
    Trigger,
)
from spikebeat.store.tables import Job


class _OfAttributes(BaseModel):
    model_config = ConfigDict(from_attributes=True)


class ModelDescription(ModelInfo):
    """A model that the service has loaded."""

    default: bool = Field(description="Whether it answers a request that names no model.")
    description: str
    format_version: int
    symbols: dict[str, Label] = Field(description="Each beat type that it tells, with its class.")
    trained_on: dict[str, list[str]] = Field(description="The records used, by database.")
    streams: bool = Field(description="Whether /v1/stream takes it.")
    figures: list[Figures] = Field(description="Its scores. Empty until it has been evaluated.")


class ModelList(BaseModel):
    models: list[ModelDescription]


class Capabilities(BaseModel):
    episode_kinds: dict[str, Kind] = Field(description="The most urgent first.")
    rhythms: dict[Rhythm, RhythmKind] = Field(description="Each `summary.rhythm`.")
    warnings: dict[str, WarningKind] = Field(description="By code, the most urgent first.")
    statements: dict[str, str] = Field(description="The name of each 12-lead statement's code.")
    input_formats: dict[str, str] = Field(description="The title of each `recording.format`.")
    exports: dict[str, str] = Field(description="The title of each `format`.")


class Health(BaseModel):
    status: Literal["live", "ready"]


class Me(_OfAttributes):
    """Whom the service takes the caller for."""

    name: str | None = Field(description="Null with a plain key, or without keys.")
    team: str | None
    role: Role
    sign_in: SignIn


class Event(_OfAttributes):
    """One entry of a job's audit trail."""

    format_version: int = 1
    at: datetime | None = Field(description="Null only if the entry is `unreadable`.")
    action: str = Field(description="Such as uploaded, opened, corrected, signed or deleted.")
    actor: str = Field(description="A name, or else `actor_id`.")
    actor_id: str = Field(description="The start of a key's hash, or a token's subject.")
    detail: dict[str, Detail]
    revision: int | None = Field(description="The one that it made, if it changed the job.")


class AuditTrail(BaseModel):
    events: list[Event] = Field(description="The oldest first.")


class ReadOptions(_OfAttributes):
    """How a job's files are read."""

    sampling_rate_hz: float | None
    units: str | None
    leads: list[str]
    decimal_mark: DecimalMark | None


class Signature(_OfAttributes):
    """A signed version of a job's report."""

    version: int
    status: Literal["final", "corrected"]
    signed_by: str
    signed_at: datetime


class Delivery(_OfAttributes):
    """One version of a job's report, or its withdrawal, for one destination."""

    id: str | None = Field(description="The same in every attempt. Null while `waiting`.")
    destination: str
    kind: Literal["report", "withdrawal"] = "report"
    version: int | None = Field(description="0 is the preliminary report. Null while `waiting`.")
    state: DeliveryState = Field(
        description="`waiting` for the analysis or a signature, `blocked` while the patient is in "
        "doubt. `failed` needs a person: it is not tried again."
    )
    attempts: int = 0
    error: Failure | None = Field(default=None, description="Of the last attempt, or the hold.")
    due_at: datetime | None = Field(default=None, description="Since when it should go out.")
    updated_at: datetime
    next_attempt_at: datetime | None = None

    @classmethod
    def all_of(cls, job: Job) -> Iterator[Self]:
        for route in job.routes:
            yield from map(cls.model_validate, own := of_route(job, route))
            if route.state == "waiting" or not own:
                name, state, since = route.destination, route.state, job.created_at
                yield cls(id=None, destination=name, version=None, state=state, updated_at=since)


class DeliveryList(BaseModel):
    deliveries: list[Delivery]


class Destination(BaseModel):
    name: str = Field(description="For `deliver_to`.")
    kind: str = Field(description="webhook, mllp, fhir or dicom.")
    on: Trigger = Field(description="`signed` gets no preliminary report.")


class DestinationList(BaseModel):
    destinations: list[Destination]


class Corrections(BaseModel):
    """A job's corrections."""

    format_version: int = 1
    corrections: list[Correction] = Field(description="The oldest first.")


class JobView(BaseModel):
    """A job, and how far it is."""

    id: str
    status: Status
    progress: float = Field(ge=0, le=1, description="1 when, and only when, the job is done.")
    error: Failure | None = Field(description="Null unless the job failed.")
    created_at: datetime
    finished_at: datetime | None
    expires_at: datetime | None = Field(
        description="When signal and result will be deleted. Null if the job is kept."
    )
    file_names: list[str] = Field(description="As they were sent. A raw body's is empty.")
    size_bytes: int = Field(description="Of the uploaded files.")
    model: str
    format: ExportFormat
    include: list[OptionalPart]
    references: dict[str, Any] = Field(description="As they are now, such as `order_id`.")
    start_time: datetime | None = Field(description="The one that a caller gave.")
    read_options: ReadOptions
    recording_name: str = Field(description="The file that the recording is named after.")
    source: str | None = Field(description="`listener` or `folders.NAME`, unless it came by HTTP.")
    urgency: Urgency | None = Field(description="It follows corrections. Null unless it is done.")
    gravest_finding: GravestFinding | None
    unread: bool = Field(description="It has ended, and no reviewer has opened it.")
    allowed: list[rules.Action] = Field(description="What the caller may do to it now.")
    state: State = Field(description="Its place in the worklist.")
    revision: int = Field(description="Every change raises it. Send it as If-Match.")
    changed_by: str | None = Field(description="Who made the last change, if they have a name.")
    patient_mismatch: bool = Field(description="True until a person has settled it.")
    signatures: list[Signature]
    deliveries: list[Delivery] = unless_empty([], "Each destination's, the oldest first.")
    file_patient: References | None = unless_null("Only with `identity=file`: the file's patient.")

    @classmethod
    def of(cls, job: Job, call: Call) -> Self:
        fields = {name: getattr(job, name, None) for name in cls.model_fields}
        fields |= job.options.model_dump(include={"model", "format", "include", "start_time"})
        fields |= {
            "expires_at": rules.expiry(job, call.service.settings.max_job_retention_s),
            "references": job.references.model_dump(),
            "read_options": job.options,
            "recording_name": job.recording_name or job.file_names[0],
            "allowed": rules.allowed(call.caller, job),
            "deliveries": list(Delivery.all_of(job)),
        }
        return cls.model_validate(fields)


_NEXT = "The path and query of the next page, or null on the last."


class JobList(BaseModel):
    jobs: list[JobView]
    next: str | None = Field(description=_NEXT)


class BeatPage(BaseModel):
    beats: list[Beat]
    next: str | None = Field(description=_NEXT)


_ALL_BUT_BEATS: dict[str, Any] = {
    name: (field.annotation, field)
    for name, field in Analysis.model_fields.items()
    if name != "beats"
}
Overview = create_model("Overview", __doc__="A result without its beats.", **_ALL_BUT_BEATS)
