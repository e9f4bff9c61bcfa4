"""The routes that show a job to a reviewer. Their docstrings are in the OpenAPI document."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from pydantic_core import from_json

from spikebeat.api import openapi
from spikebeat.api.bodies import export_headers
from spikebeat.api.problems import RequestError
from spikebeat.api.query import (
    CyclesQuery,
    DisclosureQuery,
    FamiliesQuery,
    InspectionQuery,
    NoQuery,
    SignalQuery,
    TrendQuery,
    refuse_contradictions,
)
from spikebeat.api.schemas import Corrections
from spikebeat.api.service import PART_VIEW, WHOLE_VIEW, CurrentCaller, CurrentService, OpenedJob
from spikebeat.errors import InputError
from spikebeat.export import Disclosure, export
from spikebeat.jobs.reports import (
    corrections_of,
    load_corrected_beats,
    load_for_patient,
    load_report,
    load_reviewed,
)
from spikebeat.jobs.signals import reopen
from spikebeat.jobs.views import read_view
from spikebeat.recording import MAX_LEADS, ReadableRecording
from spikebeat.result import Analysis
from spikebeat.result.interpretation import MedianBeats
from spikebeat.result.variability import Cycles
from spikebeat.result.views import Families, Inspection, Lookalikes, Poincare, Signal, Trend
from spikebeat.review.checks import row_of
from spikebeat.review.inspection import inspect_beat, not_inspectable
from spikebeat.review.overlays import show_families, show_lookalikes
from spikebeat.review.trace import read_signal
from spikebeat.review.trends import TREND_BINS, cycles_of, trend
from spikebeat.twelve_lead import median_beats

router = APIRouter(
    prefix="/v1/jobs/{id}",
    dependencies=[Depends(refuse_contradictions)],
    responses=openapi.VIEW_RESPONSES,
)

_OVERLAID_LEADS = 2


@router.get("/corrections", summary="A job's corrections", dependencies=[PART_VIEW])
def list_corrections(job: OpenedJob, _: NoQuery) -> Corrections:
    """Those that were undone are gone."""
    return Corrections(corrections=corrections_of(job))


@router.get("/signal", summary="A stretch of a job's signal", dependencies=[PART_VIEW])
def get_signal(
    job: OpenedJob, query: Annotated[SignalQuery, Query()], service: CurrentService
) -> Signal:
    """The leads that were analysed. Stretches that are fetched apart fit together."""
    recording = reopen(service.jobs, job)
    return read_signal(recording, *query.span_s, level=query.baseline == "removed")


@router.get(
    "/disclosure",
    summary="Every beat of a span, as a PDF",
    response_class=Response,
    responses={200: {"content": {"application/pdf": {"schema": openapi.FILE}}}},
    dependencies=[WHOLE_VIEW],
)
def get_disclosure(
    job: OpenedJob,
    query: Annotated[DisclosureQuery, Query()],
    caller: CurrentCaller,
    service: CurrentService,
) -> Response:
    """One lead at a minute a line, with the present corrections. It is no part of the report."""
    start_s, end_s = query.span_s
    span = Disclosure(start_s=start_s, end_s=end_s, lead=next(iter(query.lead), None))
    recording = reopen(service.jobs, job)
    answer = export(load_report(service.jobs, job, 0), "pdf", recording=recording, disclosure=span)
    service.jobs.note_export(job, caller, "pdf", 0)
    return Response(b"".join(answer.chunks), headers=export_headers(answer, f"{job.id}.disclosure"))


@router.get("/median-beats", summary="A 12-lead ECG's median beats", dependencies=[WHOLE_VIEW])
def get_median_beats(job: OpenedJob, _: NoQuery, service: CurrentService) -> MedianBeats:
    """Those that the interpretation rests on, with the spikes that they caused."""
    analysis = load_for_patient(service.jobs, job, corrected=False).own
    if (beats := median_beats(reopen(service.jobs, job), analysis)) is None:
        raise RequestError("no_median_beats", "The job has no twelve leads that could be measured.")
    return beats


@router.get(
    "/trend",
    summary="A job's heart rate and beats over time",
    response_model=Trend,
    dependencies=[WHOLE_VIEW],
)
def get_trend(
    job: OpenedJob, query: Annotated[TrendQuery, Query()], service: CurrentService
) -> Trend | Response:
    """Of the whole recording."""
    if query.bins != TREND_BINS:
        return trend(load_report(service.jobs, job), query.bins)
    return Response(read_view(service.jobs, job, "trend"), media_type="application/json")


@router.get(
    "/poincare", summary="A job's Poincare plot", response_model=Poincare, dependencies=[WHOLE_VIEW]
)
def get_poincare(job: OpenedJob, _: NoQuery, service: CurrentService) -> Response:
    """Of the whole recording. An interval of over 3 s counts in the last cell."""
    return Response(read_view(service.jobs, job, "poincare"), media_type="application/json")


@router.get("/cycles", summary="The mean cycle of a stretch", dependencies=[WHOLE_VIEW])
def get_cycles(
    job: OpenedJob, query: Annotated[CyclesQuery, Query()], service: CurrentService
) -> Cycles:
    """Measured now, from the corrected beats, whatever the job's `include` was."""
    recording = reopen(service.jobs, job)
    beats = load_corrected_beats(job).between(*query.span_s)
    analysis = Analysis(**from_json(read_view(service.jobs, job, "overview")), beats=beats)
    return cycles_of(analysis, recording, service.model_of(analysis.model))


@router.get("/families", summary="A job's beat families", dependencies=[WHOLE_VIEW])
def get_families(
    job: OpenedJob, query: Annotated[FamiliesQuery, Query()], service: CurrentService
) -> Families:
    """At most 20 groups of beats with a like reservoir state and timing."""
    reviewed, recording = load_reviewed(job), reopen(service.jobs, job)
    if reviewed.grouping is None and len(reviewed.own.beats):
        raise not_inspectable("This job holds no families")
    return show_families(reviewed, recording, _overlaid(query, recording), query.overlays)


@router.get(
    "/beats/{sample}/lookalikes",
    summary="Beats that may need a beat's new label too",
    dependencies=[WHOLE_VIEW],
)
def get_lookalikes(
    job: OpenedJob, sample: int, query: Annotated[FamiliesQuery, Query()], service: CurrentService
) -> Lookalikes:
    """There are none until `relabel` has given this beat a label. Nothing is changed."""
    reviewed, recording = load_reviewed(job), reopen(service.jobs, job)
    row = row_of(reviewed.own.beats, sample)
    return show_lookalikes(reviewed, row, recording, _overlaid(query, recording), query.overlays)


def _overlaid(query: FamiliesQuery, recording: ReadableRecording) -> list[int]:
    count = min(len(recording.leads), MAX_LEADS)
    leads = list(dict.fromkeys(query.lead)) or list(range(min(count, _OVERLAID_LEADS)))
    if max(leads) >= count:
        raise InputError("unknown_lead", f"Give `lead` as a number from 0 to {count - 1}.")
    return leads


@router.get(
    "/beats/{sample}/inspection",
    summary="How the network saw a beat",
    response_model=Inspection,
    responses={200: {"content": {"image/svg+xml": {"schema": {"type": "string"}}}}},
    dependencies=[WHOLE_VIEW],
)
def get_inspection(
    job: OpenedJob, sample: int, query: Annotated[InspectionQuery, Query()], service: CurrentService
) -> Inspection | Response:
    """Its spikes, simulated again, and the model's own probabilities."""
    own = load_reviewed(job).own
    row = row_of(own.beats, sample)
    if (model := service.model_of(own.model)) is None:
        raise not_inspectable("The service no longer has the model that analysed this job")
    inspection = inspect_beat(reopen(service.jobs, job), model, own.beats, row)
    if query.format == "json":
        return inspection
    from spikebeat.export.picture import draw_inspection  # its libraries take memory

    return Response(draw_inspection(inspection, "svg", *query.lead), media_type="image/svg+xml")
