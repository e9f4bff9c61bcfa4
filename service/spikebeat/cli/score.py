"""`spikebeat score`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from spikebeat.cli import common
from spikebeat.cli.common import model_named, printable, stop, tell
from spikebeat.errors import InputError


def score(
    folder: Annotated[
        Path, typer.Argument(exists=True, file_okay=False, help="Of annotated WFDB records.")
    ],
    model: common.ModelOption = None,
    annotator: Annotated[
        str | None,
        typer.Option(metavar="SUFFIX", help="Score another program's files, such as 100.qrs."),
    ] = None,
    annotations: Annotated[
        Path | None,
        typer.Option(exists=True, file_okay=False, help="Their folder, if it is another."),
    ] = None,
    reference: Annotated[str, typer.Option(metavar="SUFFIX", help="Of the reference.")] = "atr",
    records: Annotated[list[str] | None, typer.Option(help="Only these, as in 100,103.")] = None,
    start_s: Annotated[float, typer.Option(min=0, help="Where scoring starts.")] = 300,
    reference_beats: Annotated[
        bool, typer.Option("--reference-beats", help="Label the reference's beats: detect none.")
    ] = False,
    leads: common.LeadsOption = None,
    output_format: Annotated[Literal["text", "json", "csv"], typer.Option("--format")] = "text",
) -> None:
    """Score beats, runs and episodes against reference annotations, by ANSI/AAMI EC57."""
    from spikebeat.formats.options import split_names
    from spikebeat.scoring import Annotations, tables
    from spikebeat.scoring.folder import Record, Scorecard, annotated_records

    if annotator and (model or leads or reference_beats):
        stop("--annotator scores files that exist. Give it no option of a model.")
    if annotations and not annotator:
        stop("Give --annotator too: the suffix of the files in --annotations.")
    if not start_s >= 0:
        stop("Give --start-s as a number of seconds.")
    names = annotated_records(folder, reference, split_names(records or []))
    chosen = None if annotator else model_named(model)
    tested = f"The annotator {annotator}"
    if chosen:
        tested = f"The model {chosen.info.name} {chosen.info.version} ({chosen.info.sha256[:12]})"
        tested += ", at the reference's beats," * reference_beats
    card, has_failed = Scorecard(tested, reference, start_s), False

    def add(name: str) -> None:
        theirs = (annotations or folder) / f"{name}.{annotator}"
        if annotator and not theirs.exists():
            card.not_scored[name] = f"There is no .{annotator} file."
            return
        record = Record.open(folder, name, reference)
        record.require_time_after(start_s)
        if chosen is None:
            test = Annotations.read(theirs, record.rate_hz)
        else:
            test = record.analysed(chosen, split_names(leads or []), at_reference=reference_beats)
            if database := record.training_database(chosen):
                card.trained_on[name] = database
        card.scores[name] = record.score(test, start_s)

    hidden = not sys.stderr.isatty()
    with typer.progressbar(names, label="Scoring", file=sys.stderr, hidden=hidden) as bar:
        for name in bar:
            try:
                add(name)
            except (InputError, OSError) as error:
                card.not_scored[name], has_failed = str(error), True
    if output_format != "text" or not card.scores:
        for name, reason in card.not_scored.items():
            tell(f"{name}: Not scored. {reason}")
    if not card.scores:
        stop("No record was scored.")
    write = {"text": tables.as_text, "json": tables.as_json, "csv": tables.as_csv}[output_format]
    typer.echo("\n".join(map(printable, write(card).splitlines())))
    if has_failed:
        raise typer.Exit(1)
