"""The routes. Their docstrings are the descriptions in the OpenAPI document."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import PlainTextResponse

from spikebeat.api import openapi
from spikebeat.api.query import ClassifyQuery, refuse_contradictions
from spikebeat.api.schemas import Health, ModelDescription, ModelList
from spikebeat.api.service import Service
from spikebeat.api.uploads import receive_files
from spikebeat.errors import LimitError
from spikebeat.model_choice import choose_model, default_model_name
from spikebeat.result import Analysis

router = APIRouter()

# Ends each refusal for size or length. Name a route here only if the service has it.
_LONG_RECORDING_HINT = "This version has no background jobs for longer recordings."


async def _service(request: Request) -> Service:
    service: Service = request.state.service
    return service


CurrentService = Annotated[Service, Depends(_service)]


@router.post(
    "/v1/classify",
    summary="Classify every beat of an ECG",
    response_model=Analysis,
    responses=openapi.CLASSIFY_RESPONSES,
    openapi_extra={"requestBody": openapi.CLASSIFY_BODY},
)
async def classify(
    request: Request, query: Annotated[ClassifyQuery, Query()], service: CurrentService
) -> Response:
    """Send one recording, as it is or in gzip or zip. The format is recognised by its content.

    WFDB, DICOM, EDF, BDF, HL7 aECG, GE MUSE, Philips Sierra, SCP-ECG, ISHNE, FHIR, JSON, and
    tables as text or xlsx are read.
    """
    refuse_contradictions(request)
    model = choose_model(service.models, query.model)
    options = query.read_options(service.limits)
    try:
        async with receive_files(request, service.limits) as uploads:
            analysis, body = await service.classify(uploads, options, model)
    except LimitError as error:
        if error.code == "too_many_channels":
            raise
        raise LimitError(error.code, f"{error.detail} {_LONG_RECORDING_HINT}") from error
    request.state.log_fields.update(model=model.info.name, format=analysis.recording.format)
    return Response(body, media_type="application/json", headers={"Cache-Control": "no-store"})


@router.get("/v1/models", summary="List the models")
async def list_models(service: CurrentService) -> ModelList:
    """The names that `model` takes, and what each model was trained on."""
    return ModelList(
        models=[
            ModelDescription(
                **model.info.model_dump(),
                default=name == default_model_name(service.models),
                description=model.manifest.description,
                format_version=model.manifest.format_version,
                symbols=model.manifest.symbols,
                trained_on=model.manifest.trained_on,
            )
            for name, model in service.models.items()
        ]
    )


@router.get("/health/live", summary="Liveness", responses=openapi.example({"status": "live"}))
async def live() -> Health:
    """The process answers."""
    return Health(status="live")


@router.get("/health/ready", summary="Readiness", responses=openapi.example({"status": "ready"}))
async def ready(_: CurrentService) -> Health:
    """Every model is verified and warm. Until then a worker accepts no connection."""
    return Health(status="ready")


@router.get("/metrics", summary="Prometheus metrics", response_class=PlainTextResponse)
def metrics(service: CurrentService) -> Response:
    """Totals over all workers, in Prometheus's text format."""
    return Response(service.metrics.render(), media_type="text/plain; version=0.0.4")
