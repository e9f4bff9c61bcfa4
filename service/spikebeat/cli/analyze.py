"""`spikebeat analyze`."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar, get_args

import typer

from spikebeat.cli import common
from spikebeat.cli.common import stop
from spikebeat.export_formats import EXPORTS

if TYPE_CHECKING:
    from pydantic import BaseModel

_Model = TypeVar("_Model", bound="BaseModel")


def analyze(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", readable=False, help="ECG files, or folders of them."),
    ],
    output_format: Annotated[
        Literal["text", "summary", *EXPORTS],  # type: ignore[valid-type]
        typer.Option("--format", help="json and summary give one line a recording."),
    ] = "text",
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="PATH", help="A file, or a folder for one each."),
    ] = None,
    include: Annotated[
        list[str] | None, typer.Option(help="Optional parts: waves, variability, cycles.")
    ] = None,
    threshold: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="As in pause_s=3.")
    ] = None,
    patient_id: Annotated[str | None, typer.Option(help="Echoed in the result.")] = None,
    order_id: Annotated[str | None, typer.Option(help="Echoed in the result.")] = None,
    reference: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="As in patient_id_system=urn:oid:1.2.3."),
    ] = None,
    disclosure: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="START_S END_S", help="Print every beat of this span, as a PDF."),
    ] = None,
    sampling_rate_hz: common.RateOption = None,
    units: common.UnitsOption = None,
    leads: common.LeadsOption = None,
    decimal_mark: common.DecimalMarkOption = None,
    model: common.ModelOption = None,
) -> None:
    """Classify the beats in files, without a server."""
    from spikebeat import analysis
    from spikebeat.cli import batch, files
    from spikebeat.export import Disclosure
    from spikebeat.formats.options import Limits, split_names
    from spikebeat.result import OptionalPart, References, Thresholds
    from spikebeat.review.patient import for_patient

    asked, known = split_names(include or []), get_args(OptionalPart)
    if unknown := [name for name in asked if name not in known]:
        stop(f"There is no part {unknown[0]!r}. Give --include as some of: {', '.join(known)}.")
    thresholds = _from_pairs(Thresholds, "threshold", threshold or [])
    ids = {"patient_id": patient_id, "order_id": order_id}
    id_pairs = [f"{name}={value}" for name, value in ids.items() if value is not None]
    references = _from_pairs(References, "reference", [*id_pairs, *(reference or [])])
    span = None
    if disclosure:
        if output_format != "pdf":
            stop("Full disclosure is a PDF. Give --format pdf.")
        start_s, end_s = disclosure
        span = _from_pairs(Disclosure, "disclosure", [f"{start_s=}", f"{end_s=}"])
    Limits()  # a bad setting is named now, and not once for each recording
    inputs = files.find_inputs(paths, Limits.for_long_recordings())
    outputs = files.Outputs(inputs, output_format, output)
    chosen_model = common.model_named(model)

    def analyse(path: Path, threads: int, on_progress: Callable[[float], None]) -> batch.Finished:
        with common.open_recording(path, sampling_rate_hz, units, leads, decimal_mark) as recording:
            result = analysis.analyze(
                recording,
                model=chosen_model,
                include=[part for part in known if part in asked],
                thresholds=thresholds,
                references=references,
                threads=threads,
                on_progress=on_progress,
            )
            result = for_patient(result, references, recording.identity)
            return result, batch.output_chunks(path, result, recording, output_format, span)

    if not batch.run(inputs, analyse, outputs):
        raise typer.Exit(1)


def _from_pairs(kind: type[_Model], what: str, pairs: Iterable[str]) -> _Model:
    from pydantic import ValidationError

    values: dict[str, str] = {}
    for name, equals, value in (pair.partition("=") for pair in pairs):
        if not equals or name not in kind.model_fields:
            stop(f"Give --{what} as NAME=VALUE, with one of: {', '.join(kind.model_fields)}.")
        if values.setdefault(name, value) != value:
            stop(f"The {what} {name} has several values. Give one.")
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
        message = fault["msg"].removeprefix("Value error, ").rstrip(".")
        stop(": ".join([*map(str, fault["loc"]), f"{message}."]))
