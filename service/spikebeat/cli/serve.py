"""The commands that run the service."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from spikebeat.cli.common import stop, stopping_on_errors

if TYPE_CHECKING:
    from spikebeat.settings import Settings


def serve(
    host: Annotated[
        str | None, typer.Option(help="Address to listen on. Else SPIKEBEAT_HOST, or 127.0.0.1.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Else SPIKEBEAT_PORT, or 8000.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="HTTP processes. Else SPIKEBEAT_WORKERS, or 1.")
    ] = None,
) -> None:
    """Start the HTTP service, with a worker for its jobs."""
    with _running(host=host, port=port, workers=workers) as settings:
        from spikebeat.api import server
        from spikebeat.cli.job_process import analyse, answer, deliver, pool_of
        from spikebeat.jobs.supervisor import running

        server.prepare(settings)
        fork = sys.platform == "linux"
        pools = [
            pool_of("job worker", analyse, settings.job_workers, settings),
            pool_of("gateway", deliver, 1 if settings.destinations else 0, settings),
        ]
        if settings.workers == 1:
            with running(*pools, fork=fork):
                server.serve(settings)
            return
        with server.reserve_port(settings.host, settings.port) as reserved:
            pools.append(
                pool_of("HTTP worker", partial(answer, reserved), settings.workers, settings)
            )
            with running(*pools, fork=fork):
                threading.Event().wait()


def worker(
    metrics_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, help="Serve Prometheus metrics here, on SPIKEBEAT_HOST."),
    ] = None,
) -> None:
    """Run the jobs of a service that has the same SPIKEBEAT_STATE_DIR and database."""
    from spikebeat.cli.job_process import analyse, pool_of
    from spikebeat.jobs.supervisor import running

    with _running() as settings:
        pool = pool_of("job worker", analyse, max(settings.job_workers, 1), settings)
        if metrics_port is not None:
            from spikebeat.metrics import serve_metrics

            with stopping_on_errors(f"Cannot listen on port {metrics_port}"):
                serve_metrics(settings.host, metrics_port)
        with running(pool):
            pool.cannot_start.wait()
    stop("The worker cannot start. The log above says why.")


def backup(folder: Annotated[Path, typer.Argument(help="A new or empty folder.")]) -> None:
    """Copy all jobs as they are at this moment. The service may go on running."""
    from spikebeat.settings import Settings
    from spikebeat.store.backup import back_up

    _report_copy(*back_up(Settings(), folder))


def restore(
    folder: Annotated[Path, typer.Argument(help="A backup, or the state folder itself.")],
) -> None:
    """Bring a backup into an empty service, or move the state folder's SQLite to PostgreSQL."""
    from spikebeat.settings import Settings
    from spikebeat.store import backup

    _report_copy(*backup.restore(Settings(), folder))


def _report_copy(count: int, missing: list[str]) -> None:
    typer.echo(f"Copied {count:,} job{'s' * (count != 1)}.")
    if missing:
        stop(f"These folders were missing, so the copy lacks them too: {', '.join(missing)}")


def openapi() -> None:
    """Print the OpenAPI document of the HTTP service, as YAML."""
    from spikebeat.api.app import create_app
    from spikebeat.api.openapi import to_yaml

    typer.echo(to_yaml(create_app().openapi()), nl=False)


@contextmanager
def _running(**options: object) -> Iterator["Settings"]:
    """What the processes of one command share: logs, metrics, and an orderly end."""
    from spikebeat.logs import start_logging
    from spikebeat.settings import Settings

    settings = Settings(**{name: value for name, value in options.items() if value is not None})
    start_logging(settings.log_level)
    # uvicorn raises the signal again after it has drained, which must not cut short the rest.
    signal.signal(signal.SIGTERM, _exit_once)
    with TemporaryDirectory(prefix="spikebeat-metrics-") as folder, suppress(KeyboardInterrupt):
        # prometheus_client reads this on import, and sums the processes' files in it.
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        yield settings


def _exit_once(number: int, _: object) -> None:
    signal.signal(number, lambda *_: None)
    raise SystemExit(0)
