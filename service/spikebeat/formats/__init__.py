"""Files to a recording. A format is recognised by its content, never by a file's name."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import cast

import numpy as np

from spikebeat.errors import InputError
from spikebeat.formats import archives, decimals
from spikebeat.formats.content import CHUNK_BYTES, SCRATCH_VERSION, DiskContent, Scratch, chunks
from spikebeat.formats.files import File, Input, file_at, main_path
from spikebeat.formats.options import DecimalMark, Limits, ReadOptions
from spikebeat.formats.readers import FORMATS, format_of, is_picture, refusal
from spikebeat.formats.standards import wfdb, wfdb_header
from spikebeat.formats.stored import open_parsed
from spikebeat.formats.text import quote_some
from spikebeat.recording import ReadableRecording, Recording
from spikebeat.result.base import site_zone

__all__ = ["File", "Limits", "ReadOptions", "open_file", "open_recording", "read", "read_files"]

_NOTES = ("readme", "license", "licence", "sha256sums")  # what comes with a download
_MIN_TABLE_LINES = 100


def read(
    path: str | PathLike[str],
    *,
    sampling_rate_hz: float | None = None,
    units: str | None = None,
    leads: Sequence[str] | None = None,
    decimal_mark: DecimalMark | None = None,
) -> Recording:
    """Read an ECG file of any supported format into memory.

    Args:
        path: The file. For WFDB, the header, the data file or the record's name.
        sampling_rate_hz: For a file that states no rate.
        units: "mV", "uV", "nV" or "V". Overrides the file's.
        leads: The channels to read, by name. By default, all that are an ECG.
        decimal_mark: "point" or "comma", for a table in which 1,234 can be read in two ways.

    Returns:
        The recording. Its `warnings` say what was assumed or left out.

    Raises:
        InputError: The file cannot be read surely, or is beyond a limit.

    Example:
        >>> import spikebeat
        >>> recording = spikebeat.read("sample.csv")  # written by `spikebeat sample`
        >>> recording.leads, recording.duration_s
        (('II', 'V1'), 30.0)
    """
    options = ReadOptions(sampling_rate_hz, units, leads, decimal_mark)
    with Scratch() as scratch:
        return cast(Recording, _open_path(Path(path), options, scratch))


@contextmanager
def open_file(
    path: str | PathLike[str],
    *,
    sampling_rate_hz: float | None = None,
    units: str | None = None,
    leads: Sequence[str] | None = None,
    decimal_mark: DecimalMark | None = None,
) -> Iterator[ReadableRecording]:
    """Like `read`, for a recording of up to 14 days, which is read from disk as it is needed.

    Args:
        path: As for `read`.
        sampling_rate_hz: As for `read`.
        units: As for `read`.
        leads: As for `read`.
        decimal_mark: As for `read`.

    Returns:
        A context manager that gives the recording. Archives and tables are unpacked into a
        temporary folder, which lasts as long as the block.

    Example:
        >>> import spikebeat
        >>> with spikebeat.open_file("sample.csv") as recording:
        ...     recording.excerpt_mv(0, 250).shape
        (2, 250)
    """
    limits = Limits.for_long_recordings()
    options = ReadOptions(sampling_rate_hz, units, leads, decimal_mark, limits)
    with Scratch(on_disk=True) as scratch:
        yield _open_path(Path(path), options, scratch)


def read_files(files: Sequence[File], options: ReadOptions) -> Recording:
    """Read one recording from memory: one file, or a WFDB header with its data, packed or not."""
    with Scratch() as scratch:
        return cast(Recording, _open_files(files, options, scratch))


def open_recording(
    paths_by_name: Sequence[tuple[str, Path]], options: ReadOptions, *, scratch: Path
) -> ReadableRecording:
    """Like `read_files`, for files on disk, each with the name that its sender gave it.

    The recording lasts as long as the files and the folder `scratch`. With the same folder, opening
    them again does not read them from end to end. A fault of the disk is an `OSError`.
    """
    states = [(name, path, path.stat()) for name, path in paths_by_name]
    files = [File(name, DiskContent(path, state.st_size)) for name, path, state in states]
    inputs = (
        [(name, path.name, state.st_size, state.st_mtime_ns) for name, path, state in states],
        (options.sampling_rate_hz, options.units, options.leads, options.decimal_mark, site_zone()),
    )
    digest = hashlib.sha256(ascii(inputs).encode()).hexdigest()[:32]
    for folder in (scratch, scratch / f"read-v{SCRATCH_VERSION}-{digest}"):
        folder.mkdir(mode=0o700, exist_ok=True)  # not its parents, which may have been deleted
    return _open_files(files, options, Scratch(folder))


def warm_up() -> None:
    """Load what the readers need now, so that the first caller does not wait for it."""
    decimals.parse("0", ",", ".")
    decimals.json_list("0]")
    wfdb.PACKINGS[212].unpack(bytes(3))


def _open_path(path: Path, options: ReadOptions, scratch: Scratch) -> ReadableRecording:
    main = main_path(path)
    file = file_at(main, options.limits, stays_on_disk=scratch.on_disk)
    if not archives.is_packed(file.content):
        return _open(Input(file, options, scratch, folder=main.parent), len(file.content))
    return _open_files([file], options, scratch)


def _open_files(files: Sequence[File], options: ReadOptions, scratch: Scratch) -> ReadableRecording:
    options.limits.check_size(size_bytes := sum(len(file.content) for file in files))
    files = archives.unpack(files, options.limits, scratch)
    main = _main_file(files)
    return _open(Input(main, options, scratch, [f for f in files if f is not main]), size_bytes)


def _main_file(files: Sequence[File]) -> File:
    if not files:
        raise InputError("empty_input", "No file was sent. Send one recording.")
    if len(files) == 1:
        return files[0]
    headers = [file for file in files if wfdb_header.recognises(file)]
    # PhysioNet keeps earlier versions beside a header, as in 101.hea-.
    headers = [header for header in headers if ".hea-" not in header.name] or headers
    candidates = (
        [header for header in headers if wfdb_header.is_multi_segment(header)]
        or headers
        or [file for file in files if not is_note(file) and format_of(file)]
        or [file for file in files if is_picture(file)][:1]  # to be refused as such
    )
    if len(candidates) != 1:
        names = quote_some([file.name for file in candidates or files])
        raise InputError(
            "too_many_files",
            f"{len(files)} files came with {len(candidates)} recordings among them: {names}. "
            "Send one recording at a time: one file, or one WFDB header with its data.",
        )
    return candidates[0]


def is_note(file: File) -> bool:
    """Whether it is a text that only came along with a recording."""
    name = PureWindowsPath(file.name)
    if name.stem.casefold() in _NOTES or name.name == "RECORDS":  # PhysioNet's list
        return True
    # Almost any text passes for a table, but no recording has so few lines.
    start = file.content[:CHUNK_BYTES]
    line_count = max(start.count(b"\n"), start.count(b"\r"))
    return line_count < _MIN_TABLE_LINES and format_of(file) == "csv"


def _open(source: Input, size_bytes: int) -> ReadableRecording:
    """It gives a `Recording`, unless the scratch space is on disk."""
    if not source.content[:1].strip() and all(chunk.isspace() for chunk in chunks(source.content)):
        raise InputError("empty_input", "The file is empty. Send a recording.")
    if (name := format_of(source.main)) is None:
        raise refusal(source.main)
    if not FORMATS[name].piecewise:
        source.limits = source.limits.in_memory()
        source.limits.check_size(size_bytes)
        source.limits.check_unpacked(len(source.content))
    with np.errstate(all="ignore"):  # absurd scales overflow, and `Recording` refuses the result
        return open_parsed(FORMATS[name].read(source), source, name.partition("/")[0])
