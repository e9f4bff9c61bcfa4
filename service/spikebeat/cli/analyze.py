"""`spikebeat analyze`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from spikebeat.cli.messages import printable, stopping_on_bad_setup
from spikebeat.errors import InputError


class OutputFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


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

    with stopping_on_bad_setup():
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
            typer.echo(printable(f"{path}: {error.detail} ({error.code})"), err=True)
            has_failed = True
            continue
        if output_format is OutputFormat.JSON:
            typer.echo(json.dumps({"file": str(path), **result.model_dump(mode="json")}))
        else:
            print_analysis(printable(str(path)), result)
    if has_failed:
        raise typer.Exit(1)
