"""Folders that are written once: they outlast a power cut, and their damage is noticed."""

import json
import os
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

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


def sync(*paths: Path) -> None:
    """Files or folders. To sync many files after all are written costs little more than one."""
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_durably(path: Path, text: str) -> None:
    path.write_bytes(text.encode())
    sync(path)


def replace_durably(path: Path, text: str) -> None:
    write_durably(partial := path.with_suffix(".partial"), text)
    partial.replace(path)
    sync(path.parent)


def publish(folder: Path, target: Path) -> None:
    """Make a folder whose contents are synced appear as `target`, whole or not at all."""
    sync(folder)
    folder.rename(target)
    sync(target.parent)


def copy_folder(folder: Path, target: Path) -> None:
    """Unlike `shutil.copytree`, it syncs, and makes no read-only copy of a read-only folder."""
    target.mkdir(parents=True, exist_ok=True)
    for path in folder.iterdir():
        (copy_folder if path.is_dir() else shutil.copyfile)(path, target / path.name)
    sync(*target.iterdir(), target, target.parent)


def seal(folder: Path, apart: Collection[str] = (), known: Mapping[str, int] = {}) -> None:
    """Sync all below `folder` but what `apart` names, and note each file's CRC-32.

    A file whose CRC-32 is `known` is not read again.
    """
    (folder / CHECKSUMS_FILE).with_suffix(".partial").unlink(missing_ok=True)  # left by a kill
    below = {str(path.relative_to(folder)): path for path in folder.rglob("*")}
    paths = {name: path for name, path in below.items() if Path(name).parts[0] not in apart}
    sync(*paths.values())
    crc32s = {name: known.get(name) or _crc32(p) for name, p in paths.items() if p.is_file()}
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
