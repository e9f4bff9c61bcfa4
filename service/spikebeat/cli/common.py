"""What the commands share: options, opening a file, messages and the end by a signal."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, NoReturn

import typer

from spikebeat.errors import SpikebeatError

if TYPE_CHECKING:
    from spikebeat.models import Model
    from spikebeat.recording import ReadableRecording
    from spikebeat.result import Notice

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")  # Windows lacks the last

DecimalMark = Literal["point", "comma"]
RateOption = Annotated[float | None, typer.Option(help="For files that state no rate.")]
UnitsOption = Annotated[str | None, typer.Option(help="mV, uV, nV or V. Overrides the file's.")]
LeadsOption = Annotated[list[str] | None, typer.Option(help="Channels to use, as in II,V1.")]
DecimalMarkOption = Annotated[
    DecimalMark | None, typer.Option(help="For tables in which 1,234 can be read in two ways.")
]
ModelOption = Annotated[str | None, typer.Option(help="The name of a model.")]


def open_recording(
    path: Path,
    sampling_rate_hz: float | None,
    units: str | None,
    leads: list[str] | None,
    decimal_mark: DecimalMark | None = None,
) -> AbstractContextManager["ReadableRecording"]:
    from spikebeat.formats import open_file
    from spikebeat.formats.options import split_names

    names = split_names(leads or [])
    return open_file(
        path, sampling_rate_hz=sampling_rate_hz, units=units, leads=names, decimal_mark=decimal_mark
    )


def model_named(name: str | None) -> "Model":
    from spikebeat.models.artifact import choose_model, load_models

    folder = os.environ.get("SPIKEBEAT_MODELS")
    return choose_model(load_models(Path(folder) if folder else None), name)


@contextmanager
def stopping_on_errors(file_failure: str | None = None) -> Iterator[None]:
    """Around every command. `file_failure` begins the message of an `OSError`."""
    try:
        yield
    except SpikebeatError as error:
        stop(f"{error.detail} ({error.code})")
    except BrokenPipeError:
        raise  # the reader of the output has had enough, which typer takes quietly
    except OSError as error:
        file_failure = file_failure or f"Cannot use {error.filename or 'a file'}"
        stop(f"{file_failure}: {error.strerror or error}.")


def stop(message: str) -> NoReturn:
    tell(f"Error: {message}")
    raise typer.Exit(1)


def tell(message: str) -> None:
    typer.echo(printable(message), err=True)


def warn(notices: Iterable["Notice"], prefix: str = "") -> None:
    for notice in notices:
        tell(f"{prefix}Warning ({notice.code}): {notice.message}")


def printable(text: str) -> str:
    """A file's name may hold escape sequences, which a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


@contextmanager
def exiting_on_signals(leave: Callable[[int], object] = sys.exit) -> Iterator[None]:
    """Ends a command by an exception, so that the unpacked copy of a recording is removed."""

    def stop(number: int, _: object) -> None:
        leave(128 + number)

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (each for each in signal.Signals if each.name in _SIGNALS):
                if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                    stack.callback(signal.signal, number, signal.signal(number, stop))
        yield
