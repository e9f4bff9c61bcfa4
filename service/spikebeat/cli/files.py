"""The recordings that a command finds, and where it puts their results."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from uuid import uuid4

from spikebeat import export
from spikebeat.cli.terminal import is_summary
from spikebeat.errors import InputError
from spikebeat.export.drawing import is_amended
from spikebeat.export_formats import EXPORTS
from spikebeat.formats import Limits, is_note
from spikebeat.formats.archives import is_packed
from spikebeat.formats.files import file_at, main_path
from spikebeat.formats.readers import SUFFIXES, format_of
from spikebeat.formats.standards.wfdb_header import named_files

_DOCUMENT_SUFFIXES = (".htm", ".html", ".log", ".md", ".pdf", ".png", ".shtml", ".svg")
_START_BYTES = 8192
_JOINABLE = ("text", "summary", "json")  # these name their recording, so several can share a file
_SUFFIXES = {format: row.suffix for format, row in EXPORTS.items()}
_SUFFIXES |= {"text": ".txt", "summary": ".summary.csv"}
_REFERENCE_SUFFIX = ".atr"  # WFDB keeps it for a database's own annotations


@dataclass(frozen=True)
class Input:
    path: Path
    name: Path  # within the folder that was given
    may_be_other: bool = False  # it was only found in a folder, and may be no ECG


@dataclass
class Inputs:
    recordings: list[Input] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    other_count: int = 0
    has_folders: bool = False


def find_inputs(paths: Sequence[Path], limits: Limits) -> Inputs:
    found = Inputs()
    for path in paths:
        if not os.path.isdir(path):  # noqa: PTH112, as `Path.is_dir` raises for a long name
            main = main_path(path)
            found.recordings.append(Input(main, Path(main.name)))
            continue
        found.has_folders = True
        count_before = len(found.recordings)
        for files in _files_by_folder(path, found.faults):
            parts = {n for file in files for n in named_files(file, limits) if n != file.name}
            for file in (file for file in files if file.name not in parts):
                if _is_candidate(file, limits):
                    main, is_sure = main_path(file), file.suffix.lower() in SUFFIXES
                    found.recordings.append(Input(main, main.relative_to(path), not is_sure))
                else:
                    found.other_count += 1
        if len(found.recordings) == count_before:
            found.faults.append(f"{path}: The folder holds no recording. Check the path.")
    unique: dict[str, Input] = {}  # 101.hea and 101.dat are one recording
    for recording in found.recordings:
        unique.setdefault(os.path.realpath(recording.path), recording)
    found.recordings = list(unique.values())
    return found


def is_own_file(path: Path, knows_start: Callable[[bytes], bool]) -> bool:
    """Whether Spikebeat wrote it. A PDF that someone has since signed or commented is theirs."""
    with path.open("rb") as stream:
        start = stream.read(_START_BYTES)
    return knows_start(start) and not is_amended(start, path.stat().st_size)


def _is_result(path: Path) -> bool:
    return is_own_file(path, lambda start: export.is_export(start) or is_summary(start))


def _files_by_folder(root: Path, faults: list[str]) -> Iterator[list[Path]]:
    """In the order of their names, without hidden ones. A link to a folder is not followed."""

    def report(error: OSError) -> None:
        faults.append(f"{error.filename}: Cannot list the folder: {error.strerror}.")

    for folder, subfolders, names in os.walk(root, onerror=report):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        yield [Path(folder, name) for name in sorted(names) if not name.startswith(".")]


def _is_candidate(path: Path, limits: Limits) -> bool:
    suffix = path.suffix.lower()
    if suffix in _DOCUMENT_SUFFIXES or ".hea-" in path.name:
        return False
    try:
        # A pipe or a device could keep its reader waiting for ever.
        if (path.exists() and not path.is_file()) or _is_result(path):
            return False
        file = file_at(path, limits, stays_on_disk=True)
        if suffix in SUFFIXES or is_packed(file.content):
            return True
        return format_of(file) is not None and not is_note(file)
    except (InputError, OSError):
        return True  # reading it will name the cause


class Outputs:
    """Only an earlier result is ever replaced. That is checked before the first analysis."""

    def __init__(self, inputs: Inputs, format: str, output: str | None) -> None:
        recordings = inputs.recordings
        self.format = format
        self._written: set[Path | None] = set()
        self._targets: dict[Input, Path] = {}
        if output and output != "-":
            path = Path(output)
            are_many = inputs.has_folders or len(recordings) > 1
            if output.endswith(os.sep) or path.is_dir() or (are_many and not path.suffix):
                self._targets = _in_folder(path, recordings, _SUFFIXES[format])
            else:
                self._targets = dict.fromkeys(recordings, path)
        elif format in EXPORTS and EXPORTS[format].binary and sys.stdout.isatty():
            raise _refusal(f"A {format} file is binary. Give --output.")
        if format not in _JOINABLE and len(recordings) > max(len({*self._targets.values()}), 1):
            raise _refusal(f"A {format} file holds one recording. Give a folder as --output.")
        sources = {os.path.realpath(recording.path) for recording in recordings}
        for target in dict.fromkeys(self._targets.values()):
            _check_replaceable(target, sources)

    def target(self, recording: Input) -> Path | None:
        """None for standard output."""
        return self._targets.get(recording)

    def write(self, recording: Input, chunks: Iterable[bytes]) -> None:
        target = self.target(recording)
        if self.format == "summary" and target in self._written:
            chunks = islice(chunks, 1, None)  # the first chunk is the heading
        if target is None:
            sys.stdout.buffer.writelines(chunks)
            sys.stdout.buffer.flush()
        elif target in self._written or (target.exists() and not target.is_file()):
            with target.open("ab") as stream:
                stream.writelines(chunks)
        else:
            replace_file(target.resolve(), chunks)
        self._written.add(target)


def _in_folder(folder: Path, recordings: Sequence[Input], suffix: str) -> dict[Input, Path]:
    """101.hea gives 101.json. It keeps its own suffix where that name is taken."""
    short = {each: folder / each.name.with_name(each.name.stem + suffix) for each in recordings}
    uses = Counter(map(os.path.realpath, [*short.values(), *(each.path for each in recordings)]))
    targets = {
        each: path if uses[os.path.realpath(path)] == 1 else folder / f"{each.name}{suffix}"
        for each, path in short.items()
    }
    for target, count in Counter(targets.values()).items():
        if count > 1:
            raise _refusal(
                f"{count} recordings would be written to {target}. "
                "Give the folder that holds them all, or analyse them one at a time."
            )
    return targets


def _check_replaceable(target: Path, sources: set[str]) -> None:
    if target.suffix.lower() == _REFERENCE_SUFFIX:
        raise _refusal(f"{target} is a name for reference annotations. Give another --output.")
    holds_other = target.is_file() and target.stat().st_size and not _is_result(target)
    if holds_other or target.is_dir() or os.path.realpath(target) in sources:
        raise _refusal(f"{target} exists and is no earlier result. Give another --output.")


def replace_file(target: Path, chunks: Iterable[bytes]) -> None:
    """A full disk or an interruption leaves no half of a result."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{uuid4().hex}.partial")
    try:
        with partial.open("xb") as stream:
            stream.writelines(chunks)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _refusal(detail: str) -> InputError:
    return InputError("invalid_parameter", detail)
