"""Folders that are written once: they outlast a power cut, and their damage is noticed."""

import json
import os
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO, TypeVar

from isal import isal_zlib

_Fact = TypeVar("_Fact")

CHECKSUMS_FILE = "checksums.json"
_CHECKSUMS_VERSION = 1
_BLOCK_BYTES = 1 << 20
_MISPLACED = FileNotFoundError, NotADirectoryError, IsADirectoryError
_DAMAGE = (
    *_MISPLACED,
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
)  # not a failing disk


@contextmanager
def durable_file(path: Path) -> Iterator[BinaryIO]:
    with path.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def write_durably(path: Path, text: str) -> None:
    with durable_file(path) as file:
        file.write(text.encode())


def replace_durably(path: Path, text: str) -> None:
    write_durably(partial := path.with_suffix(".partial"), text)
    partial.replace(path)
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def publish(folder: Path, target: Path) -> None:
    """Make a folder of durable files appear as `target`, whole or not at all."""
    for each in (*folder.glob("*/"), folder):
        sync_folder(each)
    folder.rename(target)
    sync_folder(target.parent)


def copy_durably(source: Path, target: Path) -> None:
    with source.open("rb") as original, durable_file(target) as copy:
        shutil.copyfileobj(original, copy, _BLOCK_BYTES)


def copy_folder(folder: Path, target: Path) -> None:
    """Unlike `shutil.copytree`, it syncs, and makes no read-only copy of a read-only folder."""
    target.mkdir(parents=True, exist_ok=True)
    for path in folder.iterdir():
        (copy_folder if path.is_dir() else copy_durably)(path, target / path.name)
    sync_folder(target)
    sync_folder(target.parent)


def seal(folder: Path, apart: Collection[str] = ()) -> None:
    """Note the CRC-32 of every file below `folder`, but for what `apart` names."""
    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    crc32s = {str(name): _crc32(folder / name) for name in names if name.parts[0] not in apart}
    write_checksums(folder, crc32s)


def write_checksums(folder: Path, crc32s: Mapping[str, int]) -> None:
    document = {"format_version": _CHECKSUMS_VERSION, "crc32": crc32s}
    replace_durably(folder / CHECKSUMS_FILE, json.dumps(document))


def is_intact(folder: Path) -> bool:
    """Whether each file is as it was sealed. A disk that fails raises its own error."""
    try:
        crc32s = json.loads((folder / CHECKSUMS_FILE).read_bytes())["crc32"]
        return all(_crc32(folder / name) == crc32 for name, crc32 in crc32s.items())
    except _DAMAGE:
        return False


@contextmanager
def sealed(folder: Path, if_damaged: Exception) -> Iterator[Path]:
    """To read a folder. It is checked again afterwards, since a removal may have come between."""
    if not is_intact(folder):
        raise if_damaged
    try:
        yield folder
    except _DAMAGE as error:
        raise if_damaged from error
    if not is_intact(folder):
        raise if_damaged


def until_changed(find_out: Callable[[Path], _Fact], files: int = 4096) -> Callable[[Path], _Fact]:
    """Remembers a fact about each of so many files, so that each request need not read them."""

    @lru_cache(files)
    def remembered(path: Path, *_: int) -> _Fact:
        return find_out(path)

    def fact(path: Path) -> _Fact:
        status = path.stat()
        return remembered(path, status.st_ino, status.st_size, status.st_ctime_ns)

    return fact


@until_changed
def _crc32(path: Path) -> int:
    crc32 = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            crc32 = isal_zlib.crc32(block, crc32)
    return crc32
