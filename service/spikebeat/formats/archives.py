"""gzip and zip, unpacked in memory: an entry's name never becomes a path."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import PureWindowsPath

from spikebeat.errors import LimitError, UnsupportedFormatError
from spikebeat.formats.libraries import decoding
from spikebeat.formats.options import Limits
from spikebeat.formats.source import File

_GZIP = b"\x1f\x8b\x08"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_ENTRY = b"PK\x01\x02"
_MAX_ENTRIES = 10_000
_CHUNK_BYTES = 1 << 20


def unpack(files: Sequence[File], limits: Limits) -> list[File]:
    """The files, each archive replaced by what it holds. A zip may hold gzip, but no zip."""
    for expand in (_unzip, _gunzip):
        expanded: list[File] = []
        used_bytes = 0
        for file in files:
            # Among several files the name must agree, as samples can start with any bytes.
            may_be_packed = len(files) == 1 or file.name.lower().endswith((".gz", ".zip"))
            members = expand(file, limits, used_bytes) if may_be_packed else [file]
            used_bytes += sum(len(member.content) for member in members)
            expanded += members
        files = expanded
    return list(files)


def is_workbook(content: bytes) -> bool:
    if not content.startswith(_ZIP) or content.count(_ZIP_ENTRY) > _MAX_ENTRIES:
        return False
    with decoding("zip file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        return "xl/workbook.xml" in archive.namelist()


def zip_members(content: bytes, limits: Limits, used_bytes: int = 0) -> list[File]:
    if content.count(_ZIP_ENTRY) > _MAX_ENTRIES:
        raise LimitError(
            "too_large", f"The zip file has over {_MAX_ENTRIES} entries. Send one recording."
        )
    with decoding("zip file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        limits.check_unpacked(used_bytes + sum(entry.file_size for entry in entries))
        return [File(entry.filename, _read_entry(archive, entry)) for entry in entries]


def inflate(stream: bytes, limits: Limits) -> bytes:
    """A bare deflate stream. It is measured first, so that a bomb is never held."""
    inflater, size_bytes = zlib.decompressobj(-zlib.MAX_WBITS), 0
    step_bytes = _CHUNK_BYTES // 256  # deflate expands about a thousandfold at most
    for start in range(0, len(stream), step_bytes):
        size_bytes += len(inflater.decompress(stream[start : start + step_bytes]))
        limits.check_unpacked(size_bytes)
        if inflater.eof:
            break
    return zlib.decompress(stream, -zlib.MAX_WBITS)


def _read_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    # zipfile bounds the output of no other method, so a false size would get past the limit.
    is_bounded = entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if entry.flag_bits & 1 or not is_bounded:
        raise UnsupportedFormatError(
            "unsupported_format",
            "The zip file is encrypted, or not compressed with deflate. Send a plain zip file.",
        )
    with archive.open(entry) as stream:
        return stream.read(entry.file_size)


def _unzip(file: File, limits: Limits, used_bytes: int) -> list[File]:
    if not file.content.startswith(_ZIP) or is_workbook(file.content):
        return [file]
    members = zip_members(file.content, limits, used_bytes)
    # macOS adds a hidden twin of every file.
    return [member for member in members if not PureWindowsPath(member.name).name.startswith(".")]


def _gunzip(file: File, limits: Limits, used_bytes: int) -> list[File]:
    if not file.content.startswith(_GZIP):
        return [file]
    with decoding("gzip file"), gzip.open(io.BytesIO(file.content)) as stream:
        # The size in the trailer may lie, so measure first, and hold nothing until it fits.
        size_bytes = 0
        while chunk := stream.read(_CHUNK_BYTES):
            size_bytes += len(chunk)
            limits.check_unpacked(used_bytes + size_bytes)
        stream.seek(0)
        return [File(file.name.removesuffix(".gz"), stream.read(size_bytes))]
