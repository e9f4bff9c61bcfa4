"""Analyse recordings on all cores, and hand over their results in order."""

import json
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

import typer

from spikebeat.cli.common import exiting_on_signals, printable, stopping_on_errors, tell, warn
from spikebeat.cli.files import Input, Inputs, Outputs
from spikebeat.cli.terminal import as_text
from spikebeat.errors import InputError
from spikebeat.export import Disclosure, csv_tables, export
from spikebeat.export_formats import EXPORTS
from spikebeat.parallel import Workers, usable_cores
from spikebeat.recording import ReadableRecording
from spikebeat.result import Analysis

Finished = tuple[Analysis, Iterator[bytes]]  # with the chunks of its output
Analyse = Callable[[Path, int, Callable[[float], None]], Finished]  # with threads and progress

_STEPS = 1000  # of the progress bar, for each recording
_ERASE_LINE = "\r\x1b[K"


def run(inputs: Inputs, analyse: Analyse, outputs: Outputs) -> bool:
    """Returns whether every recording succeeded."""
    recordings, cores, stopping = inputs.recordings, usable_cores(), threading.Event()
    length, drawing = _STEPS * len(recordings), threading.Lock()
    bar = typer.progressbar(
        length=length, label="Analysing", file=sys.stderr, hidden=not sys.stderr.isatty()
    )

    def attempt(index: int) -> Finished | Exception:
        reached = 0

        def advance(share: float) -> None:
            nonlocal reached
            if stopping.is_set():
                raise CancelledError
            if not bar.hidden:
                with drawing:
                    bar.update(round(_STEPS * share) - reached)
            reached = round(_STEPS * share)

        advance(0)
        # The last recordings take the cores that the others leave.
        threads = max(cores // (len(recordings) - index), 1)
        try:
            return analyse(recordings[index].path, threads, advance)
        except Exception as error:  # whatever befalls one recording, the others go on
            return error
        finally:
            advance(1)

    def leave(status: int) -> None:
        """The threads are told first: they are waited for, and have temporary files to remove."""
        stopping.set()
        sys.exit(status)

    for fault in inputs.faults:
        tell(fault)
    succeeded = not inputs.faults
    with bar, exiting_on_signals(leave), ExitStack() as at_end:
        workers = at_end.enter_context(Workers(min(cores, len(recordings))))
        at_end.callback(stopping.set)
        outcomes = workers.map(attempt, range(len(recordings)))
        for each, outcome in zip(recordings, outcomes, strict=True):
            with drawing:  # so that nothing is written through the bar
                typer.echo("" if bar.hidden else _ERASE_LINE, nl=False, err=True)
                succeeded &= _report(each, outcome, outputs)
    if inputs.other_count:
        tell(f"Files passed over as no recordings: {inputs.other_count}")
    return succeeded


def output_chunks(
    path: Path,
    analysis: Analysis,
    recording: ReadableRecording,
    format: str,
    disclosure: Disclosure | None,
) -> Iterator[bytes]:
    """What needs the recording is done at once, while it is open."""
    if format == "text":
        return iter([as_text(printable(str(path)), analysis).encode()])
    if format == "summary":
        return iter(csv_tables.summary_lines(printable(str(path)), analysis))
    chunks = export(analysis, format, recording=recording, disclosure=disclosure).chunks
    if format == "json":
        start = b'{"file":%s,%s' % (json.dumps(str(path)).encode(), next(chunks)[1:])
        chunks = chain([start], chunks)
    return chain(chunks, [b"\n"]) if format in ("json", "fhir") else chunks


def _report(each: Input, outcome: Finished | Exception, outputs: Outputs) -> bool:
    """Write the result, or say why there is none. Returns False for a failure."""
    if isinstance(outcome, OSError):
        tell(f"{each.path}: {outcome.strerror}. Check its disk, and TMPDIR's.")
    elif isinstance(outcome, InputError):
        if each.may_be_other and outcome.code == "unsupported_format":
            tell(f"{each.path}: Passed over. {outcome.detail}")
            return True
        tell(f"{each.path}: {outcome.detail} ({outcome.code})")
    elif isinstance(outcome, Exception):
        tell(f"{each.path}: Spikebeat failed. Report this. (internal_error)")
        for line in "".join(traceback.format_exception(outcome)).splitlines():
            tell(line)
    else:
        analysis, chunks = outcome
        with stopping_on_errors(f"Cannot write {outputs.target(each) or 'the output'}"):
            outputs.write(each, chunks)
        if outputs.format in EXPORTS and not EXPORTS[outputs.format].warns:
            warn(analysis.warnings, f"{each.path}: ")
    return not isinstance(outcome, Exception)
