"""Where bytes lie, in memory or on disk, and the scratch space in which readers keep more."""

import io
import mmap
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import numpy as np

from spikebeat.errors import InputError

CHUNK_BYTES = 1 << 20
SCRATCH_VERSION = 6  # raise it when a reader keeps something else, so that old folders are not used
_MAX_HELD_BYTES = 32 * CHUNK_BYTES


@dataclass(frozen=True)
class DiskContent:
    """A file on disk. Each slice opens it anew, so threads share nothing and no file stays open.

    A memory map would count as resident memory, and a file cut short would crash the process.
    """

    path: Path = field(repr=False)
    size_bytes: int
    is_scratch: bool = False  # so no other program changes it

    def __len__(self) -> int:
        return self.size_bytes

    def __getitem__(self, part: slice) -> bytes:
        start, stop, _ = part.indices(self.size_bytes)
        if stop <= start:
            return b""
        with self.path.open("rb") as stream:
            stream.seek(start)
            chunk = stream.read(stop - start)
        if len(chunk) < stop - start:
            raise InputError(
                "invalid_file", "A file was cut short while it was read. Analyse a copy of it."
            )
        return chunk


Content = bytes | DiskContent


def open_bytes(content: Content) -> BinaryIO:
    return io.BytesIO(content) if isinstance(content, bytes) else content.path.open("rb")


def chunks(content: Content, start: int = 0, stop: int = sys.maxsize) -> Iterator[bytes]:
    stop = min(stop, len(content))
    return (content[at : min(at + CHUNK_BYTES, stop)] for at in range(start, stop, CHUNK_BYTES))


def count_bytes(content: Content, wanted: bytes) -> int:
    """How many of the content's bytes are among `wanted`."""
    arrays = (np.frombuffer(chunk, np.uint8) for chunk in chunks(content))
    return sum(int(np.count_nonzero(array == byte)) for array in arrays for byte in wanted)


def view(content: Content) -> memoryview:
    """The whole content. A scratch file is mapped, so only the parts in use take memory."""
    if isinstance(content, bytes) or not (content.is_scratch and len(content)):
        return memoryview(content[:])
    with content.path.open("rb") as stream:
        return memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))


class Scratch(ExitStack):
    """What a reader has unpacked or found out, under names that never come from a file.

    With a `folder`, it is kept there for the next opening. Otherwise it lasts as long as the `with`
    block: in a temporary folder if `on_disk` is set or it grows large, and in memory if not.
    """

    def __init__(self, folder: Path | None = None, *, on_disk: bool = False) -> None:
        super().__init__()
        self.is_kept = folder is not None
        self.on_disk = on_disk or self.is_kept
        self._folder = folder
        self._held: dict[str, bytes] = {}
        self._size_bytes = 0

    @contextmanager
    def writing(self, name: str) -> Iterator[Callable[[Any], None]]:
        """Gives a function that appends a buffer. A crash leaves no half-written file."""
        held, unfinished = list[Any](), f"{name}.{os.urandom(8).hex()}.partial"

        def append(buffer: Any, *, sync: bool = False) -> None:
            held.append(buffer)
            self._size_bytes += memoryview(buffer).nbytes
            if not self._folder and (self.on_disk or self._size_bytes > _MAX_HELD_BYTES):
                self._folder = Path(self.enter_context(TemporaryDirectory(prefix="spikebeat-")))
            if self._folder:  # the file is not held open, as a table has one for each column
                with (self._folder / unfinished).open("ab") as stream:
                    stream.writelines(held)
                    if sync:
                        stream.flush()
                        os.fsync(stream.fileno())
                held.clear()

        try:
            yield append
            if self._folder:
                append(b"", sync=self.is_kept)
                (self._folder / unfinished).replace(self._folder / name)
            else:
                self._held[name] = b"".join(held)
        finally:
            if self._folder:
                (self._folder / unfinished).unlink(missing_ok=True)

    def content(self, name: str) -> Content:
        if name in self._held or not self._folder:
            return self._held[name]
        path = self._folder / name
        return DiskContent(path, path.stat().st_size, is_scratch=True)

    def stored(self, name: str, parts: Iterable[Any]) -> Content:
        """`parts` joined. They are not gone through if an earlier opening has kept them."""
        if not (self.is_kept and self._folder and (self._folder / name).exists()):
            with self.writing(name) as append:
                for part in parts:
                    append(part)
        return self.content(name)
