"""What a reader is given. This is the only place in which a name becomes a path."""

import json
import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from pydantic import TypeAdapter

from spikebeat.errors import InputError
from spikebeat.formats.content import CHUNK_BYTES, Content, DiskContent, Scratch
from spikebeat.formats.options import RATE_TOLERANCE, Limits, ReadOptions
from spikebeat.formats.problems import Warnings, invalid_file
from spikebeat.formats.text import head, quote
from spikebeat.result import Notice

_Facts = TypeVar("_Facts")

_XML_ROOT = re.compile(
    r"\s*+(?=<)(?:<!--.*?(?:-->|$)|<[?!][^<]*+|[^<]++)*+<(?:[\w.-]+:)?([^\s/>]*)", re.DOTALL
)


@dataclass(frozen=True)
class File:
    """A file's name serves only to match it with a WFDB header."""

    name: str = field(repr=False)
    content: Content = field(repr=False)

    @cached_property
    def head(self) -> str:
        """Its start as text."""
        return head(self.content)

    @cached_property
    def xml_root(self) -> str | None:
        match = _XML_ROOT.match(self.head)
        return match and match[1]


class Input:
    """One recording while it is read: its files, the caller's options, and the warnings so far.

    The main file has either `companions` that were uploaded beside it, or a `folder` that it is in.
    """

    def __init__(
        self,
        main: File,
        options: ReadOptions,
        scratch: Scratch,
        companions: Sequence[File] = (),
        folder: Path | None = None,
    ) -> None:
        self.main, self.content, self.scratch = main, main.content, scratch
        self.options, self.limits, self.warnings = options, options.limits, Warnings()
        leads = [options.leads] if isinstance(options.leads, str) else options.leads
        self.leads, self._folder = () if leads is None else tuple(leads), folder
        self._used_bytes: Counter[str] = Counter()
        self._by_name: dict[str, list[File]] = defaultdict(list)
        for file in companions:
            self._by_name[PureWindowsPath(file.name).name].append(file)  # with either kind of slash

    def rate_hz(self, stated_hz: float | None = None) -> float:
        """The rate to use, given the one that the file states. There is no default."""
        if (given_hz := self.options.sampling_rate_hz) is None:
            if stated_hz is not None:
                return stated_hz
            detail = "The file does not state its sampling rate. Give `sampling_rate_hz`."
            raise InputError("missing_sampling_rate", detail)
        if stated_hz is not None and not math.isclose(stated_hz, given_hz, rel_tol=RATE_TOLERANCE):
            raise InputError(
                "sampling_rate_conflict",
                f"The file is sampled at {stated_hz:g} Hz, but `sampling_rate_hz` is "
                f"{given_hz:g}. Leave the parameter out, or correct the file.",
            )
        return float(given_hz)

    def remember(self, name: str, kind: type[_Facts], find_out: Callable[[], _Facts]) -> _Facts:
        """The result of a pass over the whole recording, kept with its warnings for next time."""
        if not self.scratch.is_kept:
            return find_out()
        adapter = TypeAdapter(tuple[kind, list[Notice]])  # type: ignore[valid-type]
        with suppress(FileNotFoundError, ValueError):
            kept = json.loads(self.scratch.content(f"{name}.json")[:])
            facts, self.warnings[:] = adapter.validate_python(kept)
            return facts
        kept = adapter.dump_python((facts := find_out(), self.warnings))
        with self.scratch.writing(f"{name}.json") as append:
            append(json.dumps(kept, default=lambda time: time.isoformat()).encode())
        return facts

    def unused(self) -> list[str]:
        """The names of the companions that no reader has asked for."""
        names = (name for name, files in self._by_name.items() for _ in files)
        # A multi-segment record's layout header holds nothing that its segments do not.
        return [n for n in names if n not in self._used_bytes and not n.endswith("_layout.hea")]

    def companion(self, name: str) -> Content:
        """Of the file that the main file calls `name`."""
        # Writers put a folder before the name, though the data mostly lie beside the header.
        given = PureWindowsPath(name)
        if given.anchor or ".." in given.parts or ":" in name or not name.isprintable():
            raise invalid_file(
                f"The header names its data {quote(name)}, which is not a plain file name. "
                "Put the data beside the header, and name it without a folder."
            )
        matches = self._by_name[name := given.name]
        if path := self._beside(given.as_posix()) or self._beside(name):
            matches = [file_at(path, self.limits, stays_on_disk=self.scratch.on_disk)]
        if len(matches) > 1:
            raise InputError("too_many_files", f"Several files are named {quote(name)}. Send one.")
        if not matches:
            cure = "Put it beside" if self._folder else "Send it together with"
            detail = f"The header needs the data file {quote(name)}. {cure} the header."
            raise InputError("missing_file", detail)
        # Counted each time, as a thousand segments may all name one large file.
        self._used_bytes[name] += len(matches[0].content)
        self.limits.check_unpacked(self._used_bytes.total())
        return matches[0].content

    def _beside(self, name: str) -> Path | None:
        if not self._folder or not os.path.isfile(path := self._folder / name):  # noqa: PTH113
            return None  # `Path.is_file` would raise for a long name
        may_leave = "/" in name or path.is_symlink()
        if may_leave and not path.resolve().is_relative_to(self._folder.resolve()):
            raise invalid_file(
                f"The data file {quote(name)} is a link that leaves the header's folder. "
                "Put the file itself beside the header."
            )
        return path


def main_path(path: Path) -> Path:
    """The header, if `path` is a WFDB record's name or data file; otherwise `path`."""
    try:
        header = path.with_suffix(".hea") if path.suffix in (".dat", ".mat") else None
        if header is None and not path.exists():
            header = Path(f"{path}.hea")
        return header if header is not None and header.is_file() else path
    except OSError:
        return path  # opening it will name the cause


def file_at(path: Path, limits: Limits, *, stays_on_disk: bool) -> File:
    chunks: list[bytes] = []
    try:
        limits.check_size(size_bytes := path.stat().st_size)
        with path.open("rb") as stream:
            if stays_on_disk and path.is_file():
                return File(path.name, DiskContent(path.absolute(), size_bytes))
            limits = limits.in_memory()
            while chunk := stream.read(CHUNK_BYTES if chunks else size_bytes + 1):
                chunks.append(chunk)
                limits.check_size(sum(map(len, chunks)))  # a pipe has no size
    except OSError as error:
        raise InputError(
            "missing_file", f"Cannot open {quote(path.name)}: {error.strerror}. Check the path."
        ) from error
    return File(path.name, b"".join(chunks))
