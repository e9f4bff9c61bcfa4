"""The commands that run the service."""

from typing import Annotated, Any

import typer

from spikebeat.cli.messages import stopping_on_bad_setup


def serve(
    host: Annotated[
        str | None, typer.Option(help="Address to listen on. Else SPIKEBEAT_HOST, or 127.0.0.1.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Else SPIKEBEAT_PORT, or 8000.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Processes. Else SPIKEBEAT_WORKERS, or 1.")
    ] = None,
) -> None:
    """Start the HTTP service."""
    from spikebeat.api import server
    from spikebeat.formats import Limits
    from spikebeat.settings import Settings

    options: dict[str, Any] = {"host": host, "port": port, "workers": workers}
    with stopping_on_bad_setup():
        settings = Settings(**{name: value for name, value in options.items() if value is not None})
        Limits()  # a bad limit must stop the command, and not each worker
        server.serve(settings)


def worker() -> None:
    """Run jobs, without serving HTTP."""


def openapi() -> None:
    """Print the OpenAPI document of the HTTP service, as YAML."""
    from spikebeat.api.app import create_app
    from spikebeat.api.openapi import to_yaml

    typer.echo(to_yaml(create_app().openapi()), nl=False)
