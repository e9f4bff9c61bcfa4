"""How a command reports a fault."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import typer

from spikebeat.errors import SpikebeatError


@contextmanager
def stopping_on_bad_setup() -> Iterator[None]:
    from pydantic import ValidationError

    try:
        yield
    except SpikebeatError as error:
        stop(f"{error.detail} ({error.code})")
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0]).upper().removeprefix("SPIKEBEAT_")
        stop(f"SPIKEBEAT_{name} is {fault['input']!r}. {fault['msg']}.")


def stop(message: str) -> NoReturn:
    typer.echo(printable(f"Error: {message}"), err=True)
    raise typer.Exit(1)


def printable(text: str) -> str:
    """A file's name may hold escape sequences, which a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
