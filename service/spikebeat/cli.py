"""The `spikebeat` command. Each subcommand imports what it needs, so that --help is quick."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from spikebeat.errors import InputError, SpikebeatError

app = typer.Typer(
    help="Classify every heartbeat of an ECG with a spiking neural network. "
    "Research software, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


class OutputFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


@app.command()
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
    with _stopping_on_bad_setup():
        settings = Settings(**{name: value for name, value in options.items() if value is not None})
        Limits()  # a bad limit must stop the command, and not each worker
        server.serve(settings)


@app.command()
def analyze(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", readable=False, help="ECG files of any known format."),
    ],
    output_format: Annotated[
        OutputFormat, typer.Option("--format", help="json prints one line a file.")
    ] = OutputFormat.TEXT,
    sampling_rate_hz: Annotated[
        float | None, typer.Option(help="For files that state no rate.")
    ] = None,
    units: Annotated[
        str | None, typer.Option(help="mV, uV, nV or V. Overrides the file's.")
    ] = None,
    leads: Annotated[list[str] | None, typer.Option(help="Channels to use, as in II,V1.")] = None,
    decimal_mark: Annotated[
        DecimalMark | None, typer.Option(help="For tables in which 1,234 can be read in two ways.")
    ] = None,
    model: Annotated[str | None, typer.Option(help="The name of a model.")] = None,
) -> None:
    """Classify the beats in files, without a server."""
    from spikebeat import analysis, formats
    from spikebeat.formats.options import split_names
    from spikebeat.formats.source import main_path
    from spikebeat.model_choice import choose_model
    from spikebeat.models import load_models
    from spikebeat.settings import Settings
    from spikebeat.terminal import print_analysis

    with _stopping_on_bad_setup():
        formats.Limits()
        chosen_model = choose_model(load_models(Settings().models), model)
    has_failed = False
    for path in dict.fromkeys(map(main_path, files)):  # 101.hea and 101.dat are one recording
        try:
            recording = formats.read(
                path,
                sampling_rate_hz=sampling_rate_hz,
                units=units,
                leads=split_names(leads or []),
                decimal_mark=decimal_mark.value if decimal_mark else None,
            )
            result = analysis.analyze(recording, model=chosen_model)
        except InputError as error:
            typer.echo(_printable(f"{path}: {error.detail} ({error.code})"), err=True)
            has_failed = True
            continue
        if output_format is OutputFormat.JSON:
            typer.echo(json.dumps({"file": str(path), **result.model_dump(mode="json")}))
        else:
            print_analysis(_printable(str(path)), result)
    if has_failed:
        raise typer.Exit(1)


@app.command()
def sample(
    path: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("sample.csv"),
) -> None:
    """Write a synthetic 30 s ECG as CSV, to try Spikebeat on."""
    from spikebeat.synthetic import sample_recording

    recording = sample_recording()
    lines = [",".join(["time_s", *(f"{lead} (mV)" for lead in recording.leads)])] + [
        ",".join([f"{row / recording.sampling_rate_hz:.6f}", *(f"{mv:.4f}" for mv in samples_mv)])
        for row, samples_mv in enumerate(recording.signals_mv.T)
    ]
    content = "\n".join([*lines, ""]).encode()
    try:
        if path.is_file() and path.stat().st_size and path.read_bytes() != content:
            _stop(f"{path} exists and holds something else. Remove it, or give another path.")
        path.write_bytes(content)
    except OSError as error:
        _stop(f"Cannot write {path}: {error.strerror}.")
    typer.echo(_printable(f"Wrote {path}"), err=True)


@app.command()
def openapi() -> None:
    """Print the OpenAPI document of the HTTP service, as YAML."""
    from spikebeat.api.app import create_app
    from spikebeat.api.openapi import to_yaml

    typer.echo(to_yaml(create_app().openapi()), nl=False)


@contextmanager
def _stopping_on_bad_setup() -> Iterator[None]:
    from pydantic import ValidationError

    try:
        yield
    except SpikebeatError as error:
        _stop(f"{error.detail} ({error.code})")
    except ValidationError as error:
        fault = error.errors()[0]
        _stop(f"SPIKEBEAT_{str(fault['loc'][0]).upper()} is {fault['input']!r}. {fault['msg']}.")


def _stop(message: str) -> NoReturn:
    typer.echo(_printable(f"Error: {message}"), err=True)
    raise typer.Exit(1)


def _printable(text: str) -> str:
    """A file's name may hold escape sequences, which a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
