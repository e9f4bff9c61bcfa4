"""A file's bytes, in memory or on disk. Both have a length and can be sliced."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from spikebeat.errors import InputError

CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class DiskContent:
    """Each slice opens the file anew, so threads share nothing and thousands of files can wait.

    A memory map would count as resident memory, and a file cut short would crash the process.
    """

    path: Path = field(repr=False)
    size_bytes: int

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


def chunks(content: Content) -> Iterator[bytes]:
    return (content[start : start + CHUNK_BYTES] for start in range(0, len(content), CHUNK_BYTES))
