"""Runs the app on uvicorn, in one process or several."""

import os
from contextlib import ExitStack
from tempfile import TemporaryDirectory

import uvicorn

from spikebeat.api.logs import log_config
from spikebeat.models import load_models
from spikebeat.settings import Settings

_WORKER_SILENCE_S = 60  # uvicorn's 5 s would kill a worker that compiles kernels on a busy host


def serve(settings: Settings) -> None:
    """Serve until a signal arrives. Raises `ArtifactError` before it opens the port."""
    # uvicorn would bury a worker's failure in a traceback, and its parent would exit with 0.
    load_models(settings.models)
    with ExitStack() as stack:
        if settings.workers > 1:
            # prometheus_client reads this on import, and sums the workers' files in it.
            folder = stack.enter_context(TemporaryDirectory(prefix="spikebeat-metrics-"))
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        uvicorn.run(
            "spikebeat.api.app:create_app",
            factory=True,
            host=settings.host,
            port=settings.port,
            workers=settings.workers,
            lifespan="on",
            ws="websockets-sansio",
            ws_max_size=1 << 20,
            ws_per_message_deflate=False,
            log_config=log_config(settings.log_level),
            access_log=False,  # it would log query strings
            server_header=False,
            timeout_worker_healthcheck=_WORKER_SILENCE_S,
        )
