"""The routes that show a job to a reviewer."""

from functools import partial
from math import inf

from fastapi import Response
from pydantic_core import from_json, to_json

from spikebeat.api import openapi
from spikebeat.api.bodies import export_headers
from spikebeat.api.problems import RequestError
from spikebeat.api.query import (
    BeatsQuery,
    CyclesQuery,
    DisclosureQuery,
    FamiliesQuery,
    InspectionQuery,
    NoQuery,
    OverviewQuery,
    Params,
    SignalQuery,
    TrendQuery,
)
from spikebeat.api.schemas import BeatPage, Corrections, Overview
from spikebeat.api.service import PART_VIEW, WHOLE_VIEW, Call, OpenedJob, new_router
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
from spikebeat.jobs.views import RENDERERS, read_view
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

router = new_router("/v1/jobs/{id}", 422)
_part_view = partial(router.get, dependencies=PART_VIEW)
_whole_view = partial(router.get, dependencies=WHOLE_VIEW)

_OVERLAID_LEADS = 2


def _json(text: bytes | str) -> Response:
    return Response(text, media_type="application/json")


@_whole_view("/overview", summary="A job's result without its beats", response_model=Overview)
def get_job_overview(call: Call, job: OpenedJob, query: Params[OverviewQuery]) -> Response:
    """The summary, the episodes and the warnings of a result that is too long to fetch whole."""
    if query.corrected:
        return _json(read_view(call.jobs, job, "overview"))
    own = load_report(call.jobs, job, corrected=False)
    return _json(RENDERERS["overview"](own))


@_part_view("/beats", summary="A page of a job's beats", response_model=BeatPage)
def get_job_beats(call: Call, job: OpenedJob, query: Params[BeatsQuery]) -> Response:
    """The beats from `start_s` up to, but not including, `end_s`, in order of time."""
    end_s = inf if query.end_s is None else query.end_s
    if end_s < query.start_s:
        raise InputError("invalid_parameter", "`end_s` lies before `start_s`. Swap them.")
    beats = load_corrected_beats(job, corrected=query.corrected).page(
        (query.start_s, end_s),
        query.limit + 1,
        backwards=query.order == "desc",
        labels=query.label,
        max_confidence=query.max_confidence,
        family=query.family,
    )
    page: dict[str, object] = {"beats": beats[: query.limit].to_dicts(), "next": None}
    if len(beats) > query.limit:
        last_s, next_s = beats.times_s[query.limit - 1 :].tolist()
        border = {"start_s": next_s} if query.order == "asc" else {"end_s": last_s}
        page["next"] = call.next_page(**border)
    return _json(to_json(page))


@_part_view("/corrections", summary="A job's corrections")
def list_corrections(job: OpenedJob, _: NoQuery) -> Corrections:
    """Those that were undone are gone."""
    return Corrections(corrections=corrections_of(job))


@_part_view("/signal", summary="A stretch of a job's signal")
def get_signal(call: Call, job: OpenedJob, query: Params[SignalQuery]) -> Signal:
    """The leads that were analysed. Stretches that are fetched apart fit together."""
    recording = reopen(call.jobs, job)
    return read_signal(recording, *query.span_s, level=query.baseline == "removed")


@_whole_view(
    "/disclosure",
    summary="Every beat of a span, as a PDF",
    response_class=Response,
    responses=openapi.answer({"application/pdf": openapi.FILE}, "The PDF."),
)
def get_disclosure(call: Call, job: OpenedJob, query: Params[DisclosureQuery]) -> Response:
    """One lead at a minute a line, with the present corrections. It is no part of the report."""
    start_s, end_s = query.span_s
    span = Disclosure(start_s=start_s, end_s=end_s, lead=next(iter(query.lead), None))
    recording = reopen(call.jobs, job)
    answer = export(load_report(call.jobs, job, 0), "pdf", recording=recording, disclosure=span)
    call.jobs.note_export(job, call.caller, "pdf", 0)
    return Response(b"".join(answer.chunks), headers=export_headers(answer, f"{job.id}.disclosure"))


@_whole_view("/median-beats", summary="A 12-lead ECG's median beats")
def get_median_beats(call: Call, job: OpenedJob, _: NoQuery) -> MedianBeats:
    """Those that the interpretation rests on, with the spikes that they caused."""
    analysis = load_for_patient(call.jobs, job, corrected=False).own
    if (beats := median_beats(reopen(call.jobs, job), analysis)) is None:
        raise RequestError("no_median_beats", "The job has no twelve leads that could be measured.")
    return beats


@_whole_view("/trend", summary="A job's heart rate and beats over time", response_model=Trend)
def get_trend(call: Call, job: OpenedJob, query: Params[TrendQuery]) -> Trend | Response:
    """Of the whole recording."""
    if query.bins != TREND_BINS:
        return trend(load_report(call.jobs, job), query.bins)
    return _json(read_view(call.jobs, job, "trend"))


@_whole_view("/poincare", summary="A job's Poincare plot", response_model=Poincare)
def get_poincare(call: Call, job: OpenedJob, _: NoQuery) -> Response:
    """Of the whole recording. An interval of over 3 s counts in the last cell."""
    return _json(read_view(call.jobs, job, "poincare"))


@_whole_view("/cycles", summary="The mean cycle of a stretch")
def get_cycles(call: Call, job: OpenedJob, query: Params[CyclesQuery]) -> Cycles:
    """Measured now, from the corrected beats, whatever the job's `include` was."""
    recording = reopen(call.jobs, job)
    beats = load_corrected_beats(job).between(*query.span_s)
    analysis = Analysis(**from_json(read_view(call.jobs, job, "overview")), beats=beats)
    return cycles_of(analysis, recording, call.service.model_of(analysis.model))


@_whole_view("/families", summary="A job's beat families")
def get_families(call: Call, job: OpenedJob, query: Params[FamiliesQuery]) -> Families:
    """At most 20 groups of beats with a like reservoir state and timing."""
    reviewed, recording = load_reviewed(job), reopen(call.jobs, job)
    if reviewed.grouping is None and len(reviewed.own.beats):
        raise not_inspectable("This job holds no families")
    return show_families(reviewed, recording, _overlaid(query, recording), query.overlays)


@_whole_view("/beats/{sample}/lookalikes", summary="Beats that may need a beat's new label too")
def get_lookalikes(
    call: Call, job: OpenedJob, sample: int, query: Params[FamiliesQuery]
) -> Lookalikes:
    """There are none until `relabel` has given this beat a label. Nothing is changed."""
    reviewed, recording = load_reviewed(job), reopen(call.jobs, job)
    row = row_of(reviewed.own.beats, sample)
    return show_lookalikes(reviewed, row, recording, _overlaid(query, recording), query.overlays)


def _overlaid(query: FamiliesQuery, recording: ReadableRecording) -> list[int]:
    count = min(len(recording.leads), MAX_LEADS)
    leads = list(dict.fromkeys(query.lead)) or list(range(min(count, _OVERLAID_LEADS)))
    if max(leads) >= count:
        raise InputError("unknown_lead", f"Give `lead` as a number from 0 to {count - 1}.")
    return leads


@_whole_view(
    "/beats/{sample}/inspection",
    summary="How the network saw a beat",
    response_model=Inspection,
    responses=openapi.answer({"image/svg+xml": {"type": "string"}}, "The spikes, or a picture."),
)
def get_inspection(
    call: Call, job: OpenedJob, sample: int, query: Params[InspectionQuery]
) -> Inspection | Response:
    """Its spikes, simulated again, and the model's own probabilities."""
    own = load_reviewed(job).own
    row = row_of(own.beats, sample)
    if (model := call.service.model_of(own.model)) is None:
        raise not_inspectable("The service no longer has the model that analysed this job")
    inspection = inspect_beat(reopen(call.jobs, job), model, own.beats, row)
    if query.format == "json":
        return inspection
    from spikebeat.export.picture import draw_inspection  # its libraries take memory

    return Response(draw_inspection(inspection, "svg", *query.lead), media_type="image/svg+xml")
