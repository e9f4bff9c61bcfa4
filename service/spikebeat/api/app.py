"""The app factory."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from spikebeat.api import (
    analysis_routes,
    change_routes,
    job_routes,
    openapi,
    routes,
    static,
    view_routes,
)
from spikebeat.api.access import OPEN_PATHS
from spikebeat.api.middleware import RequestMiddleware
from spikebeat.api.problems import problem_response
from spikebeat.api.service import Service
from spikebeat.api.stream import stream
from spikebeat.jobs.worker import warm_models
from spikebeat.logs import logger
from spikebeat.metrics import forget_dead_processes
from spikebeat.models.artifact import default_model_name
from spikebeat.settings import Settings
from spikebeat.upgrade import open_jobs


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        return openapi.complete(super().openapi(), OPEN_PATHS)


@asynccontextmanager
async def _lifespan(_: FastAPI) -> AsyncIterator[dict[str, Service]]:
    forget_dead_processes()
    settings = Settings()
    models = warm_models(settings.models)
    if name := default_model_name(models):
        logger.info("model ready", extra={"fields": {"model": models[name].info.model_dump()}})
    with closing(open_jobs(settings)) as jobs:
        yield {"service": Service(jobs, models)}


async def _refuse(request: Request, error: Exception) -> Response:
    return problem_response(request, error)


def create_app() -> FastAPI:
    """An app that reads its settings and loads its models when it starts."""
    app = _App(
        title="Spikebeat",
        version="1",
        summary="Classify every heartbeat of an ECG with a spiking neural network.",
        description="Research software. It is not a medical device.",
        license_info={"name": "MIT", "identifier": "MIT"},
        lifespan=_lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        # FastAPI would answer these in its own way. All other errors reach the middleware.
        exception_handlers=dict.fromkeys([RequestValidationError, HTTPException], _refuse),
        # A trace would hold the query string, and with it the patient's references.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    for module in (analysis_routes, routes, job_routes, view_routes, change_routes, static):
        app.router.routes += module.router.routes  # `include_router` would match each path twice
    app.add_api_websocket_route("/v1/stream", stream)
    app.add_middleware(RequestMiddleware)
    return app
