"""The `spikebeat-train` command."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Literal, NoReturn

import typer

from spikebeat.errors import SpikebeatError
from spikebeat_training.physionet import PHYSIONET_URL
from spikebeat_training.splits import DS2, QTDB_LABELLED

# Each command imports what it needs, so that `fetch` and `--help` work without torch.
app = typer.Typer(help="Train and score Spikebeat's models.", no_args_is_help=True)

_ARTIFACTS = Path("model_artifacts")
_AUXILIARY_KINDS = ("rhythm", "waves", "autoencoder", "twelve_lead")  # packages of these names

DataOption = Annotated[
    Path, typer.Option(envvar="SPIKEBEAT_DATA", help="The folder with one folder a database.")
]
RecipeOption = Annotated[
    str,
    typer.Option(
        help="default, miniature, if320, lsm100, wnn, rhythm, waves, autoencoder, twelve_lead, "
        "or a TOML file."
    ),
]
OutputOption = Annotated[
    Path | None, typer.Option(help="The model's folder.", show_default="model_artifacts/NAME")
]
CacheOption = Annotated[
    Path | None, typer.Option(help="Keep the results of slow steps here, and reuse them.")
]


@app.command()
def fetch(
    databases: Annotated[
        list[str] | None, typer.Argument(show_default="all that fit and evaluate need")
    ] = None,
    data: DataOption = Path("data"),
    record: Annotated[list[str] | None, typer.Option(help="Only this record. Repeatable.")] = None,
    base_url: Annotated[str, typer.Option(help="PhysioNet, or a mirror of it.")] = PHYSIONET_URL,
) -> None:
    """Download databases from PhysioNet, and check each file."""
    with _reporting():
        from spikebeat_training.fetch import DEFAULT_DATABASES, fetch_databases

        fetch_databases(databases or DEFAULT_DATABASES, data, base_url=base_url, records=record)


@app.command()
def fit(
    data: DataOption = Path("data"),
    recipe: RecipeOption = "default",
    output: OutputOption = None,
    cache: CacheOption = None,
    name: Annotated[
        str | None, typer.Option(help="The model's name.", show_default="the recipe's")
    ] = None,
    records: Annotated[
        Path | None, typer.Option(help="Your own folder of annotated WFDB records.")
    ] = None,
    annotator: Annotated[
        str | None, typer.Option(help="The extension of their annotations.", show_default="atr")
    ] = None,
    public: Annotated[
        bool, typer.Option("--public", help="With --records, train on the public databases too.")
    ] = False,
) -> None:
    """Train a model and write its artifact."""
    with _reporting():
        from spikebeat.models.manifest import NAME_PATTERN
        from spikebeat_training import fitting
        from spikebeat_training.evaluation import tables
        from spikebeat_training.own_records import OwnRecords
        from spikebeat_training.published import fit as published
        from spikebeat_training.published.method import Folders
        from spikebeat_training.published.recipes import find_recipe
        from spikebeat_training.recipe import load_recipe

        if name is not None and not re.fullmatch(NAME_PATTERN, name):
            _refuse("Give --name as letters, digits, `.`, `_` and `-`, a letter or digit first.")
        if records is None and (public or annotator is not None):
            _refuse("--public and --annotator are about your own records. Give --records too.")
        if records is not None and name is None:
            _refuse("Give --name with --records, so that no bundled model is overwritten.")
        if recipe in _AUXILIARY_KINDS:
            if name is not None:
                _refuse(f"The recipe {recipe} takes neither --records nor --name.")
            folder = output or _ARTIFACTS / recipe
            import_module(f"{__package__}.{recipe}.fit").fit(data, folder, cache)
        elif found := find_recipe(recipe):
            if records is not None:
                _refuse(f"The recipe {recipe} is for MIT-BIH alone, and takes no --records.")
            method, paper = found
            paper = paper.model_copy(update={"name": name or paper.name})
            folder = output or _ARTIFACTS / paper.name
            published.fit(method, paper, Folders(data, folder, cache))
        else:
            chosen = load_recipe(recipe)
            chosen = chosen.model_copy(update={"name": name or chosen.name})
            folder = output or _ARTIFACTS / chosen.name
            own = OwnRecords(records, annotator or "atr", public) if records else None
            typer.echo(tables.cross_validation(fitting.fit(chosen, data, folder, cache, own)))
    typer.echo(f"Wrote {folder}")


@app.command()
def ablate(
    data: DataOption = Path("data"),
    recipe: RecipeOption = "default",
    output: OutputOption = None,
    cache: CacheOption = None,
    steps: Annotated[
        int | None, typer.Option(min=20, help="Training steps.", show_default="the recipe's")
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, help="Train the readouts this many times.")] = 1,
) -> None:
    """Cross-validate the readout behind trained and random reservoirs, and on raw samples."""
    with _reporting():
        from spikebeat_training import ablation
        from spikebeat_training.recipe import load_recipe

        chosen = load_recipe(recipe)
        readout = chosen.readout.model_copy(update={"steps": steps or chosen.readout.steps})
        chosen = chosen.model_copy(update={"readout": readout})
        path = ablation.ablate(chosen, data, output or _ARTIFACTS / chosen.name, cache, seeds)
    typer.echo(f"Wrote {path}")


@app.command()
def screen(
    models: Annotated[list[str], typer.Argument(help="Folders, or names of bundled models.")],
    data: DataOption = Path("data"),
    every: Annotated[int, typer.Option(min=1, help="Read only each so many of the strips.")] = 1,
) -> None:
    """Print models side by side, on validation records. Choose among candidates by this."""
    with _reporting():
        from spikebeat import load_model
        from spikebeat_training.screen import side_by_side

        typer.echo(side_by_side([load_model(each) for each in models], data, every))


@app.command()
def evaluate(
    data: DataOption = Path("data"),
    part: Annotated[
        Literal["beats", "review", "rhythm", "waves", "autoencoder", "twelve_lead", "comparison"],
        typer.Option(help="What to score."),
    ] = "beats",
    model: Annotated[
        Path | None, typer.Option(help="The model's folder.", show_default="the bundled model")
    ] = None,
    record: Annotated[
        list[str] | None, typer.Option(help="A MIT-BIH record. Repeatable.", show_default="DS2")
    ] = None,
    validation: Annotated[
        bool, typer.Option("--validation", help="Score validation records, not DS2 and fold 10.")
    ] = False,
    url: Annotated[str | None, typer.Option(help="Analyse through this running service.")] = None,
    card: Annotated[bool, typer.Option(help="Run every test, and write the model card.")] = True,
    output: Annotated[
        Path | None, typer.Option(help="The card's folder.", show_default="model_artifacts/NAME")
    ] = None,
    cache: CacheOption = None,
) -> None:
    """Score a beat model by the rules of ANSI/AAMI EC57, or another part, or compare the models."""
    with _reporting():
        if validation and (record or part not in ("beats", "review")):
            _refuse("--validation takes no --record, and no --part but beats or review.")
        if part == "comparison":
            from spikebeat_training.published.comparison import write_comparison

            typer.echo(f"Wrote {write_comparison(output or _ARTIFACTS)}")
            return
        if part in _AUXILIARY_KINDS:
            kept = [cache] if part in ("autoencoder", "twelve_lead") else []
            evaluate_part = import_module(f"{__package__}.{part}.evaluate").evaluate
            typer.echo(f"Wrote {evaluate_part(data, output or _ARTIFACTS / part, *kept)}")
            return
        from spikebeat import analyze, load_model
        from spikebeat_training.evaluation import run, tables
        from spikebeat_training.evaluation.card import write_card
        from spikebeat_training.evaluation.outcomes import over_http
        from spikebeat_training.evaluation.reviewer import write_review
        from spikebeat_training.published.evaluate import write_published_card
        from spikebeat_training.published.method import Folders

        loaded = load_model(model)
        folder = output or model or _ARTIFACTS / loaded.info.name
        names = QTDB_LABELLED if validation else record or DS2
        if part == "review":
            if url or (record and not output):
                _refuse("--part review takes no --url, and --record only with --output.")
            typer.echo(f"Wrote {write_review(loaded, data, names, folder)}")
            return
        analyse = over_http(url, loaded.info) if url else partial(analyze, model=loaded)
        card = card and bool(output or not record)  # a few records must not replace the real card
        published = loaded.manifest.kind == "published"
        thorough = card and not published
        evaluation = run.evaluate(loaded, analyse, data, names, thorough=thorough)
        typer.echo(tables.by_record(evaluation.records))
        if card:
            if published:
                folders = Folders(data, folder, cache)
                path = write_published_card(loaded, analyse, evaluation.records, folders)
            else:
                path = write_card(loaded, evaluation, folder)
            typer.echo(f"Wrote {path}")


def _refuse(detail: str) -> NoReturn:
    raise SpikebeatError("invalid_parameter", detail)


@contextmanager
def _reporting() -> Iterator[None]:
    """Show progress, and end on an expected error with its message alone."""
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger(__package__).setLevel(logging.INFO)
    try:
        yield
    except ModuleNotFoundError as error:
        typer.echo(f"Error: {error}. Install the training extra: pip install '.[train]'", err=True)
        raise typer.Exit(1) from error
    except (SpikebeatError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from error
