"""The `spikebeat` command. Each subcommand imports what it needs, so that --help is quick."""

import atexit
import gc
import os
from typing import Annotated

import typer

from spikebeat import __version__
from spikebeat.cli import analyze, plot, score, serve, stream, synthetic
from spikebeat.cli.common import exiting_on_signals, stopping_on_errors

# Before numpy loads. Our products are small, and its idle threads would spin on the other cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

app = typer.Typer(
    help="Classify every heartbeat of an ECG with a spiking neural network. "
    "Research software, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(__version__)
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    if context.invoked_subcommand not in ("serve", "worker"):  # which drain first
        context.with_resource(exiting_on_signals())
        # The imports make many objects that last, and no garbage. Searching them for cycles, now
        # and again at the exit, would take a quarter of a short command's time.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)


for command in (
    analyze.analyze,
    plot.plot,
    score.score,
    serve.serve,
    serve.worker,
    serve.backup,
    serve.restore,
    stream.stream,
    synthetic.sample,
    synthetic.simulate,
    serve.openapi,
):
    app.command()(stopping_on_errors()(command))
