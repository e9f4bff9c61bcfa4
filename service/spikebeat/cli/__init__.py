"""The `spikebeat` command. Each subcommand imports what it needs, so that --help is quick."""

import typer

from spikebeat.cli import analyze, plot, sample, serve, simulate, stream

app = typer.Typer(
    help="Classify every heartbeat of an ECG with a spiking neural network. "
    "Research software, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    analyze.analyze,
    plot.plot,
    serve.serve,
    serve.worker,
    stream.stream,
    sample.sample,
    simulate.simulate,
    serve.openapi,
):
    app.command()(command)
