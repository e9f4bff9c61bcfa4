"""gzip, zip and deflate, unpacked into scratch space. An entry's name never becomes a path."""

import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PureWindowsPath
from typing import Any, BinaryIO

from isal import igzip, isal_zlib

from spikebeat.errors import LimitError
from spikebeat.formats.content import CHUNK_BYTES, Content, Scratch, chunks, open_bytes
from spikebeat.formats.files import File
from spikebeat.formats.options import Limits
from spikebeat.formats.problems import damaged, library_errors, unsupported

_GZIP = b"\x1f\x8b\x08"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK = "xl/workbook.xml"
_DOCUMENT_ENTRIES = {"[Content_Types].xml", "mimetype"}  # of Office and OpenDocument
_MAX_ENTRIES = 10_000
_MAX_DIRECTORY_BYTES = 2 * CHUNK_BYTES  # room for that many, with long names
_TOO_MANY = f"The zip file has over {_MAX_ENTRIES} entries, or very long names. Send one recording."


@dataclass
class Unpacker:
    """Unpacks into scratch space, and refuses once the total is past the limit."""

    scratch: Scratch
    limits: Limits
    name: str  # in the scratch space
    _size_bytes: int = 0
    _count: int = 0

    def gunzip(self, file: File) -> list[File]:
        if file.content[:3] != _GZIP:
            return [file]

        def parts() -> Iterator[bytes]:
            gzip_file: Any = igzip.IGzipFile
            with open_bytes(file.content) as packed, gzip_file(fileobj=packed) as stream:
                yield from iter(partial(stream.read, CHUNK_BYTES), b"")

        # The last bytes give the size, unless the file is cut short. If that size is past the
        # limit, unpack without keeping anything, to learn which of the two refusals is right.
        if int.from_bytes(file.content[-4:], "little") > self.limits.max_unpacked_mb * 1e6:
            sum(map(len, replace(self)._checked(parts(), "gzip file")))
        return [File(file.name.removesuffix(".gz"), self._stored(parts(), "gzip file"))]

    def unzip(self, file: File) -> list[File]:
        names = {entry.filename for entry in _entries(file.content)}
        if file.content[:4] not in _ZIP or _WORKBOOK in names or is_npz(file):
            return [file]
        if names & _DOCUMENT_ENTRIES:
            raise unsupported(
                "This is an office document, and no ECG. Send the recorder's own file, or a "
                "spreadsheet as xlsx or CSV."
            )
        members = self.members(file.content)  # macOS adds a hidden twin of each
        return [each for each in members if not PureWindowsPath(each.name).name.startswith(".")]

    def members(self, archive: Content) -> list[File]:
        entries = [entry for entry in _entries(archive) if not entry.filename.endswith("/")]
        self.limits.check_unpacked(self._size_bytes + sum(entry.file_size for entry in entries))
        methods = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if any(entry.flag_bits & 1 or entry.compress_type not in methods for entry in entries):
            raise unsupported(
                "The zip file is encrypted, or not compressed with deflate. Send a plain zip file."
            )
        return [File(e.filename, self._stored(_member(archive, e), "zip file")) for e in entries]

    def inflate(self, packed: Iterable[bytes], what: str, *, has_header: bool) -> Content:
        return self._stored(_inflated(packed, has_header=has_header), what)

    def _stored(self, parts: Iterator[bytes], what: str) -> Content:
        self._count += 1
        return self.scratch.stored(f"{self.name}{self._count}", self._checked(parts, what))

    def _checked(self, parts: Iterator[bytes], what: str) -> Iterator[bytes]:
        while True:
            with library_errors(what):  # around the reading alone: a full disk is no damage
                if not (part := next(parts, b"")):
                    return
            self._size_bytes += len(part)
            self.limits.check_unpacked(self._size_bytes)
            yield part


def unpack(files: Sequence[File], limits: Limits, scratch: Scratch) -> Sequence[File]:
    """The files, each archive replaced by what it holds. A zip may hold gzip, but no zip."""
    zips, gzips = Unpacker(scratch, limits, "zip"), Unpacker(scratch, limits, "gzip")
    for expand in (zips.unzip, gzips.gunzip):
        expanded: list[File] = []
        for file in files:
            # Among several files the name must agree, as samples can start with any bytes.
            may_be_packed = len(files) == 1 or file.name.lower().endswith((".gz", ".zip"))
            expanded += expand(file) if may_be_packed else [file]
        files = expanded
    return files


def is_packed(content: Content) -> bool:
    return content[:4].startswith((_GZIP, *_ZIP))


def is_workbook(file: File) -> bool:
    return any(entry.filename == _WORKBOOK for entry in _entries(file.content))


def is_npz(file: File) -> bool:
    return {entry.filename[-4:] for entry in _entries(file.content)} == {".npy"}


def _entries(content: Content) -> list[zipfile.ZipInfo]:
    if content[:4] not in _ZIP:
        return []
    with open_bytes(content) as stream, library_errors("zip file"):
        entries = zipfile.ZipFile(_BoundedStream(stream)).infolist()
    if len(entries) > _MAX_ENTRIES:
        raise LimitError("too_large", _TOO_MANY)
    return entries


def _member(archive: Content, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    """zipfile would inflate it with zlib, which takes several times as long as ISA-L."""
    start = entry.header_offset + 30  # the local header ends with the sizes of what follows it
    start += sum(struct.unpack("<2H", archive[start - 4 : start]))
    parts = chunks(archive, start, start + entry.compress_size)
    crc = size_bytes = 0
    for part in _inflated(parts, has_header=False) if entry.compress_type else parts:
        crc, size_bytes = isal_zlib.crc32(part, crc), size_bytes + len(part)
        yield part
    if (crc, size_bytes) != (entry.CRC, entry.file_size):
        raise damaged("zip file")


def _inflated(packed: Iterable[bytes], *, has_header: bool) -> Iterator[bytes]:
    inflater = isal_zlib.decompressobj(zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS)
    for chunk in packed:
        while not inflater.eof and (part := inflater.decompress(chunk, CHUNK_BYTES)):
            chunk = inflater.unconsumed_tail
            yield part
    if not inflater.eof:
        raise EOFError


class _BoundedStream:
    """zipfile reads a directory at once, however large the file claims it to be."""

    def __init__(self, stream: BinaryIO) -> None:
        self._read = stream.read
        self.seek, self.tell, self.seekable = stream.seek, stream.tell, stream.seekable

    def read(self, size: int = -1, /) -> bytes:
        if size > _MAX_DIRECTORY_BYTES:
            raise LimitError("too_large", _TOO_MANY)
        return self._read(size)
