"""The app factory."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib import import_module
from typing import Any

from anyio import to_thread
from fastapi import FastAPI

from spikebeat.analysis import warm_up
from spikebeat.api import stream
from spikebeat.api.logs import logger
from spikebeat.api.metrics import ServiceMetrics
from spikebeat.api.observation import ObservationMiddleware
from spikebeat.api.problems import Problem, add_problem_handlers
from spikebeat.api.routes import router
from spikebeat.api.service import Service
from spikebeat.formats import Limits
from spikebeat.models import Model, load_models
from spikebeat.settings import Settings


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        # FastAPI only collects the schemas of answers in a route's own media type.
        document["components"]["schemas"]["Problem"] = Problem.model_json_schema()
        return document


def create_app() -> FastAPI:
    """An app that reads its settings and loads its models when it starts."""
    metrics = ServiceMetrics()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Service]]:
        logging.captureWarnings(True)  # a warning's text may quote the input
        models = await to_thread.run_sync(_warm_models)
        yield {
            "service": Service(models=models, settings=Settings(), limits=Limits(), metrics=metrics)
        }

    app = _App(
        title="Spikebeat",
        version="1",
        summary="Classify every heartbeat of an ECG with a spiking neural network.",
        description="Research software. It is not a medical device.",
        license_info={"name": "MIT", "identifier": "MIT"},
        lifespan=lifespan,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.include_router(router)
    app.include_router(stream.router)
    add_problem_handlers(app)
    app.add_middleware(ObservationMiddleware, metrics=metrics)
    return app


def _warm_models() -> dict[str, Model]:
    for library in ("wfdb", "openpyxl"):
        import_module(library)  # now, and not during the first request that needs it
    models = load_models(Settings().models)
    for model in models.values():
        warm_up(model)
        logger.info("model ready", extra={"fields": {"model": model.info.model_dump()}})
    return models
