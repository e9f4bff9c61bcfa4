"""Files to a `Recording`. A format is recognised by its content, never by a file's name."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Protocol

from spikebeat.errors import InputError, UnsupportedFormatError
from spikebeat.formats import csv_table, json_signals, wfdb_record
from spikebeat.formats.options import Limits, ReadOptions
from spikebeat.formats.source import File, Source, load_file, main_path
from spikebeat.recording import Recording

__all__ = ["File", "Limits", "ReadOptions", "read", "read_files"]


class _Format(Protocol):
    """What each format's module offers."""

    def recognises(self, content: bytes) -> bool: ...
    def read(self, source: Source, options: ReadOptions) -> Recording: ...


# The first match wins, so the table, which has no signature, comes last.
_FORMATS: tuple[_Format, ...] = (wfdb_record, json_signals, csv_table)


def read(
    path: str | PathLike[str],
    *,
    sampling_rate_hz: float | None = None,
    units: str | None = None,
    leads: Sequence[str] | None = None,
) -> Recording:
    """Read an ECG file. For WFDB, `path` is the header, the data file or the record's name.

    `sampling_rate_hz` is for a file that states no rate, `units` overrides the file's, and
    `leads` chooses channels by name. Raises `InputError` for what cannot be read surely.
    """
    options = ReadOptions(
        sampling_rate_hz=sampling_rate_hz,
        units=units,
        leads=(leads,) if isinstance(leads, str) else tuple(() if leads is None else leads),
    )
    main = main_path(Path(path))
    file = load_file(main, options.limits)
    return _format_of(file).read(Source(file, folder=main.parent), options)


def read_files(files: Sequence[File], options: ReadOptions) -> Recording:
    """Read one recording from memory: one file, or a WFDB header with its data."""
    options.limits.check_size(sum(len(file.content) for file in files))
    if not files:
        raise InputError("empty_input", "No file was sent. Send one recording.")
    headers = [file for file in files if wfdb_record.recognises(file.content)]
    if len(files) > 1 and len(headers) != 1:
        raise InputError(
            "too_many_files",
            f"{len(files)} files came with {len(headers)} WFDB headers among them. "
            "Send one recording at a time: one file, or one WFDB header with its data.",
        )
    main = headers[0] if headers else files[0]
    companions = tuple(file for file in files if file is not main)
    return _format_of(main).read(Source(main, companions=companions), options)


def _format_of(file: File) -> _Format:
    if not file.content or file.content.isspace():
        raise InputError("empty_input", "The file is empty. Send a recording.")
    for candidate in _FORMATS:
        if candidate.recognises(file.content):
            return candidate
    raise UnsupportedFormatError(
        "unsupported_format",
        "The file is of no format that Spikebeat reads. Send WFDB (the .hea header together "
        "with its data), JSON or CSV, uncompressed.",
    )
