"""The routes that tell of the service itself."""

from contextlib import suppress

from fastapi import Response
from fastapi.responses import PlainTextResponse

from spikebeat.api import schemas
from spikebeat.api.problems import RequestError
from spikebeat.api.service import Call, new_router
from spikebeat.export_formats import EXPORTS
from spikebeat.formats.readers import TITLES
from spikebeat.metrics import JobGauges
from spikebeat.models.artifact import default_model_name
from spikebeat.result.findings import EPISODE_KINDS, RHYTHMS, WARNINGS
from spikebeat.result.interpretation import STATEMENTS
from spikebeat.store.errors import JobError
from spikebeat.store.processes import is_here, living
from spikebeat.synthetic import sample_csv

router = new_router("")


class _CsvResponse(Response):
    media_type = "text/csv"


@router.get("/v1/models", summary="List the models")
def list_models(call: Call) -> schemas.ModelList:
    """The names that `model` takes, what each model was trained on, and how well it did."""
    models = [
        schemas.ModelDescription(
            **model.info.model_dump(),
            default=name == default_model_name(call.service.models),
            description=model.manifest.description,
            format_version=model.manifest.format_version,
            symbols=model.manifest.symbols,
            trained_on=model.manifest.trained_on,
            streams=model.classifier.open_stream is not None,
            figures=list(model.figures),
        )
        for name, model in call.service.models.items()
    ]
    return schemas.ModelList(models=models)


@router.get("/v1/capabilities", summary="List the episode kinds, input formats and exports")
async def list_capabilities() -> schemas.Capabilities:
    """What this version finds, reads and writes."""
    return schemas.Capabilities(
        episode_kinds=EPISODE_KINDS,
        rhythms=RHYTHMS,
        warnings=WARNINGS,
        statements={code: row.name for code, row in STATEMENTS.items()},
        input_formats=TITLES,
        exports={name: row.title for name, row in EXPORTS.items()},
    )


@router.get("/v1/me", summary="Who you are")
async def get_me(call: Call) -> schemas.Me:
    """The name under which your changes are recorded, your team and your role."""
    return schemas.Me.model_validate(call.caller)


@router.get("/v1/destinations", summary="Where your reports can go")
async def list_destinations(call: Call) -> schemas.DestinationList:
    """Those that the operator has defined for the caller's team, without their addresses."""
    own = [
        schemas.Destination(name=name, kind=each.kind, on=each.on)
        for name, each in call.service.gateway.destinations.items()
        if each.admits(call.caller.team)
    ]
    return schemas.DestinationList(destinations=own)


@router.get("/v1/sample", summary="A synthetic ECG", response_class=_CsvResponse)
def get_sample() -> Response:
    """Thirty seconds of two leads, to try the service on."""
    return _CsvResponse(sample_csv())


@router.get("/health/live", summary="Liveness")
async def live() -> schemas.Health:
    """The process answers."""
    return schemas.Health(status="live")


@router.get("/health/ready", summary="Readiness")
def ready(call: Call) -> schemas.Health:
    """The default model is warm, and the DICOM listener, if there is one, has its port."""
    if call.service.gateway.listener:
        with suppress(JobError):  # /v1/classify needs no database
            processes = living(call.jobs.store.database, call.service.settings.worker_timeout_s)
            if any(is_here(each.name) and not each.is_ready for each in processes):
                raise RequestError("not_ready", "The DICOM listener cannot open its port. Free it.")
    return schemas.Health(status="ready")


@router.get("/metrics", summary="Prometheus metrics", response_class=PlainTextResponse)
def metrics(call: Call) -> Response:
    """Totals over all workers, in Prometheus's text format."""
    timeout_s = call.service.settings.worker_timeout_s
    gauges = JobGauges(call.jobs.store, timeout_s, call.service.gateway.destinations)
    text = call.service.metrics.render(gauges)
    return Response(text, media_type="text/plain; version=0.0.4")
