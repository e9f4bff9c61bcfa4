"""`spikebeat sample`."""

from pathlib import Path
from typing import Annotated

import typer

from spikebeat.cli.messages import printable, stop


def sample(
    path: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("sample.csv"),
) -> None:
    """Write a synthetic 30 s ECG as CSV, to try Spikebeat on."""
    from spikebeat.synthetic import sample_csv

    content = sample_csv()
    try:
        if path.is_file() and path.stat().st_size and path.read_bytes() != content:
            stop(f"{path} exists and holds something else. Remove it, or give another path.")
        path.write_bytes(content)
    except OSError as error:
        stop(f"Cannot write {path}: {error.strerror}.")
    typer.echo(printable(f"Wrote {path}"), err=True)
