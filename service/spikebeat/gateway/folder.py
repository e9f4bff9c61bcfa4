"""A watched folder. A file leaves it only for `taken/` or `rejected/`, and is never deleted."""

import fcntl
import json
import os
import re
import secrets
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from fnmatch import fnmatch
from pathlib import Path
from stat import S_ISREG
from time import monotonic

from spikebeat.errors import InputError, SpikebeatError
from spikebeat.formats.standards.wfdb_header import named_files
from spikebeat.gateway.arrivals import Arrivals
from spikebeat.gateway.config import FolderSettings
from spikebeat.logs import logger
from spikebeat.store.files import sync, write_durably

_Stamp = tuple[int, int, int]  # size, time and inode, which change when a file is written

# What copying programs call a file until it is whole, and what systems leave behind.
_UNFINISHED = (".*", "~*", "*.part", "*.partial", "*.filepart", "*.tmp")
_IGNORED = (*_UNFINISHED, "thumbs.db", "desktop.ini", "lost+found")
_JOURNAL = ".spikebeat-moving"  # begins the name of a file that lists moves under way
# A segment of a WFDB record reads as a record itself, until the header that lists it comes.
_SEGMENT = re.compile(r".*_(\d{4}|layout)\.hea")


class _ChangedError(Exception):
    """A file was written to while it was read."""


@dataclass
class _SeenFile:
    stamp: _Stamp
    since_s: float  # by this machine's clock, because a copy keeps its original's time
    named: list[Path]  # the files that it lists, if it is a header


class Folder:
    """It is polled, because a network share sends no notice of a change."""

    def __init__(self, settings: FolderSettings, arrivals: Arrivals) -> None:
        self._settings, self._arrivals, self._root = settings, arrivals, settings.path
        self._taken, self._rejected = self._root / "taken", self._root / "rejected"
        self._seen: dict[Path, _SeenFile] = {}
        self._incomplete: dict[Path, list[_Stamp]] = {}  # so as to read them only once

    def scan(self) -> None:
        """Takes in all that it can, and then raises if it lacked the right to a file."""
        with (self._root / ".spikebeat-lock").open("ab") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # several services may watch one folder
            journals = self._root.glob(f"{_JOURNAL}*")
            unmoved = {path for journal in list(journals) for path in self._finish_moving(journal)}
            errors = self._look(unmoved)
            for paths in _recordings({p: seen.named for p, seen in self._seen.items()}):
                try:
                    self._consider(paths)
                except (_ChangedError, FileNotFoundError):
                    continue  # the next scan sees what is there then
        # Neither error names the path, which may be named after a patient.
        if any(not isinstance(error, FileNotFoundError) for error in errors):
            raise SpikebeatError("unreadable_folder", "Spikebeat cannot look into a subfolder.")
        if unmoved:
            raise SpikebeatError("unmovable_file", "Spikebeat cannot move a file that it has read.")

    def _look(self, unmoved: set[Path]) -> list[OSError]:
        errors: list[OSError] = []
        found = dict(sorted(self._find_files(errors)))
        self._seen = {
            path: seen
            if (seen := self._seen.get(path)) and seen.stamp == stamp
            else _SeenFile(stamp, monotonic(), self._named_files(path))
            for path, stamp in found.items()
            if path not in unmoved
        }
        self._incomplete = {p: stamps for p, stamps in self._incomplete.items() if p in found}
        return errors

    def _find_files(self, errors: list[OSError]) -> Iterator[tuple[Path, _Stamp]]:
        ignored = [each.lower() for each in (*_IGNORED, *self._settings.ignore)]

        def is_wanted(path: Path) -> bool:
            is_ignored = any(fnmatch(path.name.lower(), each) for each in ignored)
            return not is_ignored and path not in (self._taken, self._rejected)

        for folder, folders, names in os.walk(self._root, onerror=errors.append):
            folders[:] = [name for name in folders if is_wanted(Path(folder, name))]
            for path in filter(is_wanted, (Path(folder, name) for name in names)):
                try:
                    if stamp := _stamp(path):
                        yield path, stamp
                except OSError as error:  # a folder that may be listed, but not entered
                    errors.append(error)

    def _named_files(self, path: Path) -> list[Path]:
        """The files that a WFDB header names beside itself, whether or not they have come."""
        names = named_files(path, self._arrivals.jobs.limits)
        return [path.parent / name for name in names if Path(name).name == name]

    def _consider(self, paths: list[Path]) -> None:
        main, stamps = paths[0], [self._seen[path].stamp for path in paths]
        quiet_s = monotonic() - max(self._seen[path].since_s for path in paths)
        may_wait = quiet_s < self._settings.patience_s
        is_incomplete = self._incomplete.get(main) == stamps or _SEGMENT.fullmatch(main.name)
        if quiet_s < self._settings.settle_s or (may_wait and is_incomplete):
            return
        if any(map(_is_being_written, paths)):
            return

        def check_unchanged() -> None:
            if list(map(_stamp, paths)) != stamps:
                raise _ChangedError

        # A share may hold names that are not in UTF-8, which no job could store.
        files = [(os.fsencode(path.name).decode(errors="replace"), path) for path in paths]
        arrival, fault = None, InputError("truncated_file", "It is shorter than it says.")
        try:
            arrival = self._arrivals.read(files)
        except InputError as error:
            fault = error
        except PermissionError:
            fault = InputError("unreadable_file", "Spikebeat may not read it.")
        except (SpikebeatError, OSError):
            raise
        except Exception as error:  # one file must not keep all others waiting
            logger.error("reader fault", exc_info=error)
            fault = InputError("internal_error", "Spikebeat failed to read it.")
        check_unchanged()
        if arrival and (arrival.is_whole or not may_wait):
            self._move(paths, self._taken / self._arrivals.accept(arrival, check_unchanged))
        elif may_wait and fault.code != "too_large":
            self._incomplete[main] = stamps
            fields = {"source": self._arrivals.name, "code": fault.code}
            logger.info("recording incomplete", extra={"fields": fields})
        else:
            self._reject(paths, fault)

    def _reject(self, paths: list[Path], fault: InputError) -> None:
        target = self._rejected / f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{secrets.token_hex(4)}"
        reason = target.with_suffix(".txt")  # beside the folder, where no file can have its name
        with suppress(PermissionError):  # then the move fails too, and that is reported
            target.mkdir(parents=True)
            write_durably(reason, f"{fault.code}: {fault.detail}\n")
        self._move(paths, target)
        self._arrivals.note_refusal(fault.code, folder=target.name)

    def _move(self, paths: list[Path], target: Path) -> None:
        """Writes a journal first: after a crash, half a recording would look like a new one."""
        moves = [(str(path.relative_to(self._root)), self._seen[path].stamp[:2]) for path in paths]
        journal = self._root / f"{_JOURNAL}-{secrets.token_hex(8)}"
        write_durably(journal, json.dumps([str(target.relative_to(self._root)), moves]))
        sync(self._root)
        self._finish_moving(journal)

    def _finish_moving(self, journal: Path) -> list[Path]:
        """Returns the files that would not move. Their journal stays, for the next scan."""
        try:
            folder, moves = json.loads(journal.read_bytes())
        except ValueError:  # if it is cut short, no move has begun
            moves = []
        unmoved = []
        for name, (size_bytes, modified_ns) in moves:
            path, target = self._root / name, self._root / folder / Path(name).name
            try:
                is_same = (_stamp(path) or ())[:2] == (size_bytes, modified_ns)
                if is_same and all(self._is_inside(each) for each in (path, target)):
                    target.parent.mkdir(parents=True, exist_ok=True)
                    path.rename(target)
            except OSError:
                unmoved.append(path)
        if not unmoved:
            journal.unlink()
        return unmoved

    def _is_inside(self, path: Path) -> bool:
        """Whoever drops files could also write the journal, or make `taken` a link."""
        return path.resolve().is_relative_to(self._root.resolve())


def _stamp(path: Path) -> _Stamp | None:
    """None unless it is a plain file. A link could lead anywhere on this machine."""
    with suppress(FileNotFoundError):
        if S_ISREG((state := path.lstat()).st_mode):
            return state.st_size, state.st_mtime_ns, state.st_ino
    return None


def _recordings(named: dict[Path, list[Path]]) -> Iterator[list[Path]]:
    """Groups the files into recordings: a main file, and then those that it names."""
    claimed = {part for path, parts in named.items() for part in parts if part != path}
    for main in (path for path in named if path not in claimed):
        parts = [main, *named[main], *(data for p in named[main] for data in named.get(p, []))]
        yield [path for path in dict.fromkeys(parts) if path in named]


def _is_being_written(path: Path) -> bool:
    """Whether a process of this machine, such as a file server, has it open for writing."""
    if sys.platform == "linux":
        try:
            with path.open("rb") as file:
                # The default signal would end this process if a writer came just now.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except OSError as error:  # any other means that Linux does not tell this user
            return isinstance(error, BlockingIOError)
    return False
